"""The search when Omega takes the differences of a series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._analysis.kinds.cholesky import core_for
from .._analysis.linear import Sparse
from .._common.types import Array
from .problem import COMMON_NULL_SPACE, Fit, Problem
from .sizes import Search
from .synthesis import Basis, SynthesisSearch

_MOST_OPENINGS = 6  # of a ring, in one round
_SMALL_RING = 24  # which is opened everywhere


@dataclass(frozen=True)
class Series:
    """Row `rows[i]` of Omega is a multiple of the difference over the entries i to i + order.

    In a ring those go on from the first entry after the last.
    """

    order: int
    rows: Array
    is_ring: bool

    @staticmethod
    def of(Omega: Sparse | None) -> Series | None:
        if Omega is None or not len(used := np.flatnonzero(lengths := np.diff(Omega.indptr))):
            return None
        n, width = Omega.shape[1], int(lengths.max())
        is_ring = len(used) == n
        if not 1 < width <= 16 or Omega.nnz != width * len(used):
            return None
        if len(used) != n - width + 1 and not (is_ring and n > width):
            return None
        places, values = Omega.indices.reshape(-1, width), Omega.data.reshape(-1, width)
        crossing = np.flatnonzero(places[:, -1] - places[:, 0] >= width)
        if len(crossing) != is_ring * (width - 1):
            return None
        if is_ring:
            places, values = places.copy(), values.copy()
            for row in crossing:
                turn = -1 - np.argmax(np.diff(places[row]))
                places[row], values[row] = np.roll(places[row], turn), np.roll(values[row], turn)
                if np.any(np.diff(places[row]) % n != 1):
                    return None
        for t in range(1, width):
            if np.any(values[:, t] != values[:, 0] * ((-1) ** t * math.comb(width - 1, t))):
                return None
        rows = np.full(len(used), -1)
        rows[places[:, 0]] = used
        return Series(width - 1, rows, is_ring) if rows.min() >= 0 else None


def sampled_series(problem: Problem) -> Array | None:
    """y along the series, with NaN in its gaps, if M picks distinct entries with one weight."""
    M = problem.M.as_sparse()
    if M is None or np.any(np.diff(M.indptr) != 1) or np.any(M.data != M.data[0]):
        return None
    values = np.full(M.shape[1], np.nan, problem.y.dtype)
    values[M.indices] = problem.y / M.data[0]
    return values if np.count_nonzero(~np.isnan(values)) == M.shape[0] else None


def noise_variance(values: Array, order: int) -> float:
    """From the differences, so it is a little too high."""
    steps = np.diff(values[~np.isnan(values)], order)
    return float(np.sum(np.abs(steps) ** 2)) / max(len(steps), 1) / math.comb(2 * order, order)


def line_search(problem: Problem, series: Series, values: Array | None, first: int = 0) -> Search:
    """For the series that starts at entry `first`. In a ring that frees the row before it."""
    n, order = problem.M.shape[1], series.order
    rows = np.roll(series.rows, -first)[: n - order]
    if values is None or order > _core.most_series_order:
        return SynthesisSearch(problem, _hinges(n, order, rows, first))
    turned = np.roll(values, -first)
    present = np.flatnonzero(~np.isnan(turned))
    if len(present) < order:
        raise ValueError(
            f"{COMMON_NULL_SPACE}. Differences of order {order} need {order} samples that are "
            f"not gaps, and there are {len(present)}"
        )
    level = turned[present[len(present) // 2]]
    y = (turned[present] if order == 1 else turned) - level
    negligible = problem.negligible / (problem.M.energy / len(present))

    def search(k: int, rough: bool) -> Fit:
        k, effort = min(k, len(y) - order), 0 if rough else problem.effort
        cuts, x = core_for(y.dtype).fit_series(y, order, k, negligible, effort, problem.seconds)
        if order == 1:  # a step within a gap goes to the end of the gap
            cuts, x = present[cuts], np.repeat(x, np.diff(np.r_[0, present[1:], n]))
        return problem.fit(np.roll(x + level, first), rows[cuts - 1])

    return search


def ring_search(problem: Problem, series: Series, values: Array | None) -> Search:
    """For steps. A ring that is opened at one of its best cuts is a line with one cut fewer."""
    n, places = len(series.rows), np.empty(problem.Omega.shape[0], np.intp)
    places[series.rows] = (np.arange(n) + 1) % n

    def cuts_of(fit: Fit) -> list[int]:
        """The highest steps first."""
        cuts = places[fit.freed]
        order = np.argsort(-np.abs(fit.x[cuts] - fit.x[cuts - 1]), kind="stable")
        return [int(cut) for cut in cuts[order]]

    def opened(first: int, k: int, rough: bool) -> Fit:
        fit = line_search(problem, series, values, first)(k, rough)
        is_cut = len(fit.freed) > 0 and fit.x[first] != fit.x[first - 1]
        return problem.fit(fit.x, np.append(fit.freed, [series.rows[first - 1]] * int(is_cut)))

    def search(k: int, rough: bool) -> Fit:
        if k < 2:
            return opened(0, 0, True)
        waiting = cuts_of(opened(0, k, True))
        waiting += list(range(n)) if n <= _SMALL_RING and not rough else [0]
        tried: dict[int, Fit] = {}
        best, failures = None, 0
        patience = 1 if rough else n if n <= _SMALL_RING else _MOST_OPENINGS
        while waiting and failures < patience and (best is None or problem.seconds > 0):
            if (first := waiting.pop(0)) in tried:
                continue
            fit = tried[first] = opened(first, k - 1, rough)
            if best is None or fit.rss < best.rss * (1 - 1e-12):
                best, failures, waiting = fit, 0, cuts_of(fit)[:2] + waiting
            else:
                failures += 1 if set(fit.freed) != set(best.freed) else patience // 3 or 1
        assert best is not None
        return best

    return search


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
