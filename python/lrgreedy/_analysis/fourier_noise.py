"""`noise_norm` on the Fourier path.

A bound on the misfit is a penalty on it, of a weight that depends on the freed rows. Each change of
the weight costs a new factorisation, so it is found again only at checkpoints. Rows are selected
at a high weight: at the low one that the bound allows, the first picks go wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._common.goal import Goal
from .estimate import Estimate, Run
from .fourier_setup import FourierPair, Samples

# Weights, as multiples of the mean squared response of the filters.
_SELECTING = 2.5
_LEAST_REPLACING = 0.025
_LEAST = 1e-4
_MOST = 1e12

_CLOSE_ENOUGH = 0.998
_GROWTH = 1.25

T = TypeVar("T")


def solve_with_noise(
    pair: FourierPair, samples: Samples, goal: Goal, noise_norm: float, run: Run
) -> Estimate:
    assert goal.k is not None
    scale = pair.penalty_unit
    refitting = Run(np.dtype(np.float64), run.threads)

    def meet_bound(selected: Estimate, guess: float) -> tuple[float, Estimate]:
        fixed = Goal("fols", goal.k, eps=math.inf, init=tuple(selected.freed.tolist()))

        def refit(penalty: float) -> tuple[float, Estimate]:
            estimate = pair.solve(samples, fixed, refitting, penalty)
            return estimate.misfit, estimate

        penalty, fit = _least_penalty(refit, noise_norm, guess, scale)
        return penalty, replace(fit, history=selected.history, stop_reason=selected.stop_reason)

    def select(rule: str, k: int | None, penalty: float, start: Estimate | None) -> Estimate:
        init = goal.init if start is None else tuple(start.freed.tolist())
        estimate = pair.solve(samples, Goal(rule, k, init=init), run, penalty)
        return replace(estimate, history=(start.history if start else ()) + estimate.history)

    selecting = max(_SELECTING * scale, starting_penalty(pair, samples, noise_norm))
    size = goal.k if goal.eps is None else len(goal.init)
    fit = None
    while True:
        rule = "fols" if goal.rule == "galsr" and size < goal.k else goal.rule
        penalty, fit = meet_bound(select(rule, size, selecting, fit), selecting)
        if goal.eps is not None and fit.objective <= goal.eps and fit.stop_reason != "callback":
            return replace(fit, stop_reason="eps")
        if fit.stop_reason != "k" or size == goal.k:
            break
        if penalty <= _LEAST * scale:  # the bound allows an objective of 0
            return replace(fit, stop_reason="exact")
        size = min(goal.k, math.ceil(_GROWTH * size) + 8)
    if fit.stop_reason == "k" and goal.rule in {"galsr", "iolsr"}:
        replacing = max(penalty, _LEAST_REPLACING * scale)
        fit = meet_bound(select(goal.rule, goal.k, replacing, fit), replacing)[1]
    return fit


def starting_penalty(pair: FourierPair, samples: Samples, noise_norm: float) -> float:
    """The weight that meets the bound with no row freed."""

    def misfit(penalty: float) -> tuple[float, None]:
        return pair.misfit(samples, pair.filters(samples, penalty)[1]), None

    scale = pair.penalty_unit
    return _least_penalty(misfit, noise_norm, scale, scale)[0]


def _least_penalty(
    fit: Callable[[float], tuple[float, T]], bound: float, guess: float, scale: float
) -> tuple[float, T]:
    """Regula falsi on the logarithms. The misfit falls as the penalty rises."""
    low = _LEAST * scale
    low_misfit, answer = fit(low)
    if low_misfit <= bound:
        return low, answer
    high = max(guess, 4 * low)
    while True:
        high = math.inf if high > _MOST * scale else high
        misfit, answer = fit(high)
        if high == math.inf:
            return high, answer
        if misfit <= bound:
            break
        low, low_misfit, high = high, misfit, 4 * high * misfit / bound

    def excess(value: float) -> float:
        return math.log(max(value / bound, 1e-16) / math.sqrt(_CLOSE_ENOUGH))

    above, below, side = excess(low_misfit), excess(misfit), 0
    for _ in range(40):
        if misfit >= _CLOSE_ENOUGH * bound:
            break
        middle = low * (high / low) ** (above / (above - below))
        value, candidate = fit(middle)
        if value <= bound:  # halving the end that stays keeps it from staying for ever
            above /= 2 if side < 0 else 1
            high, below, misfit, answer, side = middle, excess(value), value, candidate, -1
        else:
            below /= 2 if side > 0 else 1
            low, above, side = middle, excess(value), 1
    return high, answer
