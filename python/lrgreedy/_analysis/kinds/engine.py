"""Runs the rules on any kind of solve."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.arrays import norm
from ..._common.goal import Goal
from ..._common.types import Array
from ..estimate import Estimate, Run, require_consistent, unit_of
from ..noise import exact_penalty, solve_at_checkpoints
from .cholesky import core_for
from .pair import LacksPrecision, Pair, Solve

# The penalty is found at every move if a refit takes no longer than this many nanoseconds, for
# each entry of x or over all rows to be freed.
_LINEAR_WORK = 400
_ALL_WORK = 2e8
_PROJECTIONS = 4


class _Source:
    """The methods of the core's SolvedProblem, whose norms are the caller's divided by `unit`."""

    retarget: Callable[[Array], None] | None = None

    def __init__(self, pair: Pair, solve: Solve, y: Array) -> None:
        self._pair, self._solve = pair, solve
        self.unit = unit_of(pair.Omega.times(solve(None, y)))
        self.y = y

    def diagonal(self) -> Array:
        return 1 - self._solve.leverages

    def block(self, rows: Array) -> Array:
        return self._pair.block(self._solve, rows).T

    def spread(self, rows: Array, values: Array) -> Array:
        z = np.zeros(self._pair.Omega.shape[0], values.dtype)
        z[rows] = values
        return z

    def estimate(self, with_data: bool, rows: Array, values: Array) -> tuple[Array, float]:
        y = self.y / self.unit if with_data else np.zeros(len(self.y))
        x = self._solve(self.spread(rows, values), y)
        penalty = self._solve.penalty
        cost = penalty * norm(y - self._pair.M.times(x)) ** 2 if penalty < math.inf else 0
        return self._pair.Omega.times(x), cost


@dataclass(frozen=True)
class Measured:
    """A pair with its y, as `solve_at_checkpoints` takes it."""

    pair: Pair
    y: Array
    precision: float  # of the numbers that were given

    @property
    def penalty_unit(self) -> float:
        return self.pair.penalty_unit

    def misfit(self, x: Array) -> float:
        return float(norm(self.y - self.pair.M.times(x)))

    def first_misfit(self, penalty: float) -> float:
        return self.misfit(self.pair.at(penalty)(None, self.y))

    def solve(self, goal: Goal, run: Run, penalty: float = math.inf) -> Estimate:
        solve = self.pair.at(penalty)
        source = _Source(self.pair, solve, self.y)
        solution = self._pursue(source, solve, goal, run)
        z = source.spread(solution["support"], solution["coef"] * source.unit)
        return self._estimate(solution, source, solve(z, self.y, solve.rounds + 1))

    def solve_with_each_move(self, goal: Goal, noise_norm: float, run: Run) -> Estimate:
        """Algorithm IX: after each move, y becomes the M x of the best x within `noise_norm`."""
        pair, source = self.pair, _Source(self.pair, self.pair.limit, self.y)
        penalty, x, held = pair.penalty_unit, self.y, None

        def retarget(freed: Array) -> None:
            nonlocal penalty, x, held
            if held == sorted(freed):
                return
            held, refitter = sorted(freed), pair.refitter(freed)

            def fit(weight: float) -> tuple[float, Array]:
                found = refitter(weight)(self.y)
                return self.misfit(found), found

            least = pair.least_penalty * pair.penalty_unit
            penalty, x = exact_penalty(fit, noise_norm, penalty, least, 1e12 * pair.penalty_unit)
            if penalty == least:  # each further fit to its own M x is nearer to an objective of 0
                project = refitter(least)
                for _ in range(_PROJECTIONS):
                    if self.misfit(flatter := project(pair.M.times(x))) > noise_norm:
                        break
                    x = flatter
            source.y = pair.M.times(x)

        source.retarget = retarget
        solution = self._pursue(source, pair.limit, goal, run)
        retarget(solution["support"])
        return self._estimate(solution, source, x)

    def _pursue(self, source: _Source, solve: Solve, goal: Goal, run: Run) -> dict[str, Any]:
        Omega = self.pair.Omega
        terms = norm(solve(None, self.y)) * math.sqrt(Omega.energy / Omega.shape[1])
        error = max(self.precision, solve.error if solve.is_precise else 0)
        return core_for(self.y.dtype).solve_analysis(
            source,
            Omega.shape[0],
            terms / source.unit * error / np.finfo(float).eps,
            goal.in_units(source.unit).options(),
            run.threads,
            run.in_units(source.unit),
        )

    def _estimate(self, solution: dict[str, Any], source: _Source, x: Array) -> Estimate:
        rows = self.pair.Omega.times(x)
        return Estimate.of(solution, source.unit, x[None], rows[None], self.misfit(x))


def solve(pair: Pair, y: Array, goal: Goal, noise_norm: float | None, run: Run) -> Estimate:
    """Raises `LacksPrecision` if y must be met exactly, and the pair cannot do that."""
    y = pair.M.signal(y)
    data = Measured(pair, y.astype(np.result_type(y, pair.dtype)), float(np.finfo(run.dtype).eps))
    limit = pair.limit
    unreachable = data.misfit(limit(None, data.y, limit.rounds + 1))
    if not limit.is_precise or unreachable > (noise_norm or math.inf):
        unreachable = min(unreachable, data.first_misfit(1e8 * pair.penalty_unit))
    if not limit.is_precise and not unreachable < (noise_norm or 0):
        raise LacksPrecision
    require_consistent(unreachable, y, noise_norm, run.dtype, "M has dependent rows")
    if noise_norm is None or noise_norm <= unreachable:
        return data.solve(goal, run)
    assert goal.k is not None
    freed = goal.k if goal.eps is None else min(goal.k, pair.Omega.shape[0] // 20)
    work = pair.refit_work(freed)
    if limit.is_precise and (work <= _LINEAR_WORK * pair.M.shape[1] or freed * work <= _ALL_WORK):
        return data.solve_with_each_move(goal, noise_norm, run)
    return solve_at_checkpoints(data, goal, noise_norm, run)
