"""The curve under the peaks: a polynomial, or Whittaker's smoother on second differences."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._common.lazy import linalg
from ..._common.types import Array

_STIFFNESS = 6  # typical widths: the period of a wave that the smoother halves
_BINS_IN_WIDTH = 2  # on which it works, so that its equations stay well conditioned
_ROUNDS = 6  # of reweighting, which sinks it below peaks that are not yet fitted
_ABOVE = 2.5  # deviations above the curve, from which a sample's weight falls


def polynomial(u: Array, values: Array, weights: Array, degree: int) -> Array:
    """Its coefficients in Chebyshev's basis on u from 0 to 1."""
    roots = np.sqrt(weights)
    return np.asarray(
        np.linalg.lstsq(chebvander(2 * u - 1, degree) * roots[:, None], roots * values, rcond=None)[
            0
        ]
    )


def smooth_curve(values: Array, variances: Array, trust: Array, width: float) -> Array:
    """At each sample. `trust` is at most 1, and the typical `width` is in samples."""
    count, size = len(values), max(int(width / _BINS_IN_WIDTH), 1)
    bins, places = np.arange(count) // size, np.arange(count)
    middles = np.bincount(bins, places) / np.bincount(bins)
    if len(middles) < 3:
        return np.full(count, np.average(values, weights=trust))
    stiffness = size * (_STIFFNESS * width / size / (2 * math.pi)) ** 4
    rows = np.ones(len(middles) - 2)
    bands = np.zeros((3, len(middles)))  # of D' D, with the diagonal last
    bands[0, 2:], bands[1, 1:], bands[2] = (
        rows,
        np.convolve(rows, [-2, -2]),
        np.convolve(rows, [1, 4, 1]),
    )
    weights = trust
    for _ in range(_ROUNDS):
        system = stiffness * bands
        floored = np.maximum(weights, 1e-8)  # which keeps the system definite
        system[2] += np.bincount(bins, floored)
        curve = np.interp(
            places, middles, linalg.solveh_banded(system, np.bincount(bins, floored * values))
        )
        excess = np.maximum(values - curve, 0) ** 2 / (_ABOVE**2 * variances)
        weights = trust / np.maximum(excess, 1)
    return np.asarray(curve)
