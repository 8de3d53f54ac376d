"""The data of a fit, checked and brought to units in which no size matters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import unit_of, wide_dtype
from .._common.readings import Readings
from .._common.times import Moment, Times
from .._common.types import Array

_FINEST = 1e-11  # the least relative misfit that the optimiser is asked for


@dataclass(frozen=True)
class Samples:
    """The caller's y is `baseline + unit * y`, and the weights are `weight_unit * weights`."""

    given: Array
    y: Array  # 0 in a gap
    weights: Array
    fixed: Array  # columns that are orthonormal under the weights
    baseline: Array
    unit: float
    weight_unit: float
    rounding: float  # the rss that the rounding of y explains

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def negligible(self) -> float:
        """An rss that no step need lower, since its root is a hundredth of the rounding of y."""
        return self.rounding / 100**2

    @cached_property
    def is_complex(self) -> bool:
        return self.y.dtype.kind == "c"

    @cached_property
    def numbers(self) -> int:
        """The count of real numbers, which is twice that of complex samples."""
        return self.count * (1 + self.is_complex)

    @cached_property
    def total_energy(self) -> float:
        return self.energy(self.y)

    def misfit(self, rss: float) -> float:
        """Minus twice the log likelihood, but for a constant. No fit beats the rounding."""
        return self.numbers * math.log(max(rss, self.rounding, 1e-300))

    def energy(self, residual: Array) -> float:
        return float(np.vdot(residual, self.weights * residual).real)


def checked_readings(y: ArrayLike, t: ArrayLike | None, weights: ArrayLike | None) -> Readings:
    readings = Readings.checked(y, t, weights)
    if readings.y.ndim != 1:
        raise ValueError(f"y must be 1-D, got shape {readings.y.shape}")
    return readings


def checked_range(name: str, value: Any, least: float = 0) -> tuple[float, float]:
    """A pair of numbers that rise from the `least` on. The second may be infinite."""
    if (
        not (arguments.is_listed(value) and np.shape(value) == (2,))
        or np.asarray(value).dtype.kind not in "iuf"
    ):
        raise TypeError(f"{name} must be a pair of numbers, (low, high); got {value!r}")
    low, high = map(float, value)
    if not (least <= low < high and math.isfinite(low)):
        raise ValueError(f"{name} must have {least:g} <= low < high, got ({low:g}, {high:g})")
    return low, high


def samples_of(readings: Readings, fixed: Array) -> Samples:
    y, shares = readings.y, readings.weights_with_gaps()
    values = np.where(shares > 0, y, 0).astype(wide_dtype(y, fixed))
    shares /= (weight_unit := float(np.median(shares[shares > 0])))
    values /= (size := unit_of(values))

    roots = np.sqrt(shares)[:, None]
    if fixed.size:
        fixed = fixed / [unit_of(column) for column in fixed.T]
        _, gains, directions = np.linalg.svd(roots * fixed, full_matrices=False)
        kept = gains > 1e-13 * gains[0]
        fixed = fixed @ (directions[kept].conj().T / gains[kept])
    baseline = fixed @ (fixed.conj().T @ (shares * values))
    rest = np.where(shares > 0, values - baseline, 0)
    rest /= (unit := unit_of(rest))
    precision = 4 * readings.precision
    rounding = shares @ (np.abs(precision * values / unit) ** 2 + np.abs(_FINEST * rest) ** 2)
    given = y.astype(values.dtype)
    return Samples(given, rest, shares, fixed, size * baseline, size * unit, weight_unit, rounding)


@dataclass(frozen=True)
class Axis:
    """The t of the parameters is `first + span * u`. For dates it counts days from the first."""

    times: Times
    first: float
    span: float
    u: Array
    gaps: Array  # between distinct neighbours in u
    rounding: float  # of u

    @staticmethod
    def of(readings: Readings) -> Axis:
        times = readings.times or Times(np.arange(len(readings.y)))
        labels, since = times.labels, times.since_first()
        if (span := float(since.max())) == 0:
            raise ValueError("there are too few samples: t must have at least two distinct values")
        is_whole = labels.dtype.kind != "f" or not (labels % 1).any()
        rounding = 0 if is_whole else float(np.spacing(np.abs(labels).max())) / span
        first = 0.0 if labels.dtype.kind == "M" else float(labels.min().astype(float)) * times.unit
        u = since / span
        return Axis(times, first, span * times.unit, u, np.diff(np.unique(u)), rounding)

    @property
    def t(self) -> Array:
        return self.first + self.span * self.u

    @staticmethod
    def of_rows(length: int) -> Axis:
        span = max(length - 1, 1)
        return Axis(Times(np.arange(length)), 0, span, np.arange(length) / span, np.ones(1), 0)

    def label_of(self, origin: float) -> Moment:
        """The caller's t at 0, or at the first sample. For dates those are the same."""
        labels = self.times.labels
        if self.times.are_numbers:
            return float(origin)
        if origin == 0 and labels.dtype.kind == "m":
            return np.timedelta64(0, "s")
        moment: Moment = self.times.before(np.argmin(labels, keepdims=True))[0]
        return moment
