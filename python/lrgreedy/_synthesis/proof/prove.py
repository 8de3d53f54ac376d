"""A problem as the branch and bound takes it, and the bound in the caller's units."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._common.arrays import norm, wide_dtype
from ..._common.monitor import Monitor
from ..._common.moves import Move
from ..._common.system import NotEnoughMemory
from ..._common.types import Array
from ..goal import SynthesisGoal
from ..prepare.inputs import Problem
from ..result import Result
from .tree import Proof, Tree

_EPSILON = float(np.finfo(np.float64).eps)


def prove(problem: Problem, goal: SynthesisGoal, found: Result, monitor: Monitor) -> Proof:
    try:
        return _prove(problem, goal, found, monitor)
    except NotEnoughMemory:
        if not goal.deadline.is_finite and goal.proof_work == math.inf:
            raise
        return Proof(found.support.tolist(), 0.0, False)


def _prove(problem: Problem, goal: SynthesisGoal, found: Result, monitor: Monitor) -> Proof:
    m, n = problem.shape
    data = _augmented(problem.densified("certify"), goal)
    norms = norm(data, axis=0)
    free = np.setdiff1d(np.flatnonzero(norms[:n]), [*goal.include, *goal.exclude])
    columns = np.concatenate([goal.include, free, [n]]).astype(int)
    units = np.ldexp(1.0, np.frexp(norms[columns])[1])
    data = np.asfortranarray(data[:, columns])
    data /= units
    inherited, of_signal = _inherited_errors(problem)
    relative = _EPSILON * (4 + m**0.5 / 4) + 2 * inherited[columns[:-1]]
    errors = relative * (norms[columns] / units)[:-1]
    place = {int(column): index for index, column in enumerate(columns)}
    start = sorted(place[atom] for atom in found.support.tolist() if atom in place)
    with monitor.closing_gap() as report:
        support, bound, certified = Tree(data, errors, goal, problem.threads, report).prove(start)
    if not certified:
        goal.deadline.cuts_short()
    root = math.sqrt(bound) * float(units[-1])
    if problem.errors is not None and not problem.errors.single:  # the rows were not the caller's
        terms = inherited[found.support] * norms[found.support] * np.abs(found.coef)
        root = max(root - float(terms.sum() + of_signal * norms[n]), 0)
    return Proof(columns[support].tolist(), root * root, certified)


def _augmented(problem: Problem, goal: SynthesisGoal) -> Array:
    """[M y] in double precision, with the weights in it."""
    m, n = problem.shape
    data = np.empty((m, n + 1), wide_dtype(problem.dtype), order="F")
    data[:, :n], data[:, n] = problem.M.as_dense(), problem.signals
    data[:, goal.excluded_columns()] = 0
    if problem.weights is not None:
        data[problem.weights == 0] = 0
        data *= np.sqrt(problem.weights, dtype=np.float64)[:, None]
    return data


def _inherited_errors(problem: Problem) -> tuple[Array, float]:
    """Relative, of each column and of y."""
    rounding = float(np.finfo(problem.dtype).eps)
    own = np.full(problem.shape[1], rounding if rounding > _EPSILON else 0)
    if problem.errors is None:
        return own, 0.0
    return np.maximum(own, problem.errors.atoms), float(problem.errors.signals[0])


def moved_to(found: Result, better: Result, k: int | None) -> Result:
    """The better result, with a history that leads to it from the one that the search found."""
    leaving = np.setdiff1d(found.support, better.support).tolist()
    joining = np.setdiff1d(better.support, found.support).tolist()
    moves = [Move("remove", atom, float(better.rss)) for atom in leaving]
    moves += [Move("add", atom, float(better.rss)) for atom in joining]
    ran_out = better.stop_reason == "k" and len(better.support) != k
    return replace(
        better,
        n_added=found.n_added + len(joining),
        n_removed=found.n_removed + len(leaving),
        history=(*(found.history or ()), *moves),
        stop_reason="rank" if ran_out else better.stop_reason,
    )
