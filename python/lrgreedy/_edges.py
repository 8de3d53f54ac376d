"""Finds the rows to free with the relaxation, for the greedy rules to start from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._fourier_pair import FourierPair, Samples
from ._problem import Goal
from ._relaxation import Relaxation, Setting, Stage
from ._typing import Array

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


def most_rows(pair: FourierPair) -> int:
    """So few rows leave fewer unknowns than samples, so that an exact fit is evidence."""
    known = int(np.count_nonzero(pair.weights))
    return min(int(0.8 * len(pair.Omega.filters) * known), pair.Omega.shape[0] // 2, _MOST_ROWS)


@dataclass(frozen=True)
class Edges:
    """The rows of Omega by the size that the relaxation gives them."""

    rows: Array  # largest first
    energies: Array  # in that order, and in the units of the samples
    tail: float  # the share of the energy that lies beyond `most_rows`
    count: int  # of the rows that stand out from that tail

    @staticmethod
    def of(relaxation: Relaxation, most: int) -> Edges:
        energies = relaxation.row_energies()
        rows = np.argsort(-energies)
        energies = energies[rows]
        level = max(_ABOVE_TAIL * energies[most:].mean(), 1e-10 * energies[0])
        tail = float(energies[most:].sum() / (energies.sum() or 1))
        return Edges(rows, energies, tail, min(int(np.count_nonzero(energies > level)), most))

    @property
    def look_sparse(self) -> bool:
        """Whether to try for an exact fit. A costly try needs better evidence."""
        return self.tail < (_SPARSE_TAIL if self.count <= _CHEAP_ROWS else _CLEARLY_SPARSE_TAIL)

    def first(self, count: int) -> tuple[int, ...]:
        return tuple(self.rows[:count].tolist())


def find_edges(pair: FourierPair, samples: Samples, setting: Setting) -> Edges:
    relaxation = Relaxation(pair.M, pair.Omega, samples, setting)
    share = int(np.count_nonzero(pair.weights)) / pair.weights.size
    small = samples.spectra.size <= 2**15
    searches = [_QUICK] + [_PATIENT] * (share < 0.15 or small) + [_ANNEALING] * (share < 0.04)
    most = most_rows(pair)
    for search in searches:
        for stage in (*search, _SETTLING):
            relaxation.run(stage)
        edges = Edges.of(relaxation, most)
        if edges.tail < _SPARSE_TAIL:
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
    count = min(goal.k, edges.count if edges.tail < _SPARSE_TAIL else most_rows(pair))
    if goal.eps is not None:
        left = np.cumsum(edges.energies[::-1])
        count = min(count, np.count_nonzero(left > goal.eps / samples.unit / samples.unit))
    return edges.first(count)
