"""Checks an analysis call, and runs it on the dense or the Fourier path."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import numeric, real_dtype, require_finite, working_dtype
from .._common.goal import Goal
from .._common.monitor import Callback, Monitor
from .._common.system import require_memory, total_memory
from .._common.types import Array, Indices, MatrixLike
from .dense_setup import DensePair
from .edges import relaxed_start
from .estimate import Estimate, Run
from .fourier_noise import solve_with_noise
from .fourier_setup import FourierPair, Samples
from .model import AnalysisModel
from .relaxation import Setting
from .result import AnalysisResult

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
    M: MatrixLike | AnalysisModel, y: ArrayLike, Omega: MatrixLike | None, options: Options
) -> AnalysisResult:
    """A whole call. Its warnings name the caller of the function that called this."""
    method, init, eps = options.method, options.init, options.eps
    model = _as_model(method, M, Omega)
    pair = model._pair
    signal = _checked_signal(y, model)
    dtype = working_dtype(model._dtype, signal.dtype)
    bound = arguments.tolerance("noise_norm", options.noise_norm)
    relaxed = isinstance(init, str) and bool(arguments.choice("init", init, ["relaxed"]))
    if relaxed and isinstance(pair, DensePair):
        raise ValueError('init="relaxed" needs a FourierSampling with a FilterBank')
    size = checked_size(model.n_rows, options.cosparsity, options.k)
    if size is None and (eps is None or method == "galsr"):
        allowed = "cosparsity or k" if method == "galsr" else "cosparsity, k or eps"
        raise ValueError(f"{method} needs a stopping rule: give {allowed}")
    goal = Goal(
        RULES[method],
        size_within_memory(pair, size, model.n_rows, dtype),
        arguments.tolerance("eps", eps),
        init=tuple(arguments.indices("init", None if relaxed else init, model.n_rows)),
    )
    if goal.k is not None and len(goal.init) > goal.k:
        raise ValueError(f"init is longer than k: {len(goal.init)} rows, but k={goal.k}")

    with Monitor(method, options.callback, options.progress).watching(size) as watch:
        engine = Run(dtype, arguments.thread_count(options.threads), watch)
        if isinstance(pair, DensePair):
            estimate = pair.solve(signal, goal, bound, engine)
        else:
            samples = pair.samples(signal[None], dtype)
            samples.require_reachable(signal, bound, dtype)
            if relaxed:
                setting = Setting(engine.threads, noise_norm=bound)
                goal = replace(goal, init=relaxed_start(pair, samples, goal, setting))
            estimate = solve_fourier(pair, samples, goal, bound, engine)
    _warn_if_missed(estimate, goal, capped=size is None)

    x = estimate.x[0]
    return AnalysisResult(
        x.astype(np.result_type(dtype, np.complex64) if np.iscomplexobj(x) else real_dtype(dtype)),
        estimate.freed,
        estimate.objective,
        estimate.misfit,
        estimate.n_added,
        len(estimate.history) - estimate.n_added,
        estimate.history,
        estimate.stop_reason,
        model.n_rows,
    )


def solve_fourier(
    pair: FourierPair, samples: Samples, goal: Goal, noise_norm: float | None, run: Run
) -> Estimate:
    if noise_norm is not None and noise_norm > samples.unreachable:
        return solve_with_noise(pair, samples, goal, noise_norm, run)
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
    pair: FourierPair | DensePair, size: int | None, rows: int, dtype: np.dtype[Any]
) -> int:
    """`size` if its triangular factor fits, or without one the largest size that does."""
    entry = pair.engine_dtype(dtype).itemsize
    if size is None:
        return min(rows, math.isqrt(int(2 * _FACTOR_SHARE * total_memory()) // entry))
    require_memory(entry * size * size / 2, f"freeing k={size} rows", "is the cosparsity too low?")
    return size


def _as_model(
    method: str, M: MatrixLike | AnalysisModel, Omega: MatrixLike | None
) -> AnalysisModel:
    if isinstance(M, AnalysisModel):
        if Omega is not None:
            raise TypeError("an AnalysisModel already holds Omega; leave it out")
        return M
    if Omega is None:
        raise TypeError(f"{method} needs Omega, unless M is an AnalysisModel")
    return AnalysisModel(M, Omega)


def _checked_signal(y: ArrayLike, model: AnalysisModel) -> Array:
    signal = numeric("y", y)
    m, n = model.shape
    if signal.shape not in {(m,), (m, 1)}:
        whole = isinstance(model._pair, FourierPair) and signal.size == n
        hint = "; pass only the samples, kspace[mask]" if whole else ""
        raise ValueError(
            f"y must be one signal of length {m}, the rows of M; got {signal.size} entries, "
            f"in shape {signal.shape}{hint}"
        )
    require_finite("y", signal)
    return signal.reshape(m)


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
