"""The data of a synthesis call, checked once: M, y and the weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._common import arguments, plan
from ..._common.arrays import (
    is_dask,
    numeric,
    readable,
    real_dtype,
    require_finite,
    require_matrix,
    wide_dtype,
    working_dtype,
)
from ..._common.system import require_memory
from ..._common.types import Array, MatrixLike
from ..._operators.linear import Linear
from ..._operators.stored import Dense
from ..dictionary import as_matrix
from ..goal import SynthesisGoal, checked_goal
from ..gram import inherited_errors
from ..options import DataErrors, Options
from .chunks import with_known_shape
from .reduction import NotFinite, Reduction


@dataclass(frozen=True)
class Problem:
    """Fit `signals` with the columns of a matrix, with row i of both scaled by sqrt(weights[i])."""

    M: Linear
    signals: Array
    weights: Array | None
    dtype: np.dtype[Any]
    joint: bool
    threads: int
    errors: DataErrors | None = None
    passed_over: set[int] = field(default_factory=set)
    """Grows as the core reports columns that it barred for rounding's sake; -1 stands for none."""
    unreduced: Problem | None = None
    """What a reduced problem was made from, if that is in memory."""
    first: int = 0
    """The number by which errors call the first signal."""
    is_one_run: bool = False
    """Whether it is known that no other run will use this M."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.M.shape

    @property
    def count(self) -> int:
        """Of the signals."""
        return self.signals.size // len(self.signals)

    @property
    def has_own_weights(self) -> bool:
        """Whether each signal has."""
        return self.weights is not None and self.weights.ndim == 2

    @property
    def is_batch(self) -> bool:
        return self.signals.ndim == 2 and not self.joint

    def narrowed(self, coef: Array) -> Array:
        """Coefficients in the caller's precision, which a reduced problem has left."""
        if self.errors is None or not self.errors.single:
            return coef
        if np.abs(coef).max(initial=0) > np.finfo(np.float32).max:
            raise ValueError("a coefficient overflows the dtype; scale M up or y down")
        return coef.astype(np.complex64 if coef.dtype.kind == "c" else np.float32)

    def reduced_if_tall(self, goal: SynthesisGoal) -> Problem:
        """The same problem in few rows, for work that would read a tall M again and again."""
        matrix, (m, n) = self.M, self.shape
        is_widened = self.dtype != working_dtype(matrix.dtype, self.signals.dtype)
        if not isinstance(matrix, Dense) or self.has_own_weights:
            return self
        if not (self.errors is None or is_widened) or not plan.reduces_for_search(m, n, self.count):
            return self
        try:
            small = _reduced(
                matrix.data, self.signals, self.weights, self.joint, self.threads, goal
            )
        except NotFinite:
            return self  # whose solve says where
        return replace(small, unreduced=self, first=self.first)

    def widened(self) -> Problem:
        """To be solved in double precision, with the errors and the coefficients of single."""
        wide = wide_dtype(self.dtype)
        if wide == self.dtype:
            return self
        errors = DataErrors.of_single(self.shape[1], self.count)
        if self.errors is not None:
            atoms, signals = map(np.maximum, errors[:2], self.errors[:2])
            errors = DataErrors(atoms, signals, single=True)
        return replace(self, dtype=wide, errors=errors)

    def cleared(self, goal: SynthesisGoal) -> Problem | None:
        """With a copy of M that is 0 wherever it is ignored, or None if it is nowhere."""
        columns, rows = goal.excluded_columns(), np.empty(0, int)
        if self.weights is not None:
            rows = np.flatnonzero(~self.weights.reshape(len(self.weights), -1).any(axis=1))
        cleared = self.M.cleared(rows, columns) if len(rows) or len(columns) else None
        return None if cleared is None else replace(self, M=cleared)

    def densified(self, option: str) -> Problem:
        """For an option that reads all of M again and again."""
        if isinstance(self.M, Dense):
            return self
        require_memory(32 * math.prod(self.shape), f"{option}, which takes M as a dense array,")
        return replace(self, M=Dense(self.M.as_dense()))

    def core(self) -> _core.Dictionary:
        return self.M.core(self.dtype, self.threads)

    def column(self, index: int) -> Problem:
        """The problem of one signal."""
        weights = self.weights
        if weights is not None and weights.ndim == 2:
            weights = weights[:, index]
        errors = self.errors and self.errors.of_signals(slice(index, index + 1))
        whole = self.unreduced and self.unreduced.column(index)
        signal = self.signals[:, index]
        single = replace(self, signals=signal, weights=weights, errors=errors, unreduced=whole)
        if not np.isfinite(single.block()[0]).all():
            raise ValueError(f"y contains NaN or infinity (column {self.first + index} of y)")
        return single

    def with_shared_weights_in_matrix(self) -> Problem:
        """For weights of shape (m,), which `block` then applies to the signals."""
        if self.weights is None or self.weights.ndim == 2:
            return self
        scaled = self.M.scale_rows(self._row_scales(self.weights))
        return replace(self, M=scaled)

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
        if weights.dtype.kind == "b":
            return weights.astype(real_dtype(self.dtype))
        scales: Array = np.sqrt(weights, dtype=np.float64)
        return scales.astype(real_dtype(self.dtype), copy=False)


