"""The way of one signal to the core's sampler."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from ... import _core
from ..._common import plan
from ..._common.types import Array
from ..goal import SynthesisGoal
from ..groups import Grouping
from ..options import Costs
from ..prepare.inputs import Problem
from . import prior
from .prior import Prior
from .start import find_start

_ERROR = 0.002  # the standard error of a probability at which an effort of 1 is content


@dataclass(frozen=True)
class Sampler:
    """`freedom` is the number of independent rows. About so many `draws` of x are kept."""

    prior: Prior
    seed: int
    freedom: float
    draws: int = 0

    def run(
        self, problem: Problem, goal: SynthesisGoal, report: Callable[[float], None] | None
    ) -> dict[str, Any]:
        """For one signal in double precision, whose weights are in the matrix.

        `report` gets the share of the work that is done.
        """
        self._require_rows(problem)
        signal, n = problem.block()[0], problem.shape[1]
        shares = self.prior.shares(n, goal.grouping)
        of_columns, include, exclude = self._atoms(problem, goal, shares)
        held = np.isin(goal.grouping.of_columns if goal.grouping else np.arange(n), goal.include)
        if self.prior.noise_std is None and not signal.any():
            return {
                "x": np.zeros(n),
                "std": np.zeros(n),
                "probability": held * 1.0,
                "noise_std": 0.0,
                "error": 0.0,
                "draws": (np.zeros(0), np.zeros(0, int), np.zeros(2, int)),
                "alike": [],
            }
        members = np.unique(of_columns, return_index=True)[1]
        is_free, tilts = np.ones(len(members), bool), np.zeros(len(members))
        is_free[include] = is_free[exclude] = False
        log_odds, tilts[is_free] = prior.log_odds(shares[members[is_free]])
        free = len(log_odds)
        grouping = Grouping.checked(of_columns, n) if goal.grouping else None
        search = SynthesisGoal(
            "iolsr",
            None,
            include=tuple(include.tolist()),
            exclude=tuple(exclude.tolist()),
            grouping=grouping,
            deadline=goal.deadline,
            costs=Costs(-2 * tilts, max(int(self.freedom), 1)) if tilts.any() else None,
        )
        start = find_start(problem, search, self.prior, log_odds, self.freedom)
        flips = goal.effort * (_usual_flips(free) + 100 * len(start.atoms))
        is_inferred, is_apart = self.prior.ridge is None, np.isin(include, of_columns[held])
        enumerates = not is_inferred and plan.enumerates_supports(
            free, n - len(exclude), goal.deadline
        )
        request = SimpleNamespace(  # the fields of the core's SupportModel and Sampling
            groups=of_columns if grouping else np.zeros(0, int),
            include=np.r_[include[is_apart], include[~is_apart]],
            exclude=exclude,
            log_odds=log_odds,
            tilts=tilts[: None if tilts.any() else 0],
            freedom=self.freedom,
            noise_std=start.assumed_noise,
            ridge=start.ridge,
            own_ridges=np.array(prior.OWN_RIDGES if is_inferred else ()),
            own_chances=np.array(prior.OWN_CHANCES if is_inferred else ()),
            apart=is_inferred * int(is_apart.sum()),
            rise=prior.RISE,
            fall=prior.FALL,
            tail=prior.TAIL,
            spread=(start.noise / start.assumed_noise) ** 2 if start.assumed_noise else 1,
            start=start.atoms[: 0 if enumerates else None],
            exchanges=start.exchanges,
            enumerates=enumerates,
            seed=self.seed,
            flips=int(min(flips, 2.0**59)),
            error=_ERROR / math.sqrt(goal.effort) if goal.effort else math.inf,
            draws=self.draws,
            seconds=goal.deadline.seconds,
        )
        count = None if report is None else lambda done: report(done / max(flips, 1))
        found = _core.sample(problem.core(), signal, request, problem.threads, count)
        if start.assumed_noise:
            found["noise_std"] = start.noise
        if not enumerates and goal.deadline.cuts_short():
            # Chains that have hardly left their common start agree in vain.
            found["error"] = max(found["error"], found["flips"] ** -0.5)
        found["probability"][include] = 1
        found["probability"] = np.where(held, 1, np.minimum(found["probability"][of_columns], 1))
        return found

    def _require_rows(self, problem: Problem) -> None:
        if self.prior.noise_std is None and self.freedom <= (1 if problem.dtype.kind == "c" else 2):
            raise ValueError(
                "there are too few rows to infer the noise from: pass more, or give noise_std"
            )

    def _atoms(
        self, problem: Problem, goal: SynthesisGoal, shares: Array
    ) -> tuple[Array, Array, Array]:
        """The atom of each column, and the atoms that are always and never used.

        A column that is excluded or 0 is an atom by itself, which is never used.
        """
        unused = problem.core().norms(problem.threads) == 0
        n = len(unused)
        given = goal.grouping.of_columns if goal.grouping else np.arange(n)
        unused |= (shares == 0) & ~np.isin(given, goal.include)
        unused[goal.excluded_columns()] = True
        of_columns = given
        if goal.grouping:
            apart = np.where(unused, n + np.arange(n), given)
            of_columns = np.unique(apart, return_inverse=True)[1]
        held = ~unused & (np.isin(given, goal.include) | (shares == 1))
        return of_columns, np.unique(of_columns[held]), of_columns[unused]


def _usual_flips(atoms: int) -> float:
    """Every flip weighs all atoms, so more atoms need no more flips. With few, flips are cheap.
    With many, M leaves the caches, and fewer flips keep the time in proportion."""
    atoms = max(atoms, 1)
    return min(12_000 + 1e5 / atoms, 24_000) * min(max((2000 / atoms) ** 0.4, 0.35), 1)
