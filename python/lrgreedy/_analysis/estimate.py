"""The estimate that every kind of solve returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import norm, real_dtype
from .._common.goal import Goal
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

    def arguments(self, goal: Goal, unit: float) -> tuple[_core.Options, int, CoreCallback | None]:
        """The last ones of an engine whose norms are the caller's divided by `unit`."""

        def report(added: bool, row: int, rss: float, freed: Array) -> bool:
            return self.callback is not None and self.callback(added, row, rss * unit * unit, freed)

        goal = goal if goal.eps is None else replace(goal, eps=goal.eps / unit / unit)
        return goal.options(), self.threads, None if self.callback is None else report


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


def as_real_signals(values: Array) -> Array:
    """A real engine takes the parts of complex signals as signals with one support."""
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def from_real_signals(values: Array, like: Array) -> Array:
    """Undoes `as_real_signals(like)`."""
    if len(values) == len(like):
        return values
    return values[: len(like)] + 1j * values[len(like) :]
