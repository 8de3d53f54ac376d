"""Finds the rows to free with the relaxation, for the greedy rules to start from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._common.goal import Goal
from .._common.types import Array
from .estimate import Estimate, Run
from .fourier_setup import FourierPair, Samples
from .relaxation import Relaxation, Setting, Stage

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


def most_rows(pair: FourierPair) -> int:
    """So few rows leave fewer unknowns than samples, so that an exact fit is evidence."""
    known = int(np.count_nonzero(pair.weights))
    return min(int(0.8 * len(pair.Omega.filters) * known), pair.Omega.shape[0] // 2, _MOST_ROWS)


@dataclass(frozen=True)
class Edges:
    """The rows of Omega by the size that the relaxation gives them."""

    relaxation: Relaxation
    rows: Array  # largest first
    energies: Array  # in that order, and in the units of the samples
    tail: float  # the share of the energy that lies beyond the `most` rows that may be freed
    most: int
    count: int  # of the rows that stand out from that tail

    @staticmethod
    def of(relaxation: Relaxation, most: int) -> Edges:
        energies = relaxation.Omega._row_energies(relaxation.images())
        rows = np.argsort(-energies)
        energies = energies[rows]
        level = max(_ABOVE_TAIL * energies[most:].mean(), 1e-10 * energies[0])
        tail = float(energies[most:].sum() / (energies.sum() or 1))
        return Edges(
            relaxation,
            rows,
            energies,
            tail,
            most,
            min(int(np.count_nonzero(energies > level)), most),
        )

    @property
    def are_few(self) -> bool:
        return self.tail < _SPARSE_TAIL

    @property
    def promise_exact_fit(self) -> bool:
        """A costly try needs better evidence."""
        return self.tail < (_SPARSE_TAIL if self.count <= _CHEAP_ROWS else _CLEARLY_SPARSE_TAIL)

    def first(self, count: int) -> tuple[int, ...]:
        return tuple(self.rows[:count].tolist())

    def goal(self, rule: str) -> Goal:
        """With room for the rows that the relaxation can have missed."""
        k = min(self.count + self.count // 10 + 64, self.most)
        return Goal(rule, k, init=self.first(self.count))


def find_edges(pair: FourierPair, samples: Samples, setting: Setting) -> Edges:
    relaxation = Relaxation(pair.M, pair.Omega, samples, setting)
    share = int(np.count_nonzero(pair.weights)) / pair.weights.size
    size = samples.spectra.size
    patient = share < 0.06 or (share < 0.15 and size <= 2**18) or size <= 2**15  # needed, or cheap
    searches = [_QUICK] + [_PATIENT] * patient + [_ANNEALING] * (share < 0.04)
    most = most_rows(pair)
    for search in searches:
        for stage in (*search, _SETTLING):
            relaxation.run(stage)
        edges = Edges.of(relaxation, most)
        if edges.are_few:
            if setting.nonneg:  # the constraint makes low thresholds unstable
                return edges
            for stage in _SHARPENING:
                relaxation.run(stage)
            return Edges.of(relaxation, most)
    return edges


def relaxed_start(
    pair: FourierPair, samples: Samples, goal: Goal, setting: Setting
) -> tuple[int, ...]:
    """No more rows than the goal allows, or than it needs."""
    assert goal.k is not None
    edges = find_edges(pair, samples, setting)
    count = min(goal.k, edges.count if edges.are_few else edges.most)
    if goal.eps is not None:
        left = np.cumsum(edges.energies[::-1])
        count = min(count, int(np.sum(left > goal.eps / samples.unit / samples.unit)))
    return edges.first(count)


def exact_fit(
    pair: FourierPair, samples: Samples, edges: Edges, setting: Setting
) -> Estimate | None:
    """GALSR from the edges, if that ends with no objective. With noise it does not."""
    unitless = replace(samples, unit=1)  # so that no objective overflows
    negligible = _AS_GOOD_AS_EXACT * edges.energies.sum()
    objectives: list[float] = []

    def has_stalled(_added: bool, _row: int, objective: float, _freed: Array) -> bool:
        setting.advance(1)
        objectives.append(objective)
        return len(objectives) > _PATIENCE and objective >= 0.9 * objectives[-_PATIENCE - 1]

    run = Run(np.dtype(np.float64), setting.threads, has_stalled)
    goal = edges.goal("galsr")
    fit = pair.solve(unitless, replace(goal, eps=math.inf), run)  # the first move costs far more
    if fit.objective > _ROUNDING * edges.energies.sum() and _lacks_few_rows(pair, fit):
        fit = pair.solve(unitless, goal, run)
    if fit.objective > negligible:
        return None
    return replace(fit, x=fit.x * samples.unit)


def _lacks_few_rows(pair: FourierPair, fit: Estimate) -> bool:
    """What a missing row leaves of the objective lies around it; what noise leaves is spread."""
    energies = np.delete(pair.Omega._row_energies(fit.x), fit.freed)
    few = len(fit.freed) // 10 + 8
    return bool(np.sort(energies)[-few:].sum() > 0.15 * energies.sum())
