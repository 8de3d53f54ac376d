"""The starts that `best_subset` offers the core's search, in order of cost."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from ..._common import plan
from ..._common.arrays import norm, wide_dtype
from ..._common.types import Array
from ..._operators.stored import Sparse
from ..goal import SynthesisGoal
from ..prepare.inputs import Problem
from .relaxed_starts import Relaxed

_AGREEMENT = 1.1


def needs_proposer(problem: Problem, goal: SynthesisGoal) -> bool:
    """Without one, the core can search for many signals at once."""
    m, n = problem.shape
    is_plain = not goal.penalty and goal.costs is None and goal.total is None
    if goal.rule != "best_subset" or goal.k is None or not is_plain:
        return False
    has_beam = plan.leaves_to_beam(m, n, goal.k, problem.count if problem.joint else 1)
    return goal.effort > 0 and goal.k < m < n and not has_beam


def proposer(problem: Problem, goal: SynthesisGoal) -> Callable[[float, float], Array | None]:
    """From the best objective so far and that of OLSR to the next start. Weights must be in M."""
    known = [0.0, 0.0]
    starts = _starts(problem, goal, known)

    def propose(*objectives: float) -> Array | None:
        known[:] = objectives
        return next(starts, None) if goal.grouping is None else None

    return propose


def _starts(problem: Problem, goal: SynthesisGoal, objectives: list[float]) -> Generator[Array]:
    if goal.k is None or not needs_proposer(problem, goal):
        return
    m, n = problem.shape
    work, (best, of_olsr), signals = m * m * n, objectives, problem.block()[0]
    # With rows to spare, and two rules that agree, a costly relaxation seldom finds anything new.
    is_easy = plan.has_rows_to_spare(m, n, goal.k)
    if work > plan.CHEAP_START_WORK and is_easy and of_olsr <= _AGREEMENT * best:
        return
    norms = problem.core().norms(problem.threads)
    norms[list(goal.exclude)] = 0
    usable = np.flatnonzero(norms)
    if m >= len(usable) or work > plan.PASSING_WORK:
        return
    if goal.deadline.cuts_short(plan.PASSING_SECONDS * work / plan.PASSING_WORK):
        return
    signals = signals.astype(wide_dtype(signals))
    atoms = _unit_columns(problem, usable, norms[usable])
    relaxed = Relaxed(atoms, signals, goal.k, goal.nonneg, goal.deadline.cuts_short)
    noise = best**0.5 / norm(signals.ravel()) if np.isfinite(best) else 0.0
    variance = noise * noise / ((m - goal.k) * signals.shape[1])
    starts = relaxed.by_message_passing(variance)
    share = work / plan.REWEIGHTING_WORK
    if share <= 1 and not goal.deadline.cuts_short(share):
        starts = itertools.chain(starts, relaxed.by_reweighting())
    for count in itertools.count(1):
        if count * plan.START_EFFORT > goal.effort:
            yield np.empty(0, int)  # which ends the search
        if (start := next(starts, None)) is None:
            return
        yield usable[start]


def _unit_columns(problem: Problem, columns: Array, norms: Array) -> Any:
    matrix, wide = problem.M, wide_dtype(problem.dtype)
    if isinstance(matrix, Sparse):
        return matrix.data[:, columns].astype(wide).multiply(1 / norms).tocsr()
    return matrix.as_dense()[:, columns].astype(wide) / norms
