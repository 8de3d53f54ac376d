"""The answers for every size up to a limit."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments, plan
from .._common.immutable import Immutable
from .._common.monitor import Callback, Monitor
from .._common.moves import STOP_REASONS
from .._common.system import require_memory
from .._common.types import Array, Indices, MatrixLike
from .goal import SynthesisGoal
from .options import SIZE_ONLY, Method, Options
from .prepare.inputs import Problem
from .result import Result, result_from, side_by_side
from .runs import (
    answers,
    checked_call,
    each_signal,
    require_one_support,
    run_core,
    solve,
    warn_if_passed_over,
    warn_of_shortfalls,
)


@dataclass(frozen=True, eq=False, repr=False)
class Path(Immutable):
    """What `path` returns: ``p[k]`` is the `Result` of the method for that k.

    Attributes
    ----------
    rss : ndarray, shape (k_max + 1,) or (k_max + 1, N)
        ``rss[k]`` is ``p[k].rss``. NaN below `k_min`.
    k_min : int
        The number of atoms in `include` and `init`. There is no result for a smaller k.
    timed_out : bool
        Whether `time_limit` ended the work on any size. The results from that size on say so too.
    """

    rss: Array
    k_min: int
    _results: tuple[Result, ...]  # from k_min on; the last one stands for all larger k
    timed_out: bool = False

    def __len__(self) -> int:
        return len(self.rss)

    def __getitem__(self, k: int) -> Result:
        size = operator.index(k) + (len(self) if k < 0 else 0)
        if not self.k_min <= size < len(self):
            raise IndexError(
                f"the path has results for k from {self.k_min} to {len(self) - 1}, not {k}"
            )
        return self._results[min(size - self.k_min, len(self._results) - 1)]

    def __iter__(self) -> Iterator[Result]:
        return (self[k] for k in range(self.k_min, len(self)))

    def __repr__(self) -> str:
        return f"Path(k from {self.k_min} to {len(self) - 1})"


def path(
    M: MatrixLike,
    y: ArrayLike,
    k_max: int,
    *,
    method: Method = "iolsr",
    eps: float | None = None,
    rtol: float | None = None,
    effort: float | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    certify: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Path:
    """Solve for every size from 0 to `k_max`.

    "omp", "fols" and "iolsr" pass through all their smaller answers, so they need one run per
    signal. The other methods, and `nonneg`, need a run for each size, and all of those share
    `time_limit`. If a run ends early, its result stands
    for all larger sizes, as it would in a call with that k.

    Parameters
    ----------
    k_max : int
        The largest size.
    method : str
        The name of a synthesis solver. The other arguments are that solver's.

    Returns
    -------
    Path

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> p = lrgreedy.path(np.eye(3), [1, 3, 2], k_max=3)
    >>> p.rss
    array([14.,  5.,  1.,  0.])
    >>> p[2].support
    array([1, 2])
    """
    return run_path(M, y, Options.among(locals(), k=k_max))


def run_path(M: MatrixLike, y: ArrayLike, options: Options) -> Path:
    """A whole call, with k_max as `options.k`."""
    k_max = arguments.count("k_max", options.k)
    problem, goal = checked_call(M, y, options.require_suited())
    require_memory(8.0 * k_max * problem.count, f"the rss of every size up to k_max={k_max}")
    monitor, least = options.monitor(), goal.least_size()
    if goal.rule in SIZE_ONLY or plan.is_long_path(problem.shape[1], k_max):
        problem = problem.reduced_if_tall(goal)

    def work(each: Problem) -> list[Result]:
        if goal.rule in SIZE_ONLY or goal.nonneg:
            sizes = range(least, max(min(k_max, goal.most_atoms(each.shape) + 1), least) + 1)
            return _run_for_each_size(each, goal, monitor, sizes)
        if each.is_batch:
            return _run_for_each_signal(each, goal, monitor, least)
        return _run_once(replace(each, is_one_run=True), goal, monitor)

    results = answers(problem, goal, monitor, work)
    warn_of_shortfalls(problem, goal, results[-1])

    rss = np.full((k_max + 1, *np.shape(results[0].rss)), np.nan)
    rss[least:] = results[-1].rss
    rss[least:][: len(results)] = [result.rss for result in results]
    return Path(rss, least, tuple(results), goal.deadline.timed_out)


def coefficient_path(M: MatrixLike, y: Array, options: Options) -> tuple[Array, Array]:
    """The x and the rss of `run_path`, by size, without the cost of whole results."""
    if options.method in SIZE_ONLY or options.nonneg or y.ndim > 1:
        whole = run_path(M, y, options)
        return np.array([whole[max(k, whole.k_min)].x for k in range(len(whole))]), whole.rss
    problem, goal = checked_call(M, y, options)
    assert goal.k is not None
    final = run_core(problem, goal, options.monitor(), path=True, as_table=True)
    warn_if_passed_over(problem)
    on_the_way, their_rss = final["table"]
    first, end = goal.start_size, min(_passed(len(their_rss), final), goal.k + 1)
    x = np.zeros((goal.k + 1, problem.shape[1]), final["coef"].dtype)
    rss = np.full(goal.k + 1, np.nan)
    x[first:end], rss[first:end] = problem.narrowed(on_the_way[first:end]), their_rss[first:end]
    later = max(first, end)
    x[later:, final["support"]], rss[later:] = final["coef"], final["rss"][0]
    return x, rss


def _passed(count: int, final: dict[str, Any]) -> int:
    """How many of the fits on the way are answers for sizes below that of the last one."""
    return min(count, max(count - 1, int(final["size"])))


def _run_for_each_size(
    problem: Problem, goal: SynthesisGoal, monitor: Monitor, sizes: range
) -> list[Result]:
    results: list[Result] = []
    quiet = replace(monitor, progress=monitor.progress and goal.certify)
    ends = {"callback"} if goal.rule in SIZE_ONLY else {"callback", "eps", "rtol", "exact", "rank"}
    with monitor.counting(sizes[-1], "size") as move_to:
        for k in sizes:
            # A size costs several times the one before, so an early one seldom uses its share.
            share = goal.one_of(min(sizes.stop - k, 3))
            result = solve(problem, replace(share, k=k), quiet)
            results.append(replace(result, timed_out=goal.deadline.timed_out))
            move_to(k)
            if set(np.ravel(results[-1].stop_reason)) <= ends:
                break
    return results


def _run_for_each_signal(
    problem: Problem, goal: SynthesisGoal, monitor: Monitor, least: int
) -> list[Result]:
    require_one_support(problem, monitor)
    paths = []
    for single, own, quiet in each_signal(problem, goal, monitor):
        results = _run_once(single, own, quiet)
        paths.append(results[least - own.start_size :] or results[-1:])
    return [
        side_by_side([results[min(i, len(results) - 1)] for results in paths])
        for i in range(max(map(len, paths)))
    ]


def _run_once(problem: Problem, goal: SynthesisGoal, monitor: Monitor) -> list[Result]:
    final = run_core(problem, goal, monitor, path=True)
    solutions = [
        _as_answer(fit, final, probes=goal.rule == "iolsr")
        for fit in final["path"][goal.start_size : _passed(len(final["path"]), final)]
    ]
    if STOP_REASONS[final["stop_reason"]] == "rank":  # with k = size, it is k that ends the run
        solutions.append({**final, "stop_reason": STOP_REASONS.index("k")})
    solutions.append(final)
    return [
        result_from(fit, problem.shape[1], joint=problem.joint, grouping=goal.grouping)
        for fit in solutions
    ]


def _as_answer(fit: dict[str, Any], final: dict[str, Any], probes: bool) -> dict[str, Any]:
    """Completes a fit on the way with its history. IOLSR would add an atom and take it back."""
    moves = fit["n_added"] + fit["n_removed"]
    if not probes:
        return {**fit, "history": [column[:moves] for column in final["history"]]}
    added, atoms, rss = (column[: moves + 1] for column in final["history"])
    history = np.append(added, False), np.append(atoms, atoms[-1]), np.append(rss, fit["rss"].sum())
    counts = {"n_added": fit["n_added"] + 1, "n_removed": fit["n_removed"] + 1}
    return {**fit, **counts, "history": history}
