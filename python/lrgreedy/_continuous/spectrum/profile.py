"""A table of peaks, as the core has them: a row of five numbers for each."""

from __future__ import annotations

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from ... import _core
from ..._common.types import Array

HEIGHT, CENTRE, WIDTH, SHARE, SKEW = range(5)
Shape: TypeAlias = Literal["gaussian", "lorentzian", "voigt", "skewed", "auto"]
SHAPES = get_args(Shape)
NAMES = ("centre", "width", "lorentzian_share", "skew")

_AREAS = math.sqrt(math.pi / math.log(2)) / 2, math.pi / 2  # of each part, at height and width 1
_MOST_SKEW = 0.8  # at which one side is nine times as wide as the other
_PRIOR_DEVIATIONS = 0.3, 0.2  # of the share and the skew, about their usual values
_USUAL_SHARE = 0.3
_EXACT_VALUES = 2e7  # of all profiles together, up to which no tail is cut
_TAIL = 100  # widths, beyond which a Lorentzian is under 3e-5 of its height


def parameter_count(shape: str) -> int:
    """Of those that a result reports, which the height is not."""
    return {"gaussian": 2, "lorentzian": 2, "voigt": 3}.get(shape, 4)


def model_of(shape: str, centres: tuple[float, float], widths: tuple[float, float]) -> Array:
    """The core's rows: the least values, the largest, the usual ones and their precisions."""
    model = np.zeros((4, 5))
    model[:2, HEIGHT], model[:2, CENTRE], model[:2, WIDTH] = (0, 1e300), centres, widths
    model[:3, SHARE] = {"gaussian": 0, "lorentzian": 1}.get(shape, (0, 1, _USUAL_SHARE))
    if parameter_count(shape) == 4:
        model[:2, SKEW] = -_MOST_SKEW, _MOST_SKEW
    if shape == "auto":
        model[3, [SHARE, SKEW]] = np.power(_PRIOR_DEVIATIONS, -2.0)
    return model


def total(t: Array, peaks: Array) -> Array:
    """The sum of the peaks at these times, which may be in any order."""
    order, values = np.argsort(t, kind="stable"), np.empty(len(t))
    reach = math.inf if len(t) * len(peaks) <= _EXACT_VALUES else _TAIL
    values[order] = _core.peak_sum(t[order], peaks, reach)
    return values


def areas(peaks: Array, covariances: Array) -> tuple[Array, Array]:
    """The integral of each peak with all of its tails, and its deviation."""
    heights, _, widths, shares, _ = peaks.T
    factors, slopes = _AREAS[0] + shares * (_AREAS[1] - _AREAS[0]), np.zeros(peaks.shape)
    slopes[:, HEIGHT], slopes[:, WIDTH] = widths * factors, heights * factors
    slopes[:, SHARE] = heights * widths * (_AREAS[1] - _AREAS[0])
    variances = np.einsum("ki,kij,kj->k", slopes, covariances, slopes)
    return heights * widths * factors, np.sqrt(np.abs(variances))
