"""A synthesis call, checked once: what to fit, and when to stop."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arrays import numeric, readable, real_dtype, require_finite, working_dtype
from ._dictionary import Prepared, prepare
from ._typing import Array, MatrixLike


@dataclass(frozen=True)
class Goal:
    """The rule, its targets, and the constraints on the support."""

    rule: str
    k: int | None
    eps: float | None = None
    rtol: float | None = None
    include: tuple[int, ...] = ()
    exclude: tuple[int, ...] = ()
    init: tuple[int, ...] = ()
    effort: float = 1

    @property
    def start_size(self) -> int:
        return len(self.include) + len(self.init)

    def in_units(self, unit: float) -> Goal:
        """For an engine whose norms are the caller's divided by `unit`."""
        return self if self.eps is None else replace(self, eps=self.eps / unit / unit)

    def options(self) -> _core.Options:
        return _core.Options(
            getattr(_core.Rule, self.rule),
            _arguments.NO_LIMIT if self.k is None else self.k,
            -1 if self.eps is None else self.eps,
            -1 if self.rtol is None else self.rtol,
            self.include,
            self.exclude,
            self.init,
            self.effort,
        )


def checked_goal(
    method: str,
    atoms: int,
    k: object,
    *,
    eps: object = None,
    rtol: object = None,
    include: object = (),
    exclude: object = (),
    init: object = None,
    effort: object = None,
) -> Goal:
    if k is None and eps is None and rtol is None:
        raise ValueError(f"{method} needs a stopping rule: give at least one of k, eps and rtol")
    included = _arguments.indices("include", include, atoms)
    excluded = _arguments.indices("exclude", exclude, atoms)
    initial = _arguments.indices("init", init, atoms)
    for name, listed in (("include", included), ("init", initial)):
        if both := set(listed) & set(excluded):
            raise ValueError(f"{name} and exclude overlap: both have index {min(both)}")
    goal = Goal(
        method,
        None if k is None else _arguments.count("k", k),
        _arguments.tolerance("eps", eps),
        _arguments.tolerance("rtol", rtol),
        tuple(included),
        tuple(excluded),
        tuple(atom for atom in initial if atom not in included),
        1 if effort is None else _arguments.tolerance("effort", effort) or 0,
    )
    if goal.k is not None and goal.start_size > goal.k:
        name = "include" if len(included) > goal.k else "init with include" if included else "init"
        raise ValueError(f"{name} is longer than k: {goal.start_size} indices, but k={goal.k}")
    return goal


@dataclass(frozen=True)
class Problem:
    """Fit `signals` with the columns of a matrix, with row i of both scaled by sqrt(weights[i])."""

    dictionary: Prepared
    signals: Array
    weights: Array | None
    dtype: np.dtype[Any]
    joint: bool
    threads: int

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
        return replace(self, signals=self.signals[:, index], weights=weights)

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


def checked_problem(
    M: MatrixLike, y: ArrayLike, weights: ArrayLike | None, joint: object, threads: object
) -> Problem:
    dictionary = prepare(M)
    signals = _checked_signals(y, dictionary.matrix.shape)
    joint = _arguments.flag("joint", joint) and signals.ndim == 2
    problem = Problem(
        dictionary,
        signals,
        None if weights is None else _checked_weights(weights, signals.shape, joint),
        working_dtype(dictionary.matrix.dtype, signals.dtype),
        joint,
        _arguments.thread_count(threads),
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
