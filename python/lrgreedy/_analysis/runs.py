"""Checks a call of a greedy analysis solver, and runs it on the model's kind of solve."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import working_dtype
from .._common.goal import Goal
from .._common.monitor import Callback, Monitor
from .._common.system import require_memory, total_memory
from .._common.types import Array, Indices, MatrixLike
from .dense_setup import DensePair
from .edges import relaxed_start
from .estimate import Estimate, Run
from .fourier_setup import FourierPair, Sampled, Samples
from .given import Given, with_gaps
from .model import AnalysisModel, precise_pair
from .noise import solve_at_checkpoints
from .relaxation import Setting
from .result import AnalysisResult
from .waiting import reporting

if TYPE_CHECKING:
    from .kinds.pair import Pair

RULES = {"gap": "omp", "gals": "fols", "galsr": "galsr", "igals": "iolsr"}
"""The engine's name for each method."""

# Of the memory, for the factor of a run without a given size.
_FACTOR_SHARE = 0.5


class Options(NamedTuple):
    """As the caller gave them. `lrgreedy.galsr` says what each means."""

    method: str
    cosparsity: int | None
    k: int | None
    eps: float | None
    noise_norm: float | None
    init: Indices | str | None
    threads: int | None
    callback: Callback | None
    progress: bool


def run(
    M: MatrixLike | AnalysisModel | None, y: ArrayLike, Omega: MatrixLike | None, options: Options
) -> AnalysisResult:
    """A whole call. Its warnings name the caller of the function that called this."""
    method, init, eps = options.method, options.init, options.eps
    bound = arguments.tolerance("noise_norm", options.noise_norm)
    relaxed = isinstance(init, str) and bool(arguments.choice("init", init, ["relaxed"]))
    given, signal, shape = checked_data(method, M, y, Omega)
    dtype, rows = working_dtype(given.dtype, signal.dtype), given.Omega.shape[0]
    size = checked_size(rows, options.cosparsity, options.k)
    if size is None and (eps is None or method == "galsr"):
        allowed = "cosparsity or k" if method == "galsr" else "cosparsity, k or eps"
        raise ValueError(f"{method} needs a stopping rule: give {allowed}")
    start = tuple(arguments.indices("init", None if relaxed else init, rows))
    eps, threads = arguments.tolerance("eps", eps), arguments.thread_count(options.threads)
    monitor = Monitor(method, options.callback, options.progress)
    if not isinstance(M, AnalysisModel):
        M = AnalysisModel(given.M, given.Omega, progress=options.progress and given.is_large)
    pair = M._pair
    goal = Goal(RULES[method], size_within_memory(pair, size, rows, dtype), eps, init=start)
    if goal.k is not None and len(goal.init) > goal.k:
        raise ValueError(f"init is longer than k: {len(goal.init)} rows, but k={goal.k}")

    with monitor.watching(size) as watch:
        engine = Run(dtype, threads, watch)
        if isinstance(pair, FourierPair):
            samples = pair.samples(signal[None], dtype)
            samples.require_reachable(signal, bound, dtype)
            if relaxed:
                setting = Setting(engine.threads, noise_norm=bound)
                goal = replace(goal, init=relaxed_start(pair, samples, goal, setting))
            estimate = solve_fourier(pair, samples, goal, bound, engine)
        else:
            with reporting("set-up", options.progress and given.is_large):
                if relaxed:
                    from .splitting import relaxed_rows  # noqa: PLC0415 - it loads SciPy

                    goal = replace(goal, init=relaxed_rows(M._given(), signal, goal, bound))
                estimate = _solve(M, signal, goal, bound, engine)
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


def _solve(model: AnalysisModel, y: Array, goal: Goal, bound: float | None, run: Run) -> Estimate:
    pair = model._pair
    assert not isinstance(pair, FourierPair)
    if not isinstance(pair, DensePair):
        from .kinds.engine import solve  # noqa: PLC0415 - they load SciPy
        from .kinds.pair import LacksPrecision  # noqa: PLC0415

        try:
            return solve(pair, y, goal, bound, run)
        except LacksPrecision:
            pair = precise_pair(
                model._given(),
                "the rows of M are so nearly dependent that rounding would decide the x that "
                f"fits y this closely; give {'a larger' if bound else 'a'} noise_norm",
            )
    return pair.solve(y, goal, bound, run)


def solve_fourier(
    pair: FourierPair, samples: Samples, goal: Goal, noise_norm: float | None, run: Run
) -> Estimate:
    if noise_norm is not None and noise_norm > samples.unreachable:
        return solve_at_checkpoints(Sampled(pair, samples), goal, noise_norm, run)
    return pair.solve(samples, goal, run)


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


def size_within_memory(
    pair: FourierPair | DensePair | Pair, size: int | None, rows: int, dtype: np.dtype[Any]
) -> int:
    """`size` if its triangular factor fits, or without one the largest size that does."""
    entry = pair.engine_dtype(dtype).itemsize
    if size is None:
        return min(rows, math.isqrt(int(2 * _FACTOR_SHARE * total_memory()) // entry))
    require_memory(entry * size * size / 2, f"freeing k={size} rows", "is the cosparsity too low?")
    return size


def _warn_if_missed(estimate: Estimate, goal: Goal, capped: bool) -> None:
    if estimate.passed_over >= 0:
        warnings.warn(
            f"row {estimate.passed_over} of Omega was passed over for rounding's sake, and Omega "
            "has too many rows for more precision; scale its rows to like sizes",
            RuntimeWarning,
            stacklevel=4,
        )
    if goal.eps is None:
        return
    if estimate.stop_reason == "rank":
        cause = "no row left can lower the objective"
    elif estimate.stop_reason == "k" and capped:
        cause = f"more than {goal.k} freed rows would not fit in memory"
    else:
        return
    warnings.warn(f"eps={goal.eps:g} was not reached: {cause}", RuntimeWarning, stacklevel=4)
