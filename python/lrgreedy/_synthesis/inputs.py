"""The data of a synthesis call, checked once: M, y and the weights."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import arguments
from .._common.arrays import numeric, readable, real_dtype, require_finite, working_dtype
from .._common.types import Array, MatrixLike
from .dictionary import Prepared, prepare
from .options import DataErrors, Options


@dataclass(frozen=True)
class Problem:
    """Fit `signals` with the columns of a matrix, with row i of both scaled by sqrt(weights[i])."""

    dictionary: Prepared
    signals: Array
    weights: Array | None
    dtype: np.dtype[Any]
    joint: bool
    threads: int
    errors: DataErrors | None = None
    passed_over: set[int] = field(default_factory=set)
    """Grows as the core reports columns that it barred for rounding's sake; -1 stands for none."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.dictionary.matrix.shape

    @property
    def is_batch(self) -> bool:
        return self.signals.ndim == 2 and not self.joint

    def core(self) -> _core.Dictionary:
        return self.dictionary.core(self.dtype, self.threads)

    def column(self, index: int) -> Problem:
        """The problem of one signal."""
        weights = self.weights
        if weights is not None and weights.ndim == 2:
            weights = weights[:, index]
        errors = self.errors and self.errors.of_signals(slice(index, index + 1))
        return replace(self, signals=self.signals[:, index], weights=weights, errors=errors)

    def with_shared_weights_in_matrix(self) -> Problem:
        """For weights of shape (m,), which `block` then applies to the signals."""
        if self.weights is None or self.weights.ndim == 2:
            return self
        scaled = self.dictionary.matrix.scale_rows(self._row_scales(self.weights))
        return replace(self, dictionary=Prepared(scaled))

    def block(self, columns: slice = slice(None)) -> tuple[Array, Array | None]:
        """Signals for the core, and the row scales that it has yet to apply to them and to M."""
        signals = self.signals.reshape(len(self.signals), -1)[:, columns]
        signals = readable(signals, self.dtype)
        if self.weights is None:
            return signals, None
        if self.weights.ndim == 2:
            return signals, self._row_scales(self.weights[:, columns])
        scales = self._row_scales(self.weights)[:, None]
        return np.where(scales > 0, signals, 0) * scales, None

    def _row_scales(self, weights: Array) -> Array:
        scales: Array = np.sqrt(weights, dtype=np.float64)
        return scales.astype(real_dtype(self.dtype), copy=False)


def checked_problem(M: MatrixLike, y: ArrayLike, options: Options) -> Problem:
    weights = options.weights
    dictionary = prepare(M)
    signals = _checked_signals(y, dictionary.matrix.shape)
    joint = arguments.flag("joint", options.joint) and signals.ndim == 2
    problem = Problem(
        dictionary,
        signals,
        None if weights is None else _checked_weights(weights, signals.shape, joint),
        working_dtype(dictionary.matrix.dtype, signals.dtype),
        joint,
        arguments.thread_count(options.threads),
        options.errors,
    )
    if not problem.is_batch:  # the core checks a batch as it goes, without a pass of its own
        block = problem.block()[0]
        if joint and not (finite := np.isfinite(block).all(axis=0)).all():
            raise ValueError(f"y contains NaN or infinity (column {np.argmin(finite)} of y)")
        require_finite("y", block[:, 0])
    return problem


def _checked_signals(y: ArrayLike, shape: tuple[int, int]) -> Array:
    signals = numeric("y", y)
    if signals.ndim not in {1, 2}:
        raise ValueError(
            f"y must be 1-D, or 2-D with a signal per column; got shape {signals.shape}"
        )
    if len(signals) != shape[0]:
        hint = ""
        if signals.ndim == 2 and signals.shape[1] == shape[0]:
            hint = ": y looks transposed, signals go in its columns, so pass y.T"
        elif len(signals) == shape[1]:
            hint = ": M may be transposed, atoms go in its columns"
        raise ValueError(
            f"y has {len(signals)} rows (shape {signals.shape}), but M has {shape[0]} "
            f"(shape {shape}){hint}"
        )
    return signals


def _checked_weights(weights: ArrayLike, shape: tuple[int, ...], joint: bool) -> Array:
    array = numeric("weights", weights)
    if array.shape == (shape[0], 1):
        array = array[:, 0]
    if array.shape not in {shape[:1], shape}:
        allowed = " or ".join(map(str, sorted({shape[:1], shape})))
        raise ValueError(f"weights must have shape {allowed}, got {array.shape}")
    if array.dtype.kind == "c":
        raise TypeError("weights must be real, got complex numbers")
    if not (array.min() >= 0 and array.max() < np.inf):
        where = np.argwhere(~np.isfinite(array) | (array < 0))[0]
        column = f" (column {where[1]})" if array.ndim == 2 else ""
        raise ValueError(
            f"weights must be finite and non-negative, got {array[tuple(where)]} "
            f"in row {where[0]}{column}"
        )
    if joint and array.ndim == 2:
        if (array != array[:, :1]).any():
            raise ValueError("with joint=True all signals need the same weights, of shape (m,)")
        return array[:, 0]
    return array
