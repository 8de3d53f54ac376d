"""Finds the rows to free with the relaxation, for the greedy rules to start from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._common.goal import Goal
from ..._common.types import Array
from ..._common.waiting import tick
from ..._operators.public import FilterBank
from ..estimate import Estimate, Run
from ..setups.fourier import FourierSetup, Samples
from .fourier import FourierRelaxation, Setting
from .stages import Stage

# Each search goes on from the one before. Few samples call for a high threshold and patience.
_QUICK = Stage(1, 2, 40, 1.7), Stage(0.5, 1, 30)
_PATIENT = Stage(1, 3, 100, 1.7), Stage(0.5, 3, 150, 1.7), Stage(0, 3, 250, 1.7)
_ANNEALING = Stage(0, 8, 300, 1.8), Stage(0, 5, 300, 1.8), Stage(0, 3, 300, 1.8)
_SETTLING = Stage(0, 1, 30, 1)
_SHARPENING = Stage(0, 0.3, 20, 1), Stage(0, 0.1, 20, 1)

_MOST_ROWS = 12_000  # their factorisation takes half a minute
_CHEAP_ROWS = 5_000
_SPARSE_TAIL = 3e-4
_CLEARLY_SPARSE_TAIL = 5e-6
_ABOVE_TAIL = 1000
_AS_GOOD_AS_EXACT = 1e-9  # of the energy of Omega x
_ROUNDING = 1e-22
_PATIENCE = 32  # moves


def _most_rows(setup: FourierSetup) -> int:
    """So few rows leave fewer unknowns than samples, so that an exact fit is evidence."""
    known = int(np.count_nonzero(setup.weights))
    return min(int(0.8 * len(setup.Omega.filters) * known), setup.Omega.shape[0] // 2, _MOST_ROWS)


@dataclass(frozen=True)
class Edges:
    """The rows of Omega by the size that the relaxation gives them."""

    relaxation: FourierRelaxation
    rows: Array  # largest first
    energies: Array  # in that order, and in the units of the samples
    tail: float  # the share of the energy that lies beyond the `most` rows that may be freed
    most: int
    count: int  # of the rows that stand out from that tail

    @staticmethod
    def of(relaxation: FourierRelaxation, most: int) -> Edges:
        energies = relaxation.Omega._row_energies(relaxation.images())
        rows = np.argsort(-energies)
        energies = energies[rows]
        level = max(_ABOVE_TAIL * energies[most:].mean(), 1e-10 * energies[0])
        tail = float(energies[most:].sum() / (energies.sum() or 1))
        count = min(int(np.count_nonzero(energies > level)), most)
        return Edges(relaxation, rows, energies, tail, most, count)

    @property
    def are_few(self) -> bool:
        return self.tail < _SPARSE_TAIL

    @property
    def promise_exact_fit(self) -> bool:
        """A costly try needs better evidence."""
        return self.tail < (_SPARSE_TAIL if self.count <= _CHEAP_ROWS else _CLEARLY_SPARSE_TAIL)

    def first(self, count: int) -> tuple[int, ...]:
        return tuple(self.rows[:count].tolist())

    def start(self, goal: Goal, unit: float) -> tuple[int, ...]:
        """No more rows than the goal allows, or than it needs."""
        count = min(goal.k or 0, self.count if self.are_few else self.most)
        if goal.eps is not None:
            count = min(count, int(np.sum(np.cumsum(self.energies[::-1]) > goal.eps / unit / unit)))
        return self.first(count)

    def goal(self, rule: str) -> Goal:
        """With room for the rows that the relaxation can have missed."""
        k = min(self.count + self.count // 10 + 64, self.most)
        return Goal(rule, k, init=self.first(self.count))


def find_edges(samples: Samples, setting: Setting) -> Edges:
    setup = samples.setup
    relaxation = FourierRelaxation(setup.M, setup.Omega, samples, setting)
    share = int(np.count_nonzero(setup.weights)) / setup.weights.size
    size = samples.spectra.size
    patient = share < 0.06 or (share < 0.15 and size <= 2**18) or size <= 2**15  # needed, or cheap
    searches = [_QUICK] + [_PATIENT] * patient + [_ANNEALING] * (share < 0.04)
    most = _most_rows(setup)
    for search in searches:
        edges = Edges.of(relaxation.advance(*search, _SETTLING), most)
        if edges.are_few:  # the constraint x >= 0 makes low thresholds unstable
            return edges if setting.nonneg else Edges.of(relaxation.advance(*_SHARPENING), most)
    return edges


def exact_fit(samples: Samples, edges: Edges, setting: Setting) -> Estimate | None:
    """GALSR from the edges, if that ends with no objective. With noise it does not."""
    unitless = replace(samples, unit=1)  # so that no objective overflows
    negligible = _AS_GOOD_AS_EXACT * edges.energies.sum()
    objectives: list[float] = []

    def has_stalled(_added: bool, _row: int, objective: float, _freed: Array) -> bool:
        tick()
        objectives.append(objective)
        return len(objectives) > _PATIENCE and objective >= 0.9 * objectives[-_PATIENCE - 1]

    run = Run(np.dtype(np.float64), setting.threads, has_stalled)
    goal = edges.goal("galsr")
    fit = unitless.pursue(replace(goal, eps=math.inf), run)  # the first move costs far more
    if fit.objective > _ROUNDING * edges.energies.sum() and _lacks_few_rows(
        samples.setup.Omega, fit
    ):
        fit = unitless.pursue(goal, run)
    if fit.objective > negligible:
        return None
    return replace(fit, x=fit.x * samples.unit)


def _lacks_few_rows(Omega: FilterBank, fit: Estimate) -> bool:
    """What a missing row leaves of the objective lies around it; what noise leaves is spread."""
    energies = np.delete(Omega._row_energies(fit.x), fit.freed)
    few = len(fit.freed) // 10 + 8
    return bool(np.sort(energies)[-few:].sum() > 0.15 * energies.sum())
