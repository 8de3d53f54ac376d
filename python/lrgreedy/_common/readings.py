"""The one reader of y, t and weights, for `segment` and the fits off the grid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import numeric, require_finite, wide_dtype, working_dtype
from .times import Times
from .types import Array


@dataclass(frozen=True)
class Readings:
    """The caller's rows, in their order. A gap is NaN, a masked or a missing entry, or a weight
    of 0. All other values are finite, and there is at least one."""

    y: Array  # a copy in double precision, with a row for each sample
    precision: float  # the relative spacing of the numbers that y was given in
    weights: Array | None
    times: Times | None  # None for 0, 1, 2, ...

    @staticmethod
    def checked(y: Any, t: Any, weights: Any) -> Readings:
        given = numeric("y", _with_nan_in_gaps(y))
        if given.ndim not in {1, 2}:
            raise ValueError(f"y must be a series, or samples by channels, got shape {given.shape}")
        is_rounded = given.dtype.kind in "fc" and given.dtype.itemsize <= 8
        precision = float(np.finfo(given.dtype if is_rounded else float).eps)
        values = given.astype(wide_dtype(working_dtype(given.dtype)), order="C")
        shares = None if weights is None else _checked_weights(weights, values)
        _require_samples(values, shares)
        return Readings(values, precision, shares, None if t is None else _checked_times(t, values))

    def weights_with_gaps(self) -> Array:
        """For one channel: the caller's weights or else ones, and 0 where y is NaN."""
        return np.where(np.isnan(self.y), 0.0, 1 if self.weights is None else self.weights)


def index_of(y: Any) -> Times | None:
    """A pandas index of numbers, dates or durations, unless it is 0, 1, 2, ..."""
    if not hasattr(y, "iloc"):
        return None
    try:
        times = Times.of(y.index)
    except (TypeError, ValueError):  # it holds names
        return None
    is_plain = times.are_numbers and np.array_equal(times.labels, np.arange(len(y)))
    return None if is_plain else times


def _with_nan_in_gaps(values: Any) -> Any:
    """For masked arrays, for the nullable numbers of pandas, and for None or NA in a list."""
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biufc":
        return np.ma.filled(values.astype(working_dtype(values.dtype)), np.nan)
    if hasattr(values, "isna") and hasattr(values, "to_numpy"):
        array = np.asarray(values)
        is_nullable = array.dtype.kind == "O"
        return np.where(np.asarray(values.isna()), np.nan, array) if is_nullable else array
    if isinstance(values, list | tuple) and (gaps := _kinds_of_gap(values)):
        return [np.nan if type(each) in gaps else each for each in values]
    return values


def _kinds_of_gap(values: list[Any] | tuple[Any, ...]) -> set[type]:
    return {kind for kind in set(map(type, values)) if kind.__name__ in {"NoneType", "NAType"}}


def _require_length(name: str, array: Array, length: int) -> None:
    if array.ndim != 1:
        raise ValueError(f"{name} must be 1-D, got shape {array.shape}")
    if len(array) != length:
        raise ValueError(f"{name} has {len(array)} entries, but y has {length} samples")


def _checked_weights(weights: Any, y: Array) -> Array:
    """A weight may be missing where y is, as 1 / variance would be."""
    shares = numeric("weights", _with_nan_in_gaps(weights))
    _require_length("weights", shares, len(y))
    if shares.dtype.kind == "c":
        raise TypeError("weights must be real, got complex numbers")
    is_gap = np.isnan(y).reshape(len(y), -1).all(axis=1)
    shares = np.where(is_gap & ~np.isfinite(shares), 0.0, shares.astype(float))
    require_finite("weights", shares)
    if shares.min() < 0:
        raise ValueError(f"weights must not be negative, got {shares.min()}")
    return shares


def _require_samples(y: Array, weights: Array | None) -> None:
    if weights is None and np.isfinite(y).all():
        return
    is_gap = np.isnan(y)
    if weights is not None:
        is_gap[weights == 0] = True
    if (is_infinite := np.isinf(y) & ~is_gap).any():
        row = np.argwhere(is_infinite)[0, 0]
        raise ValueError(f"y contains infinity, first at index {row}; mark a gap by NaN")
    if is_gap.all():
        raise ValueError("y has no sample: each is NaN or has the weight 0")


def _checked_times(t: Any, y: Array) -> Times:
    times = t if isinstance(t, Times) else Times.of(t)
    _require_length("t", times.labels, len(y))
    if times.are_numbers:
        require_finite("t", times.labels)
    elif (is_missing := np.isnat(times.labels)).any():
        raise ValueError(f"t has no time in row {np.argmax(is_missing)}")
    return times
