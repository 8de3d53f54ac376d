"""The way of a synthesis call to the core: as one run, or as a batch of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common import arguments, plan
from .._common.errors import ArgumentTypeError, LimitWarning, warn
from .._common.monitor import Monitor
from .._common.types import MatrixLike
from .._operators.norm_bounds import core_for_one_run, has_dear_norms
from .._operators.stored import Dense, Stored
from .batches import solve_batch
from .goal import SynthesisGoal, checked_goal
from .options import Options
from .plain import solve_plain
from .prepare import joint
from .prepare.common_part import without_common_part
from .prepare.inputs import Problem, checked_problem
from .prepare.offsets import without_offsets
from .proof.prove import moved_to, prove
from .result import Result, result_from, side_by_side
from .search.starts import needs_proposer, proposer


def run(M: MatrixLike, y: ArrayLike, options: Options) -> Result:
    """A whole call."""
    if (result := solve_plain(M, y, options)) is not None:
        return result
    problem, goal = checked_call(M, y, options)
    if goal.rule == "best_subset":
        problem = problem.reduced_if_tall(goal)
    monitor, problem = options.monitor(), replace(problem, is_one_run=not problem.is_batch)
    (result,) = answers(problem, goal, monitor, lambda each: [solve(each, goal, monitor)])
    warn_of_shortfalls(problem, goal, result)
    return replace(result, timed_out=True) if goal.deadline.timed_out else result


def checked_call(M: MatrixLike, y: ArrayLike, options: Options) -> tuple[Problem, SynthesisGoal]:
    problem = checked_problem(M, y, options)
    if options.groups is None and hasattr(M, "iloc"):
        prices = arguments.by_labels("penalty", options.penalty, getattr(M, "columns", None))
        options = options._replace(penalty=prices)
    goal = checked_goal(options, problem.shape[1], problem.count, joint=problem.joint)
    if goal.nonneg and problem.dtype.kind == "c":
        raise ArgumentTypeError("`nonneg` needs real data, but M or y is complex")
    if goal.grouping is not None:
        if not problem.M.has_cheap_columns:
            problem = problem.densified("groups")
        problem = problem.widened()  # single precision cannot tell which columns are dependent
    return problem if goal.total is None else without_common_part(problem.widened(), goal), goal


def answers(
    problem: Problem, goal: SynthesisGoal, monitor: Monitor, work: Callable[[Problem], list[Result]]
) -> list[Result]:
    """`work(problem)`, or the same from a form of the problem that the core takes better."""
    try:
        # In single precision the work may be done twice, which a callback would see.
        is_watched = monitor.callback is not None and np.finfo(problem.dtype).bits == 32
        if not is_watched and (offsets := without_offsets(problem, goal)) is not None:
            restored = [offsets.restored(result) for result in work(offsets.problem)]
            if None not in restored:
                return [result for result in restored if result is not None]
        return work(problem)
    except _core.BadColumn:
        if (cleared := problem.cleared(goal)) is None:
            raise
    return work(cleared)


def solve(problem: Problem, goal: SynthesisGoal, monitor: Monitor) -> Result:
    require_one_support(problem, monitor)
    if problem.is_batch and monitor.callback is not None and not goal.certify:
        problem = replace(problem, joint=True)
    if goal.certify and not problem.is_batch:
        return _certified(problem, goal, monitor)
    if not problem.is_batch:
        solution = run_core(problem, goal, monitor)
        result = result_from(
            solution, problem.shape[1], joint=problem.joint, grouping=goal.grouping
        )
        return result if goal.total is None else replace(result, history=None)
    if (
        needs_proposer(problem, goal)
        or goal.certify
        or goal.deadline.is_finite
        or goal.grouping is not None
        or (goal.has_masks and goal.init)
        or (problem.has_own_weights and not isinstance(problem.M, Dense))
    ):
        return _solve_one_by_one(problem, goal, monitor)
    return solve_batch(problem.with_shared_weights_in_matrix(), goal, monitor)


def require_one_support(problem: Problem, monitor: Monitor) -> None:
    if monitor.callback is not None and problem.is_batch and problem.count > 1:
        raise ValueError("callback needs one signal or joint=True; a batch has no one support")


def run_core(
    problem: Problem,
    goal: SynthesisGoal,
    monitor: Monitor,
    path: bool = False,
    as_table: bool = False,
) -> dict[str, Any]:
    """One run, for one signal or for several with one support."""
    problem = problem.with_shared_weights_in_matrix()
    grouping = goal.grouping
    total = None if goal.k is None or grouping else min(goal.k, goal.most_atoms(problem.shape))
    condenses = plan.condenses(problem.shape[0], problem.count) and joint.has_room_to_condense(
        problem
    )
    searched = joint.condensed(problem) if condenses else problem
    propose = proposer(searched, goal) if goal.rule == "best_subset" else None
    with monitor.watching(total) as callback:
        solution = _core_of(problem, goal).solve(
            searched.block()[0],
            goal.options(),
            problem.threads,
            grouping.reporting_columns(callback) if grouping and callback else callback,
            propose,
            path,
            searched.errors,
            as_table,
        )
    problem.passed_over.add(solution["passed_over"])
    goal.deadline.note(solution["timed_out"])
    for fit in (solution, *solution["path"]):
        if condenses:
            joint.refit(problem, goal, fit)
        fit["coef"] = problem.narrowed(fit["coef"])
        fit["size"] = len(grouping.chosen(fit["support"]) if grouping else fit["support"])
    return solution


def _core_of(problem: Problem, goal: SynthesisGoal) -> _core.Dictionary:
    """The greedy rules alone can do without most of an operator's norms."""
    is_greedy = goal.rule != "best_subset" and not goal.relaxed and goal.grouping is None
    if problem.is_one_run and is_greedy and has_dear_norms(problem.M, goal.k):
        return core_for_one_run(problem.M, problem.dtype, (*goal.include, *goal.init))
    return problem.core()


