"""Where the chains of `posterior` start: at the likeliest support on the way of IOLSR."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._common import plan
from ..._common.arrays import norm
from ..._common.types import Array
from ..goal import SynthesisGoal
from ..prepare.inputs import Problem
from .prior import LEAST_RIDGE, MOST_RIDGE, Prior

_FIRST_SIZE = 32
_MOST_SHARE = 0.6  # of the rows
_STRONG = 0.05  # the ridge of effects so clear that no chain does without them for long
_PRICE = 16  # of an atom in the search for exchanges, in variances of the noise
_EXACT = 1e-15  # of the energy


class Start(NamedTuple):
    atoms: Array
    ridge: float
    assumed_noise: float
    """The deviation that the chains take as known, or 0."""
    noise: float
    """The one to report in that case."""
    exchanges: list[tuple[Array, Array]]
    """Pairs of sets of atoms that fit alike."""


def find_start(
    problem: Problem, search: SynthesisGoal, prior: Prior, log_odds: Array, freedom: float
) -> Start:
    """The search goes on while the likeliest support is among its later ones."""
    signal, held = problem.block()[0], len(search.include)
    unit = float(norm(signal[:, 0])) or 1.0
    search = replace(search, ridge=prior.ridge or LEAST_RIDGE)  # so that no column is refused

    def solve(size: int, **more: Any) -> dict[str, Any]:
        options = replace(search, k=held + size, **more).options()
        return problem.core().solve(signal / unit, options, problem.threads)

    widths = np.diff(search.grouping.starts) if search.grouping else np.ones(problem.shape[1])
    most = min(len(log_odds), int(_MOST_SHARE * freedom / widths.mean()))
    size, first = min(_FIRST_SIZE, most), solve(0)["rss"]
    while True:
        added, atoms, rss = solve(size, eps=_EXACT)["history"]
        rss, signs = np.maximum([*first, *rss], LEAST_RIDGE), np.where(added, 1, -1)
        sizes = np.cumsum([0, *signs])
        columns = np.cumsum([widths[list(search.include)].sum(), *(signs * widths[atoms])])
        scores, ridges = _evidence(prior, rss, columns, freedom, unit)
        scores *= 2 if problem.dtype.kind == "c" else 1
        if search.costs is not None:
            scores -= np.cumsum([0, *(signs * search.costs.of_atoms[atoms])]) / 2
        best = int(np.argmax(scores + np.cumsum([0, *log_odds])[sizes]))
        if (
            4 * sizes[best] < size
            or size == most
            or sizes[-1] < size
            or search.deadline.cuts_short()
        ):
            break
        size = min(3 * size, most)
    chosen = np.flatnonzero(np.bincount(atoms[:best], signs[:best]) > 0)
    noise, ridge = prior.noise_std or 0.0, prior.ridge or float(ridges[best])
    exchanges = []
    if ridges[best] < _STRONG and best:
        variance = (noise / unit) ** 2 or rss[best] / max(freedom - columns[best], 1)
        trials = plan.exchange_trials(problem.shape, int(columns[best]))
        exchanges = _exchanges(
            solve, search, chosen[:trials], chosen, min(max(variance, LEAST_RIDGE / 10), 1)
        )
    if noise and not prior.ridge:  # no ridge would suit less noise than this
        least = unit * math.sqrt(LEAST_RIDGE / max(columns[best], 1)) if signal.any() else 0
        return Start(chosen, ridge, max(noise, least), noise, exchanges)
    if prior.ridge or rss[best] > LEAST_RIDGE or columns[best] >= freedom:
        return Start(chosen, ridge, noise, noise, exchanges)
    # There is less noise than the least ridge stands for. Its penalty would pass for the noise, and
    # every duplicate would join to lower it. So the chains assume the noise that suits that ridge.
    fit = solve(len(chosen), rule="fols", init=tuple(chosen.tolist()))
    assumed = math.sqrt(fit["objective"][0] / columns[best])
    noise = math.sqrt(fit["rss"][0] / (freedom - columns[best]))
    return Start(chosen, LEAST_RIDGE, unit * assumed, unit * noise, exchanges)


def _exchanges(
    solve: Callable[..., dict[str, Any]],
    search: SynthesisGoal,
    barred: Array,
    chosen: Array,
    variance: float,
) -> list[tuple[Array, Array]]:
    """Where a search without one member fits about as well. Flips manage one atom for another."""
    price, found = _PRICE * variance, {}

    def priced(without: tuple[int, ...]) -> tuple[set[int], float]:
        init = tuple(atom for atom in chosen.tolist() if atom not in without)
        fit = solve(
            len(chosen) + 16, init=init, exclude=search.exclude + without, penalty=price, costs=None
        )
        atoms = set(
            search.grouping.numbers(fit["support"]) if search.grouping else fit["support"].tolist()
        )
        return atoms, fit["objective"][0] + price * len(atoms)

    own, cost = priced(())
    for atom in barred.tolist():
        if atom not in own or search.deadline.cuts_short():
            continue
        atoms, other = priced((atom,))
        sides = tuple(sorted(own - atoms)), tuple(sorted(atoms - own))
        if other < cost + 3 * price and sides[1] and len(own ^ atoms) > 2:
            found[sides] = np.array(sides[0]), np.array(sides[1])
    return list(found.values())


def _evidence(
    prior: Prior, rss: Array, columns: Array, freedom: float, unit: float
) -> tuple[Array, Array]:
    """Roughly, in logarithms, as for real orthogonal columns; and the best ridges."""
    if prior.noise_std is None:
        variance = rss / np.maximum(freedom - columns, 1)
        misfit = freedom * np.log(variance)
    else:
        variance = np.full(len(rss), np.clip(prior.noise_std / unit, 1e-100, 1e100) ** 2)
        misfit = rss / variance + columns
    ridges = np.maximum(columns, 1) * variance / np.maximum(1 - rss, variance)
    ridges = np.clip(ridges, LEAST_RIDGE, MOST_RIDGE)
    return -(misfit + columns * np.log1p(1 / (prior.ridge or ridges))) / 2, ridges
