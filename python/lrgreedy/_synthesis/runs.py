"""The way of a synthesis call to the core: as one run, or as a batch of them."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.goal import Goal
from .._common.matrix_free import MatrixFree
from .._common.monitor import Monitor
from .._common.types import MatrixLike
from .batches import solve_batch
from .inputs import Problem, checked_problem
from .matrices import Dense
from .options import Options, checked_goal
from .plain import solve_plain
from .result import Result, result_from, side_by_side
from .starts import proposer


def run(M: MatrixLike, y: ArrayLike, options: Options) -> Result:
    """A whole call. Its warnings name the caller of the function that called this."""
    if (result := solve_plain(M, y, options)) is not None:
        return result
    problem = checked_problem(M, y, options)
    goal = checked_goal(options, problem.shape[1])
    if goal.rule == "best_subset":
        problem = problem.reduced_if_tall()
    result = solve(problem, goal, options.monitor())
    warn_of_shortfalls(problem, goal, result, stacklevel=3)
    return result


def solve(problem: Problem, goal: Goal, monitor: Monitor) -> Result:
    if problem.is_batch and monitor.callback is not None:
        if problem.signals.shape[1] > 1:
            raise ValueError("callback needs one signal or joint=True; a batch has no one support")
        problem = replace(problem, joint=True)
    if not problem.is_batch:
        return result_from(run_core(problem, goal, monitor), problem.shape[1], joint=problem.joint)
    each_has_weights = problem.weights is not None and problem.weights.ndim == 2
    searching = goal.rule == "best_subset"
    if searching or (each_has_weights and not isinstance(problem.dictionary.matrix, Dense)):
        return _solve_one_by_one(problem, goal, monitor)
    return solve_batch(problem.with_shared_weights_in_matrix(), goal, monitor)


def run_core(problem: Problem, goal: Goal, monitor: Monitor, path: bool = False) -> dict[str, Any]:
    """One run, for one signal or for several with one support."""
    problem = problem.with_shared_weights_in_matrix()
    total = None if goal.k is None else min(goal.k, *problem.shape)
    propose = proposer(problem, goal) if goal.rule == "best_subset" else None
    with monitor.watching(total) as callback:
        solution = problem.core().solve(
            problem.block()[0],
            goal.options(),
            problem.threads,
            callback,
            propose,
            path,
            problem.errors,
        )
    problem.passed_over.add(solution["passed_over"])
    for fit in (solution, *solution["path"]):
        fit["coef"] = problem.narrowed(fit["coef"])
    return solution


def warn_if_passed_over(problem: Problem, stacklevel: int) -> bool:
    if (column := max(problem.passed_over, default=-1)) >= 0:
        cause = "an operator" if isinstance(problem.dictionary.matrix, MatrixFree) else "too large"
        warnings.warn(
            f"column {column} of M is so close to the chosen columns that it was passed over, "
            f"though it may fit y better. M is {cause}, so it cannot be read again in more "
            "precision: pass it as a dense array or with fewer columns, or subtract large offsets "
            "from its columns"
            + (", or use double precision" if np.finfo(problem.dtype).bits == 32 else ""),
            RuntimeWarning,
            stacklevel=stacklevel + 1,
        )
    return column >= 0


def warn_of_shortfalls(problem: Problem, goal: Goal, result: Result, stacklevel: int) -> None:
    if warn_if_passed_over(problem, stacklevel + 1):
        return
    asked = [
        f"{name}={getattr(goal, name):g}"
        for name in ("eps", "rtol")
        if getattr(goal, name) is not None
    ]
    missed = int(np.count_nonzero(result.stop_reason == "rank")) if asked else 0
    if missed:
        which = f" for {missed} of {len(result.rss)} signals" if result.support.ndim == 2 else ""
        warnings.warn(
            f"{' or '.join(asked)} was not reached{which}: no column left can lower the residual "
            '(stop_reason "rank")',
            RuntimeWarning,
            stacklevel=stacklevel + 1,
        )


def _solve_one_by_one(problem: Problem, goal: Goal, monitor: Monitor) -> Result:
    results = []
    count = problem.signals.shape[1]
    with monitor.counting(count, "signal") as move_to:
        for column in range(count):
            single = problem.column(column)
            if not np.isfinite(single.block()[0]).all():
                raise ValueError(f"y contains NaN or infinity (column {column} of y)")
            results.append(solve(single, goal, Monitor(monitor.label)))
            move_to(column + 1)
    return side_by_side(results)