def warn_if_passed_over(problem: Problem) -> bool:
    if (column := max(problem.passed_over, default=-1)) >= 0:
        cause = "too large" if isinstance(problem.M, Stored) else "an operator"
        warn(
            LimitWarning(
                f"column {column} of M is so close to the chosen columns that it was passed over, "
                f"though it may fit y better. M is {cause}, so it cannot be read again in more "
                "precision: pass it as a dense array or with fewer columns, or subtract large "
                "offsets from its columns"
                + (", or use double precision" if np.finfo(problem.dtype).bits == 32 else "")
            )
        )
    return column >= 0


def warn_of_shortfalls(problem: Problem, goal: SynthesisGoal, result: Result) -> None:
    if warn_if_passed_over(problem):
        return
    tolerances = {"eps": goal.eps, "rtol": goal.rtol}
    asked = [f"{name}={value:g}" for name, value in tolerances.items() if value is not None]
    missed = int(np.count_nonzero(result.stop_reason == "rank")) if asked else 0
    if missed:
        which = (
            f" for {missed} of {np.size(result.rss)} signals" if result.support.ndim == 2 else ""
        )
        warn(
            LimitWarning(
                f"{' or '.join(asked)} was not reached{which}: no column left can lower the "
                'residual (stop_reason "rank")'
            )
        )


def each_signal(
    problem: Problem, goal: SynthesisGoal, monitor: Monitor
) -> Iterator[tuple[Problem, SynthesisGoal, Monitor]]:
    """With its own lists, and its share of the time. The progress shown is that of the signals."""
    quiet, count = replace(monitor, progress=False), problem.count
    with monitor.counting(count, "signal") as move_to:
        for column in range(count):
            yield problem.column(column), goal.of_signal(column).one_of(count - column), quiet
            move_to(column + 1)


def _solve_one_by_one(problem: Problem, goal: SynthesisGoal, monitor: Monitor) -> Result:
    results = [solve(*single) for single in each_signal(problem, goal, monitor)]
    return side_by_side(results, certify=goal.certify)


def _certified(problem: Problem, goal: SynthesisGoal, monitor: Monitor) -> Result:
    """The search, with at most half of the time, and then the proof, which may improve on it."""
    if problem.signals.ndim == 2:
        return _solve_one_by_one(problem, goal, monitor)
    found = solve(problem, replace(goal.one_of(2), certify=False), monitor)
    if found.stop_reason in {"exact", "callback"}:
        return replace(found, certified=found.stop_reason == "exact")
    proof = prove(problem.unreduced or problem, goal, found, monitor)
    if set(proof.support) != set(found.support):
        start = tuple(atom for atom in proof.support if atom not in goal.include)
        refit = SynthesisGoal(
            "fols", len(proof.support), include=goal.include, init=start, ridge=goal.ridge
        )
        try:
            better = solve(problem, refit, Monitor(monitor.label))
        except _core.DependentStart:  # the fit takes for dependent what the proof could tell apart
            return replace(found, lower_bound=min(proof.lower_bound, found.objective))
        if better.objective < found.objective:
            found = moved_to(found, better, goal.k)
    return replace(
        found, certified=proof.certified, lower_bound=min(proof.lower_bound, found.objective)
    )
