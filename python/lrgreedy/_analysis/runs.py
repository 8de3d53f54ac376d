"""Checks a call of a greedy analysis solver, and runs it on the model's set-up."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import working_dtype
from .._common.errors import LacksPrecision, LimitWarning, warn
from .._common.goal import Goal
from .._common.monitor import Monitor
from .._common.system import require_memory, total_memory
from .._common.types import Array, MatrixLike
from .._common.waiting import reporting
from .estimate import Estimate, Run
from .given import Given, with_gaps
from .model import AnalysisModel
from .relaxation.edges import find_edges
from .relaxation.fourier import Setting
from .relaxation.products import ProductRelaxation
from .relaxation.stages import Target
from .result import AnalysisResult
from .setups.choice import precise_setup
from .setups.fourier import Samples
from .setups.setup import Problem, Setup

RULES = {"gap": "omp", "gals": "fols", "galsr": "galsr", "igals": "iolsr"}
"""The engine's name for each method."""

# Of the memory, for the factor of a run without a given size.
_FACTOR_SHARE = 0.5


def run(
    method: str, M: Any, y: ArrayLike, Omega: Any, *, init: Any, progress: bool, **options: Any
) -> AnalysisResult:
    """A whole call. `lrgreedy.galsr` says what the arguments mean."""
    bound, eps = (arguments.tolerance(name, options[name]) for name in ("noise_norm", "eps"))
    relaxed = isinstance(init, str) and bool(arguments.choice("init", init, ["relaxed"]))
    given, signal, shape = checked_data(method, M, y, Omega)
    dtype, rows = working_dtype(given.dtype, signal.dtype), given.Omega.shape[0]
    size = checked_size(rows, options["cosparsity"], options["k"])
    if size is None and (eps is None or method == "galsr"):
        allowed = "cosparsity or k" if method == "galsr" else "cosparsity, k or eps"
        raise ValueError(f"{method} needs a stopping rule: give {allowed}")
    start = tuple(arguments.indices("init", None if relaxed else init, rows))
    threads = arguments.thread_count(options["threads"])
    monitor = Monitor(method, options["callback"], progress)
    if not isinstance(M, AnalysisModel):
        M = AnalysisModel(given.M, given.Omega, progress=progress and given.is_large)
    shows_steps = progress and given.is_large and M._setup.kind != "Fourier"
    goal = Goal(RULES[method], size_within_memory(M._setup, size, rows, dtype), eps, init=start)
    if goal.k is not None and len(goal.init) > goal.k:
        raise ValueError(f"init is longer than k: {len(goal.init)} rows, but k={goal.k}")

    with monitor.watching(size) as watch, reporting("set-up", shows_steps):
        engine, given = Run(dtype, threads, watch), M._given()

        def solve(problem: Problem) -> Estimate:
            problem.require_reachable(bound)
            if not relaxed:
                return problem.solve(goal, engine, bound)
            start = _relaxed_start(problem, given, signal, goal, Setting(threads, noise_norm=bound))
            return problem.solve(replace(goal, init=start), engine, bound)

        try:
            estimate = solve(M._setup.bind(signal, dtype))
        except LacksPrecision:
            refusal = ValueError(
                "the rows of M are so nearly dependent that rounding would decide the x that "
                f"fits y this closely; give {'a larger' if bound else 'a'} noise_norm"
            )
            estimate = solve(precise_setup(given, refusal).bind(signal, dtype))
    _warn_if_missed(estimate, goal, capped=size is None)
    return estimate.result(shape, dtype, rows)


def checked_data(
    method: str, M: MatrixLike | AnalysisModel | None, y: ArrayLike, Omega: MatrixLike | None
) -> tuple[Given, Array, tuple[int, ...]]:
    """M and Omega, y as a vector without gaps, and the shape of x."""
    if isinstance(M, AnalysisModel):
        if Omega is not None:
            raise TypeError("an AnalysisModel already holds Omega; leave it out")
        given = M._given()
    elif Omega is None:
        raise TypeError(f"{method} needs Omega, unless M is an AnalysisModel")
    elif M is None:
        return with_gaps(y, Omega)
    else:
        given = Given.of(M, Omega)
    return given, *given.checked_signal(y)


def checked_size(rows: int, cosparsity: object, k: object) -> int | None:
    if cosparsity is not None and k is not None:
        raise ValueError("give cosparsity or k, not both: k = p - cosparsity")
    if cosparsity is None and k is None:
        return None
    name = "k" if cosparsity is None else "cosparsity"
    count = arguments.count(name, k if cosparsity is None else cosparsity)
    if count > rows:
        raise ValueError(f"{name} must be at most the {rows} rows of Omega, got {count}")
    return count if cosparsity is None else rows - count


def size_within_memory(setup: Setup, size: int | None, rows: int, dtype: np.dtype[Any]) -> int:
    """`size` if its triangular factor fits, or without one the largest size that does."""
    entry = setup.engine_dtype(dtype).itemsize
    if size is None:
        return min(rows, math.isqrt(int(2 * _FACTOR_SHARE * total_memory()) // entry))
    require_memory(entry * size * size / 2, f"freeing k={size} rows", "is the cosparsity too low?")
    return size


def _warn_if_missed(estimate: Estimate, goal: Goal, capped: bool) -> None:
    if estimate.passed_over >= 0:
        warn(
            LimitWarning(
                f"row {estimate.passed_over} of Omega was passed over for rounding's sake, and "
                "Omega has too many rows for more precision; scale its rows to like sizes"
            )
        )
    if goal.eps is None:
        return
    if estimate.stop_reason == "rank":
        cause = "no row left can lower the objective"
    elif estimate.stop_reason == "k" and capped:
        cause = f"more than {goal.k} freed rows would not fit in memory"
    else:
        return
    warn(LimitWarning(f"eps={goal.eps:g} was not reached: {cause}"))


def _relaxed_start(
    problem: Problem, given: Given, y: Array, goal: Goal, setting: Setting
) -> tuple[int, ...]:
    """The largest rows, and no more than k."""
    if isinstance(problem, Samples):
        return find_edges(problem, setting).start(goal, problem.unit)
    M, Omega = given.linear()
    relaxation = ProductRelaxation(M, Omega.stored(), M.signal(y))
    if setting.noise_norm:
        relaxation.approach(Target(noise_norm=setting.noise_norm))
    else:
        relaxation.run_without_noise(4)
    for _ in range(1 if setting.noise_norm else 5):
        relaxation.resume(relaxation.x)
    return tuple(np.argsort(-relaxation.sizes)[: min(goal.k or 0, relaxation.kept)].tolist())
