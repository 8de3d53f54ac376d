"""The data of a fit, checked and brought to units in which no size matters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import numeric, require_finite, unit_of, wide_dtype, working_dtype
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
    def is_complex(self) -> bool:
        return self.y.dtype.kind == "c"

    @property
    def numbers(self) -> int:
        """Real ones."""
        return self.count * (1 + self.is_complex)

    def energy(self, residual: Array) -> float:
        return float(np.vdot(residual, self.weights * residual).real)


def vector(name: str, value: ArrayLike, length: int | None = None) -> Array:
    """Anything but y is real and finite, and as long as y."""
    array = numeric(name, value)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be 1-D and not empty, got shape {array.shape}")
    if length is not None:
        if len(array) != length:
            raise ValueError(f"{name} has {len(array)} entries, but y has {length}")
        if array.dtype.kind == "c":
            raise TypeError(f"{name} must be real, got complex numbers")
        require_finite(name, array)
    return array


def checked_samples(y: Array, weights: ArrayLike | None, fixed: Array) -> Samples:
    shares = np.ones(len(y)) if weights is None else vector("weights", weights, len(y))
    if shares.min() < 0:
        raise ValueError(f"weights must not be negative, got {shares.min()}")
    shares = np.where(np.isnan(y), 0.0, shares.astype(float))
    values = np.where(shares > 0, y, 0).astype(wide_dtype(y, fixed))
    require_finite("y", values)
    if not shares.any():
        raise ValueError("y has no sample: each is NaN or has the weight 0")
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
    precision = 4 * float(np.finfo(working_dtype(y.dtype) if y.dtype.kind in "fc" else float).eps)
    rounding = shares @ (np.abs(precision * values / unit) ** 2 + np.abs(_FINEST * rest) ** 2)
    given = y.astype(values.dtype)
    return Samples(given, rest, shares, fixed, size * baseline, size * unit, weight_unit, rounding)


@dataclass(frozen=True)
class Times:
    """The caller's t is `first + span * u`."""

    t: Array
    first: float
    span: float
    u: Array
    gaps: Array  # between distinct neighbours in u
    rounding: float  # of u

    @staticmethod
    def checked(t: ArrayLike | None, length: int) -> Times:
        given = np.arange(length) if t is None else vector("t", t, length)
        given = given.astype(np.int64) if given.dtype.kind in "biu" else given
        first = given.min()
        since = (given if given.dtype.kind == "i" else given.astype(float)) - first
        if (span := float(since.max())) == 0:
            raise ValueError("there are too few samples: t must have at least two distinct values")
        is_whole = given.dtype.kind == "i" or not (given % 1).any()
        rounding = 0 if is_whole else float(np.spacing(np.abs(given).max())) / span
        u = since / span
        return Times(given.astype(float), float(first), span, u, np.diff(np.unique(u)), rounding)