def checked_problem(M: MatrixLike, y: ArrayLike, options: Options) -> Problem:
    if is_dask(M) and (reduced := _from_chunks(M, y, options)) is not None:
        return reduced
    matrix = as_matrix(M)
    signals = _with_rows_of(numeric("y", y), matrix.shape)
    joint = arguments.flag("joint", options.joint) and signals.ndim == 2
    problem = Problem(
        matrix,
        signals,
        _checked_weights(options, signals.shape, joint),
        working_dtype(matrix.dtype, signals.dtype),
        joint,
        arguments.thread_count(options.threads),
        options.errors or inherited_errors(M, signals.size // len(signals)),
        first=options.first,
    )
    if problem.weights is not None and not _suit_single_precision(problem.weights):
        problem = problem.widened()
    if not problem.is_batch:  # the core checks a batch as it goes, without a pass of its own
        block = problem.block()[0]
        if joint and not (finite := np.isfinite(block).all(axis=0)).all():
            raise ValueError(f"y contains NaN or infinity (column {np.argmin(finite)} of y)")
        require_finite("y", block[:, 0])
    return problem


def _reduced(
    M: Any, y: Any, weights: Array | None, joint: bool, threads: int, goal: SynthesisGoal
) -> Problem:
    n = M.shape[1]
    reduction = Reduction(
        M, y if y.ndim == 2 else y[:, None], weights, threads, ignored=goal.excluded_columns()
    )
    factor = reduction.factor()
    precision = np.finfo(working_dtype(M.dtype, y.dtype))
    each = np.full(len(factor), max(reduction.error, float(precision.eps)))
    errors = DataErrors(each[:n], each[n:], single=precision.bits == 32)
    signals = factor[:, n:] if y.ndim == 2 else factor[:, n]
    return Problem(Dense(factor[:, :n]), signals, None, factor.dtype, joint, threads, errors)


def _from_chunks(M: Any, y: Any, options: Options) -> Problem | None:
    """A tall Dask array is reduced without being loaded. Any other is left to be computed."""
    M = with_known_shape(M)
    if M.dtype.kind not in "biufc" or (
        options.weights is not None and np.ndim(options.weights) > 1
    ):
        return None
    m, n = require_matrix("M", M.shape)
    signals = _with_rows_of(with_known_shape(y) if is_dask(y) else numeric("y", y), (m, n))
    if signals.size == 0 or not plan.is_tall(m, n + signals.size // m):
        return None
    joint = arguments.flag("joint", options.joint) and signals.ndim == 2
    weights = _checked_weights(options, (m,), joint)
    goal = checked_goal(options, n, signals.size // m, joint=joint)
    return _reduced(M, signals, weights, joint, arguments.thread_count(options.threads), goal)


def _suit_single_precision(weights: Array) -> bool:
    """Whether their roots, and the data times those, stay well within its range."""
    if weights.dtype.kind == "b":
        return True
    largest = weights.max(axis=0).astype(float)
    moderate = (largest == 0) | ((largest > 2.0**-32) & (largest < 2.0**32))
    tiny = weights < np.float64(2.0**-100)
    return bool(moderate.all()) and not weights[tiny].any()


def _with_rows_of(signals: Any, shape: tuple[int, int]) -> Any:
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


def _checked_weights(options: Options, shape: tuple[int, ...], joint: bool) -> Array | None:
    if options.weights is None:
        return None
    array = numeric("weights", options.weights)
    if array.shape == (shape[0], 1):
        array = array[:, 0]
    if array.shape not in {shape[:1], shape}:
        allowed = " or ".join(map(str, sorted({shape[:1], shape})))
        raise ValueError(f"weights must have shape {allowed}, got {array.shape}")
    if array.dtype.kind == "c":
        raise TypeError("weights must be real, got complex numbers")
    if not (array.min() >= 0 and array.max() < np.inf):
        where = np.argwhere(~np.isfinite(array) | (array < 0))[0]
        column = f" (column {options.first + where[1]})" if array.ndim == 2 else ""
        raise ValueError(
            f"weights must be finite and non-negative, got {array[tuple(where)]} "
            f"in row {where[0]}{column}"
        )
    if joint and array.ndim == 2:
        if (array != array[:, :1]).any():
            raise ValueError("with joint=True all signals need the same weights, of shape (m,)")
        return array[:, 0]
    return array
