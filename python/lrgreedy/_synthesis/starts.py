"""The starts that `best_subset` offers the core's search, in order of cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import arguments
from .._common.arrays import norm
from .._common.types import Array
from .goal import SynthesisGoal
from .inputs import Problem
from .matrices import Dense, Sparse
from .relaxed_starts import Relaxed

# The most multiplications in an m x m x n product for which each relaxed start is made.
_PASSING_WORK = 2e10
_PASSING_SECONDS = 10  # that so much work may take
_REWEIGHTING_WORK = 1e9
_CHEAP_WORK = 1e8
_AGREEMENT = 1.1


def proposer(problem: Problem, goal: SynthesisGoal) -> Callable[[float], Array | None]:
    """A function from the best rss so far to the next start, or None. Weights must be in M."""
    best = [0.0]
    starts = _starts(problem, goal, lambda: best[0])

    def propose(rss: float) -> Array | None:
        best[0] = rss
        return next(starts, None) if goal.seconds > 0 else None

    return propose


def _starts(problem: Problem, goal: SynthesisGoal, rss: Callable[[], float]) -> Generator[Array]:
    assert goal.k is not None
    signals = problem.block()[0]
    olsr = replace(goal, rule="olsr").options()
    second = problem.core().solve(signals, olsr, problem.threads, errors=problem.errors)
    if goal.grouping is not None:
        yield np.array(goal.grouping.numbers(second["support"]), int)
        return
    yield second["support"]
    if goal.nonneg and goal.effort > 0:
        yield _largest_of_all(problem, goal)

    m, n = problem.shape
    work = m * m * n
    # With rows to spare, and two rules that agree, a costly relaxation seldom finds anything new.
    is_easy = 2 * goal.k * math.log(max(n / max(goal.k, 1), 1)) <= m
    if work > _CHEAP_WORK and is_easy and second["objective"].sum() <= _AGREEMENT * rss():
        return
    norms = problem.core().norms(problem.threads)
    norms[list(goal.exclude)] = 0
    usable = np.flatnonzero(norms)
    if not (
        goal.effort > 0
        and goal.k < m < len(usable)
        and work <= _PASSING_WORK * min(goal.seconds / _PASSING_SECONDS, 1)
    ):
        return
    signals = signals.astype(np.result_type(signals, np.float64))
    atoms = _unit_columns(problem, usable, norms[usable])
    relaxed = Relaxed(atoms, signals, goal.k, goal.nonneg, lambda: goal.seconds == 0)
    noise = rss() ** 0.5 / norm(signals.ravel()) if np.isfinite(rss()) else 0.0
    variance = noise * noise / ((m - goal.k) * signals.shape[1])
    yield from (usable[start] for start in relaxed.by_message_passing(variance))
    if work <= _REWEIGHTING_WORK * min(goal.seconds, 1):
        yield from (usable[start] for start in relaxed.by_reweighting())


def _largest_of_all(problem: Problem, goal: SynthesisGoal) -> Array:
    """The k largest terms of the non-negative fit with many more."""
    assert goal.k is not None
    many = replace(goal, rule="fols", k=min(4 * goal.k, arguments.NO_LIMIT)).options()
    fit = problem.core().solve(problem.block()[0], many, problem.threads, errors=problem.errors)
    sizes = fit["coef"] * problem.core().norms(problem.threads)[fit["support"]]
    return np.asarray(fit["support"][np.argsort(-sizes, kind="stable")[: goal.k]])


def _unit_columns(problem: Problem, columns: Array, norms: Array) -> Any:
    matrix, wide = problem.dictionary.matrix, np.result_type(problem.dtype, np.float64)
    if isinstance(matrix, Sparse):
        return matrix.data[:, columns].astype(wide).multiply(1 / norms).tocsr()
    dense = matrix.data if isinstance(matrix, Dense) else matrix.to_dense()
    return dense[:, columns].astype(wide) / norms
