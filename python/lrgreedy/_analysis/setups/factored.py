"""The set-ups for large problems. Each can apply S, the inverse of Omega* Omega + penalty M* M."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._common.arrays import norm
from ..._common.errors import LacksPrecision
from ..._common.types import Array
from ..._operators.convert import in_double
from ..._operators.linear import Linear, blocks, units
from .factored_problem import FactoredProblem
from .setup import Problem, Setup

_ENOUGH = 1e-10  # the relative error at which refinement ends
_USABLE = 1e-7
_MOST_ROUNDS = 8


@dataclass(frozen=True)
class Factor:
    """S for one penalty, which may be infinite. Refinement makes up for small errors."""

    solve: Callable[[Array, Array], Array]
    """For columns z and y, the x with the least |Omega x - z|^2 + penalty |y - M x|^2."""
    leverages: Callable[[], Array]
    """The diagonal of Omega S Omega*."""


class FactoredSetup(Setup):
    """A kind gives `factor` and `refit_work`, and may improve on the rest."""

    least_penalty = 1e-8  # in units of `penalty_unit`; a refit at less has no digits

    def __init__(self, M: Linear, Omega: Linear) -> None:
        self.M, self.Omega = M, Omega
        self.dtype = np.result_type(M.dtype, Omega.dtype)
        if not (0 < M.energy < math.inf and 0 < Omega.energy < math.inf):
            raise LacksPrecision
        self.penalty_unit = Omega.energy / M.shape[1] / (M.energy / min(M.shape))
        self._last: Solve | None = None

    @abstractmethod
    def factor(self, penalty: float) -> Factor: ...

    @abstractmethod
    def refit_work(self, freed: int) -> float:
        """The rough time, in nanoseconds, of one call of what `refitter` returns."""

    def engine_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return np.result_type(dtype, self.dtype)

    def bind(self, y: Array, dtype: np.dtype[Any]) -> Problem:
        y = self.M.signal(y)
        return FactoredProblem(self, y.astype(np.result_type(y, self.dtype)), dtype)

    def operators(self) -> tuple[Any, Any]:
        return self.M.source(), self.Omega.source()

    def __getstate__(self) -> dict[str, Any]:
        """Factors are made again on loading, so that a pickle holds only the operators."""
        return dict(zip(("M", "Omega"), self.operators(), strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, in_double("M", state["M"]), in_double("Omega", state["Omega"]))

    @cached_property
    def limit(self) -> Solve:
        """Without noise."""
        return Solve(self, math.inf)

    def at(self, penalty: float) -> Solve:
        if penalty == math.inf:
            return self.limit
        last = self._last
        if last is None or last.penalty != penalty:
            self._last = None  # so that two factors are not held at once
            self._last = last = Solve(self, penalty)
        return last

    def require_determined(self) -> None:
        if not (self.limit.is_precise or self.at(self.penalty_unit).is_precise):
            raise LacksPrecision

    def block(self, solve: Solve, rows: Array) -> Array:
        """Omega S Omega* on these rows."""
        p = self.Omega.shape[0]
        parts = blocks(len(rows), max(p, *self.M.shape))
        found = [self.Omega.times(solve(units(p, rows[part])))[rows] for part in parts]
        return np.hstack(found) if found else np.zeros((0, 0))

    def refitter(self, freed: Array) -> Callable[[float], Callable[[Array], Array]]:
        """For a penalty, and then for y, the best x that ignores the rows `freed`."""

        def at_penalty(penalty: float) -> Callable[[Array], Array]:
            solve = self.at(penalty)
            inverse = np.linalg.inv(np.eye(len(freed)) - self.block(solve, freed))

            def step(z: Array, y: Array) -> Array:
                x = solve(z, y)
                more = np.zeros(z.shape, x.dtype)
                more[freed] = inverse @ self.Omega.times(x)[freed]
                return np.asarray(x + solve(more))

            return self.refined(step, freed)

        return at_penalty

    def refined(
        self, step: Callable[[Array, Array], Array], freed: Array
    ) -> Callable[[Array], Array]:
        """Repeats a solve without the rows `freed` on what it leaves."""

        def fit(y: Array) -> Array:
            x = step(np.zeros(self.Omega.shape[0]), y)
            for _ in range(_MOST_ROUNDS):
                z = -self.Omega.times(x)
                z[freed] = 0
                change = step(z, y - self.M.times(x))
                x += change
                if norm(change) <= _USABLE * norm(x):
                    break
            return x

        return fit


class Solve:
    """A factor with the rounds of refinement that a trial on a known x shows it to need."""

    def __init__(self, setup: FactoredSetup, penalty: float) -> None:
        self._M, self._Omega, self.penalty = setup.M, setup.Omega, penalty
        self._dtype = setup.dtype
        self._factor = setup.factor(penalty)
        known = np.random.default_rng(0).standard_normal(setup.M.shape[1])
        z, y = self._Omega.times(known), self._M.times(known)
        self.error, self.rounds = math.inf, 1
        for rounds in range(1, _MOST_ROUNDS + 1):
            with np.errstate(all="ignore"):
                error = float(norm(self(z, y, rounds) - known) / norm(known))
                if penalty == math.inf:
                    error = max(error, norm(y - self._M.times(self(None, y, rounds))) / norm(y))
            if not error < self.error / 4:
                break
            self.error, self.rounds = error, rounds
            if error <= _ENOUGH:
                break

    @property
    def is_precise(self) -> bool:
        return self.error <= _USABLE

    @cached_property
    def leverages(self) -> Array:
        return self._factor.leverages()

    def __call__(self, z: Array | None, y: Array | None = None, rounds: int = 0) -> Array:
        """None stands for zeros. With an infinite penalty, rounds add up the misfits."""
        like = y if z is None else z
        assert like is not None
        z = np.zeros((self._Omega.shape[0], *like.shape[1:])) if z is None else z
        y = np.zeros((self._M.shape[0], *like.shape[1:])) if y is None else y
        x = self._factor.solve(z, y)
        multipliers: Any = 0
        for _ in range((rounds or self.rounds) - 1):
            misfit = y - self._M.times(x)
            multipliers = multipliers + misfit if self.penalty == math.inf else 0
            x = x + self._factor.solve(z - self._Omega.times(x), misfit + multipliers)
        return x
