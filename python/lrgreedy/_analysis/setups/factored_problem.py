"""Runs the rules on any factored set-up."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._common import plan
from ..._common.arrays import norm, unit_of
from ..._common.errors import LacksPrecision
from ..._common.goal import Goal
from ..._common.types import Array
from ..estimate import Estimate, Run
from ..noise import EachMove, Refit, solve_at_checkpoints
from .cholesky import core_for
from .setup import Problem

if TYPE_CHECKING:
    from .factored import FactoredSetup, Solve

_PROJECTIONS = 4


class _Source:
    """The methods of the core's SolvedProblem, whose norms are the caller's divided by `unit`."""

    retarget: Callable[[Array], None] | None = None

    def __init__(self, setup: FactoredSetup, solve: Solve, y: Array) -> None:
        self._setup, self._solve = setup, solve
        self.unit = unit_of(setup.Omega.times(solve(None, y)))
        self.y = y

    def diagonal(self) -> Array:
        return 1 - self._solve.leverages

    def block(self, rows: Array) -> Array:
        return self._setup.block(self._solve, rows).T

    def spread(self, rows: Array, values: Array) -> Array:
        z = np.zeros(self._setup.Omega.shape[0], values.dtype)
        z[rows] = values
        return z

    def estimate(self, with_data: bool, rows: Array, values: Array) -> tuple[Array, float]:
        y = self.y / self.unit if with_data else np.zeros(len(self.y))
        x = self._solve(self.spread(rows, values), y)
        penalty = self._solve.penalty
        cost = penalty * norm(y - self._setup.M.times(x)) ** 2 if penalty < math.inf else 0
        return self._setup.Omega.times(x), cost


class FactoredProblem(Problem):
    """Raises `LacksPrecision` if y must be met more closely than the factors can."""

    def __init__(self, setup: FactoredSetup, y: Array, dtype: np.dtype[Any]) -> None:
        self.setup, self.y, self.penalty_unit = setup, y, setup.penalty_unit
        self.size, self.precision = float(norm(y)), float(np.finfo(dtype).eps)
        self.unreachable = self.misfit(setup.limit(None, y, setup.limit.rounds + 1))

    def require_reachable(self, noise_norm: float | None) -> None:
        is_precise = self.setup.limit.is_precise
        if not is_precise or self.unreachable > (noise_norm or math.inf):
            self.unreachable = min(self.unreachable, self.first_misfit(1e8 * self.penalty_unit))
        if not is_precise and not self.unreachable < (noise_norm or 0):
            raise LacksPrecision
        super().require_reachable(noise_norm)

    def misfit(self, x: Array) -> float:
        return float(norm(self.y - self.setup.M.times(x)))

    def first_misfit(self, penalty: float) -> float:
        return self.misfit(self.setup.at(penalty)(None, self.y))

    def pursue(self, goal: Goal, run: Run, penalty: float = math.inf) -> Estimate:
        solve = self.setup.at(penalty)
        source = _Source(self.setup, solve, self.y)
        solution = self._pursue(source, solve, goal, run)
        z = source.spread(solution["support"], solution["coef"] * source.unit)
        return self._estimate(solution, source, solve(z, self.y, solve.rounds + 1))

    def pursue_within(self, noise_norm: float, goal: Goal, run: Run) -> Estimate:
        assert goal.k is not None
        setup, (p, n) = self.setup, self.setup.Omega.shape
        freed = goal.k if goal.eps is None else min(goal.k, p // 20)
        if not (
            setup.limit.is_precise and plan.refits_each_move(setup.refit_work(freed), n, freed)
        ):
            return solve_at_checkpoints(self, goal, noise_norm, run)
        source, least = _Source(setup, setup.limit, self.y), setup.least_penalty * self.penalty_unit

        def refit(freed: Array) -> Refit:
            refitter = setup.refitter(freed)

            def fit(penalty: float) -> tuple[float, Array]:
                x = (project := refitter(penalty))(self.y)
                # Each further fit to its own M x is nearer to an objective of 0.
                for _ in range(_PROJECTIONS if penalty == least else 0):
                    if self.misfit(flatter := project(setup.M.times(x))) > noise_norm:
                        break
                    x = flatter
                return self.misfit(x), x

            return fit

        best = EachMove(refit, noise_norm, self.penalty_unit, (least, 1e12 * self.penalty_unit))
        source.retarget = lambda freed: setattr(source, "y", setup.M.times(best(freed)))
        solution = self._pursue(source, setup.limit, goal, run)
        return self._estimate(solution, source, best(solution["support"]))

    def _pursue(self, source: _Source, solve: Solve, goal: Goal, run: Run) -> dict[str, Any]:
        Omega = self.setup.Omega
        terms = norm(solve(None, self.y)) * math.sqrt(Omega.energy / Omega.shape[1])
        error = max(self.precision, solve.error if solve.is_precise else 0)
        return core_for(self.y.dtype).solve_analysis(
            source,
            Omega.shape[0],
            terms / source.unit * error / np.finfo(float).eps,
            *run.arguments(goal, source.unit),
        )

    def _estimate(self, solution: dict[str, Any], source: _Source, x: Array) -> Estimate:
        rows = self.setup.Omega.times(x)
        return Estimate.of(solution, source.unit, x[None], rows[None], self.misfit(x))
