"""The estimate that every kind of solve returns, and their units and checks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import norm, real_dtype
from .._common.monitor import CoreCallback
from .._common.moves import STOP_REASONS, Move, history_from
from .._common.types import Array
from .result import AnalysisResult


@dataclass(frozen=True)
class Run:
    """How to run the engine, whatever the goal."""

    dtype: np.dtype[Any]
    threads: int
    callback: CoreCallback | None = None

    def in_units(self, unit: float) -> CoreCallback | None:
        """The callback for an engine whose norms are the caller's divided by `unit`."""
        callback = self.callback
        if callback is None:
            return None
        return lambda added, row, rss, freed: callback(added, row, rss * unit * unit, freed)


@dataclass(frozen=True)
class Estimate:
    """An answer in double precision. `x` has one row, or image, for each signal."""

    x: Array
    freed: Array
    objective: float
    misfit: float
    history: tuple[Move, ...]
    stop_reason: str
    passed_over: int = -1  # a row that was barred for rounding's sake

    @property
    def n_added(self) -> int:
        return sum(step.move == "add" for step in self.history)

    def result(self, shape: tuple[int, ...], dtype: np.dtype[Any], rows: int) -> AnalysisResult:
        """For the first signal."""
        x = self.x[0].reshape(shape)
        narrow = np.result_type(dtype, np.complex64) if np.iscomplexobj(x) else real_dtype(dtype)
        return AnalysisResult(
            x.astype(narrow),
            self.freed,
            self.objective,
            self.misfit,
            self.n_added,
            len(self.history) - self.n_added,
            self.history,
            self.stop_reason,
            rows,
        )

    @staticmethod
    def of(solution: dict[str, Any], unit: float, x: Array, rows: Array, misfit: float) -> Estimate:
        """From the core's solution, with `rows` = Omega x for each signal."""
        added, atoms, rss = solution["history"]
        rest = float(norm(np.delete(rows, solution["support"], axis=1).ravel()))
        with np.errstate(over="ignore"):
            history = history_from(added, atoms, rss * unit * unit)
        reason = STOP_REASONS[solution["stop_reason"]]
        return Estimate(
            x, solution["support"], rest * rest, misfit, history, reason, solution["passed_over"]
        )


def unit_of(values: Array) -> float:
    """A power of two near the largest entry."""
    largest = float(np.abs(values).max(initial=0))
    return math.ldexp(1, max(math.frexp(largest)[1] - 1, -1000)) if largest else 1


def require_consistent(
    unreachable: float, y: Array, noise_norm: float | None, dtype: np.dtype[Any], cause: str
) -> None:
    """`unreachable` is the least |y - M x| over all x. Rounding may account for some of it."""
    size = float(norm(y.ravel()))
    if unreachable <= (noise_norm or 0) + np.finfo(dtype).eps ** 0.6 * size:
        return
    remedy = (
        "if y is noisy, give noise_norm" if noise_norm is None else "noise_norm is less than that"
    )
    raise ValueError(
        f"y is inconsistent with M: {cause}, and y contradicts that. No x has |y - M x| below "
        f"{unreachable:.3g} ({unreachable / size:.2g} of |y|); {remedy}"
    )


def as_real_signals(values: Array) -> Array:
    """A real engine takes the parts of complex signals as signals with one support."""
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def from_real_signals(values: Array, like: Array) -> Array:
    """Undoes `as_real_signals(like)`."""
    if len(values) == len(like):
        return values
    return values[: len(like)] + 1j * values[len(like) :]
