"""`noise_norm`, for every kind of solve.

A bound on the misfit is a penalty on it, of a weight that depends on the freed rows. Algorithm IX
finds the weight after each move. Where a change of it costs too much for that, it is found again
only at checkpoints. Rows are then selected at a high weight: at the low one that the bound allows,
the first picks go wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from .._common.goal import Goal
from .._common.types import Array
from .estimate import Estimate, Run

# Weights, as multiples of `penalty_unit`.
_SELECTING = 2.5
_LEAST_REPLACING = 0.025
_LEAST = 1e-4
_MOST = 1e12

_CLOSE_ENOUGH = 0.998
_TIGHT = 1e-10
_GROWTH = 1.25

T = TypeVar("T")
Refit: TypeAlias = Callable[[float], tuple[float, Array]]
"""From a weight to the misfit and the fit."""


class Penalised(Protocol):
    """A problem that takes any weight of the misfit."""

    @property
    def penalty_unit(self) -> float:
        """The weight at which Omega and M count about the same."""

    def first_misfit(self, penalty: float) -> float:
        """With no row freed."""

    def pursue(self, goal: Goal, run: Run, penalty: float = ...) -> Estimate:
        """One run of the engine."""


def _exact_penalty(
    fit: Callable[[float], tuple[float, T]], bound: float, guess: float, limits: tuple[float, float]
) -> tuple[float, T]:
    """The least weight in the range whose misfit is within the bound, and its fit.

    One over the misfit is concave and nearly linear in the weight, so secants converge fast.
    """
    (least, most), low, high, met = limits, 0.0, math.inf, None
    penalty, last = min(max(guess, least), most), None
    for _ in range(60):
        misfit, answer = fit(penalty)
        if misfit <= bound or penalty == most:
            high, met = penalty, answer
            if penalty == least or misfit >= bound * (1 - _TIGHT):
                break
        else:
            low = penalty
        if low >= high * (1 - _TIGHT):
            break
        excess = bound * (1 - _TIGHT / 2) / max(misfit, 1e-30 * bound) - 1
        step = penalty * (0.5 if excess > 0 else 2)
        if last is not None:
            slope = (excess - last[1]) / (penalty - last[0])
            step = penalty - excess / slope if slope > 0 else -1
        if not low < step < high:
            step = math.sqrt(low) * math.sqrt(high) if low > 0 else high / 30
        last, penalty = (penalty, excess), min(max(step, least), most, 1e3 * penalty)
        if penalty == last[0]:
            break
    return (most, fit(most)[1]) if met is None else (high, met)


class EachMove:
    """Algorithm IX: the best fit within the bound, for each set of freed rows in turn."""

    def __init__(
        self,
        refit: Callable[[Array], Refit],
        bound: float,
        guess: float,
        limits: tuple[float, float],
    ) -> None:
        self._refit, self._bound, self._limits = refit, bound, limits
        self._freed: list[int] | None = None
        self.penalty = guess

    def __call__(self, freed: Array) -> Array:
        if self._freed != sorted(freed):
            found = _exact_penalty(self._refit(freed), self._bound, self.penalty, self._limits)
            self._freed, (self.penalty, self._fit) = sorted(freed), found
        return self._fit


def solve_at_checkpoints(problem: Penalised, goal: Goal, noise_norm: float, run: Run) -> Estimate:
    assert goal.k is not None
    scale = problem.penalty_unit
    refitting = Run(np.dtype(np.float64), run.threads)

    def meet_bound(selected: Estimate, guess: float) -> tuple[float, Estimate]:
        fixed = Goal("fols", goal.k, eps=math.inf, init=tuple(selected.freed.tolist()))

        def refit(penalty: float) -> tuple[float, Estimate]:
            estimate = problem.pursue(fixed, refitting, penalty)
            return estimate.misfit, estimate

        penalty, fit = _rough_penalty(refit, noise_norm, guess, scale)
        return penalty, replace(fit, history=selected.history, stop_reason=selected.stop_reason)

    def select(rule: str, k: int | None, penalty: float, start: Estimate | None) -> Estimate:
        init = goal.init if start is None else tuple(start.freed.tolist())
        estimate = problem.pursue(Goal(rule, k, init=init), run, penalty)
        return replace(estimate, history=(start.history if start else ()) + estimate.history)

    first = _rough_penalty(lambda t: (problem.first_misfit(t), None), noise_norm, scale, scale)[0]
    selecting = max(_SELECTING * scale, first)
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


def other_side(hypotenuse: float, other: float) -> float:
    """Of a right triangle: the part of a misfit that is within reach."""
    return math.sqrt(max(hypotenuse - other, 0)) * math.sqrt(hypotenuse + other)


def _rough_penalty(
    fit: Callable[[float], tuple[float, T]], bound: float, guess: float, scale: float
) -> tuple[float, T]:
    """For fits that take a whole run each, and may be far from the guess.

    Regula falsi on the logarithms. The misfit falls as the penalty rises.
    """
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
