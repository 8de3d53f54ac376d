"""The search when Omega takes the differences of a series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import _core
from ..._common.errors import Undetermined
from ..._common.types import Array
from ..._segment.joined import joined
from ..._segment.jumps import Jumps
from ..._segment.series import NO_CUTS, Model
from ..._segment.series import Series as Samples
from ..general.independent import Basis, SynthesisSearch
from ..problem import Fit, Problem
from ..search import SearchBySize
from .differences import Series

_MOST_OPENINGS = 6  # of a ring, in one round
_SMALL_RING = 24  # which is opened everywhere


def line_search(
    problem: Problem, series: Series, values: Array | None, first: int = 0
) -> SearchBySize:
    """For the series that starts at entry `first`. In a ring that frees the row before it."""
    n, order = problem.M.shape[1], series.order
    rows = np.roll(series.rows, -first)[: n - order]
    if values is None or order > _core.most_series_order:
        return SynthesisSearch(problem, _hinges(n, order, rows, first))
    return _CutSearch(problem, np.roll(values, -first), order, rows, first)


class _CutSearch(SearchBySize):
    def __init__(
        self, problem: Problem, values: Array, order: int, rows: Array, first: int
    ) -> None:
        super().__init__(problem)
        self._order, self._rows, self._first = order, rows, first
        self._present = present = np.flatnonzero(~np.isnan(values))
        if len(present) < order:
            raise Undetermined(
                f"{Undetermined.with_detail()}. Differences of order {order} need {order} samples "
                f"that are not gaps, and there are {len(present)}"
            )
        self._level = values[present[len(present) // 2]]
        y = (values[present] if order == 1 else values) - self._level
        self._negligible = problem.negligible / (problem.M.energy / len(present))
        channels = np.ascontiguousarray(y[:, None]).view(float)
        channels[np.isnan(y)] = np.nan
        self._series = Samples(channels, floor=self._negligible / channels.size)

    def __call__(self, k: int, rough: bool) -> Fit:
        return self._fit(k, effort=0 if rough else self._problem.effort)

    def first_within(self, bound: float) -> Fit:
        problem = self._problem
        return self._fit(
            len(self._series), enough=bound * len(self._present) / problem.M.energy, effort=0
        )

    def likeliest(self) -> Fit:
        if self._order > 1:
            return super().likeliest()
        cuts = Jumps(self._series, Model("level", 0, 1)).likeliest().cuts
        return self._fit(len(cuts), cuts, effort=self._problem.effort)

    def _fit(self, k: int, start: Array = NO_CUTS, **options: float) -> Fit:
        problem, order, present = self._problem, self._order, self._present
        options |= {"negligible": self._negligible, "seconds": problem.seconds}
        found = joined(
            self._series, order, min(k, len(self._series) - order), start, NO_CUTS, **options
        )
        cuts, x = found.cuts, found.x.view(self._level.dtype)[:, 0]
        if order == 1:  # a step within a gap goes to the end of the gap
            cuts, x = (
                present[cuts],
                np.repeat(x, np.diff(np.r_[0, present[1:], problem.M.shape[1]])),
            )
        return problem.fit(np.roll(x + self._level, self._first), self._rows[cuts - 1])


class RingSearch(SearchBySize):
    """For steps. A ring that is opened at one of its best cuts is a line with one cut fewer."""

    def __init__(self, problem: Problem, series: Series, values: Array | None) -> None:
        super().__init__(problem)
        self._series, self._values = series, values
        self._places = np.empty(problem.Omega.shape[0], np.intp)
        self._places[series.rows] = np.roll(np.arange(len(series.rows)), -1)

    def _cuts_of(self, fit: Fit) -> list[int]:
        """The highest steps first."""
        cuts = self._places[fit.freed]
        order = np.argsort(-np.abs(fit.x[cuts] - fit.x[cuts - 1]), kind="stable")
        return [int(cut) for cut in cuts[order]]

    def _opened(self, first: int, k: int, rough: bool) -> Fit:
        problem, series = self._problem, self._series
        fit = line_search(problem, series, self._values, first)(k, rough)
        is_cut = len(fit.freed) > 0 and fit.x[first] != fit.x[first - 1]
        return problem.fit(fit.x, np.append(fit.freed, [series.rows[first - 1]] * int(is_cut)))

    def __call__(self, k: int, rough: bool) -> Fit:
        problem, n = self._problem, len(self._series.rows)
        if k < 2:
            return self._opened(0, 0, True)
        waiting = self._cuts_of(self._opened(0, k, True))
        waiting += list(range(n)) if n <= _SMALL_RING and not rough else [0]
        tried: dict[int, Fit] = {}
        best, failures = None, 0
        patience = 1 if rough else n if n <= _SMALL_RING else _MOST_OPENINGS
        while waiting and failures < patience and (best is None or problem.seconds > 0):
            if (first := waiting.pop(0)) in tried:
                continue
            fit = tried[first] = self._opened(first, k - 1, rough)
            if best is None or fit.rss < best.rss * (1 - 1e-12):
                best, failures, waiting = fit, 0, self._cuts_of(fit)[:2] + waiting
            else:
                failures += 1 if set(fit.freed) != set(best.freed) else patience // 3 or 1
        assert best is not None
        return best


def _hinges(n: int, order: int, rows: Array, first: int) -> Basis:
    def lift(z: Array) -> Array:
        x = np.concatenate([np.zeros((order, *z.shape[1:])), z])
        for _ in range(order):
            x = np.cumsum(x, axis=0)
        return np.roll(x, first, axis=0)

    def lift_adjoint(x: Array) -> Array:
        z: Any = np.roll(x, -first, axis=0)[::-1]
        for _ in range(order):
            z = np.cumsum(z, axis=0)
        return np.asarray(z[::-1][order:])

    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), order - 1)
    return Basis(lift, lift_adjoint, np.roll(polynomials, first, axis=0) / math.sqrt(n), rows)
