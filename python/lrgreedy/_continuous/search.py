"""Add, remove and replace, with atoms that move.

The best fit of each size is kept. Each is grown by the grid's best atoms and by splitting a member,
and shrunk by its least useful members. Whatever beats the fit of its size is grown and shrunk in
turn, so a way up and down again is the paper's replacement.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._common import plan
from .._common.deadline import Deadline
from .._common.system import require_memory
from .._common.types import Array
from .._common.waiting import tick
from .family import Family, Fit

_STEPS = 40  # of the optimiser, for a trial
SETTLED = 1e-3  # of the noise's variance: a step's gain that ends a trial
_BETTER = 0.1  # of that variance: a gain over the best fit of a size that is worth a new visit
_POLISH = 1e-14  # of the rss: a step's gain that ends the last fit, near its rounding
_VISITS = 6  # for each size, at most
_FEW_ATOMS = 8  # up to which the way from the empty fit is taken beside a start
_MOST_ATOMS = 1000  # all of which each step of a trial solves for, in some seconds


def polished(fit: Fit, deadline: Deadline) -> Fit:
    """Moves a fit that has been chosen until rounding ends that."""
    return fit.moved(_POLISH, 10 * _STEPS, deadline)


class Search:
    def __init__(
        self, family: Family, k: int | None, deadline: Deadline, most: int | None = None
    ) -> None:
        self._deadline = deadline
        self._family, self._k, samples = family, k, family.samples
        self._best: dict[int, Fit] = {}
        self._waiting: set[int] = set()
        self._most_exact = samples.rounding + family.jitter**2 * samples.total_energy
        # BIC's charge would overlook that each parameter was the best of many places.
        self._charge = (3 + 2 * family.free_parameters) * math.log(samples.count)
        fixed, each = family.unknowns(0), family.unknowns(1) - family.unknowns(0)
        if k and samples.numbers <= family.unknowns(k):
            raise ValueError(
                f"there are too few samples for k={k}: the fit has {family.unknowns(k)} unknowns, "
                f"and y has {samples.numbers} real numbers"
            )
        if k and k > _MOST_ATOMS:
            raise ValueError(f"k must be at most {_MOST_ATOMS:,}, got {k:,}")
        require_memory(
            family.bytes_of_fit(k or 0), f"a fit of k={k} atoms to {len(samples.y):,} samples"
        )
        spare = samples.numbers - fixed - 1
        self._largest = max(spare if k else 2 * spare // 3, 0) // each
        if most is not None and k is None:
            self._largest = min(self._largest, most)

    def is_exact(self, fit: Fit) -> bool:
        return fit.rss <= self._exact_rss(fit)

    def _exact_rss(self, fit: Fit) -> float:
        """The rss that rounding explains. It is not worked out for a fit that is far above it."""
        rounding = self._family.samples.rounding
        return rounding if fit.rss > self._most_exact else rounding + self._family.blur(fit)

    def find(self, start: Array | None = None) -> Fit:
        """A `start` has the parameters of some atoms that are likely."""
        family, numbers = self._family, self._family.samples.numbers
        self._offer(fit := family.fit(np.empty((0, len(family.low)))))
        if start is not None and 0 < len(start) <= self._largest and not self.is_exact(fit):
            if len(start) > _FEW_ATOMS:
                self._waiting.clear()
            self._waiting.add(len(fit := self._tried(start)))
        room = self._largest if self._k is None else self._k
        while not self.is_exact(fit) and not self._is_late():
            more = family.obvious(fit, 2 * self._charge * fit.rss / numbers)[: room - len(fit)]
            if len(more) < 2:
                break
            self._waiting.clear()
            size, fit = len(fit), self._tried(np.vstack([fit.parameters, more]))
            if len(fit) <= size:
                break
        self._waiting.add(len(fit))
        visits = 0
        while self._waiting and visits < _VISITS * (max(self._best) + 1):
            self._waiting.remove(size := min(self._waiting))
            visits += 1
            for start in self._neighbours(self._best[size]):
                if self._is_late():
                    return self._chosen()
                self._tried(start)
        return polished(self._chosen(), self._deadline)

    def _is_late(self) -> bool:
        """The first trial is always made."""
        return len(self._best) > 1 and self._deadline.cuts_short()

    def _tried(self, start: Array) -> Fit:
        numbers, known = self._family.samples.numbers, self._best.get(len(start))
        rival = math.inf if known is None else self._charged(known)
        fit = self._family.fit(start).moved(SETTLED / numbers, _STEPS, self._deadline, rival)
        tick()
        self._offer(fit)
        return fit

    def _offer(self, fit: Fit) -> None:
        known = self._best.get(len(fit))
        own, rival = self._charged(fit), math.inf if known is None else self._charged(known)
        if known is None or own < rival:
            self._best[len(fit)] = fit
        if max(own, self._exact_rss(fit)) < rival * (1 - _BETTER / self._family.samples.numbers):
            self._waiting.add(len(fit))

    def _charged(self, fit: Fit) -> float:
        """The rss, raised by what the prior charges for the atoms."""
        return fit.rss * math.exp(
            self._family.charge(fit.parameters) / self._family.samples.numbers
        )

    def score(self, fit: Fit) -> float:
        """Minus twice the log posterior. With k given, the atoms cost nothing."""
        numbers = self._family.samples.numbers
        misfit = self._family.samples.misfit(max(fit.rss, self._exact_rss(fit)))
        if self._k is not None:
            return misfit
        misfit += self._family.charge(fit.parameters)
        left = max(numbers - self._family.unknowns(len(fit)), 1)  # with few, any atom gains much
        return misfit + self._charge * len(fit) * numbers / left

    def _chosen(self) -> Fit:
        """The smallest fit that is exact, or else the one with the least score."""
        allowed = [fit for size, fit in self._best.items() if self._k is None or size <= self._k]
        if exact := [fit for fit in allowed if self.is_exact(fit)]:
            return min(exact, key=len)
        return min(allowed, key=lambda fit: (self.score(fit), len(fit)))

    def _look_ahead(self, chosen: Fit, breadth: int) -> int:
        """By how many atoms a trial may be larger than the fit that is aimed at."""
        if self.is_exact(chosen):
            return 0  # nothing is left to gain
        if self._k is not None and breadth == 1:
            return 1  # enough for a replacement, where trials are dear
        return 2  # a pair may pay where neither atom does alone

    def _neighbours(self, fit: Fit) -> Iterator[Array]:
        family, atoms, chosen = self._family, fit.parameters, self._chosen()
        aim = len(chosen) if self._k is None or self.is_exact(chosen) else self._k
        breadth = plan.atom_trials(family.samples.numbers, len(fit), family.breadth)
        reach = self._look_ahead(chosen, breadth)
        if len(fit) > aim - 2:
            for member in np.argsort(fit.losses())[:breadth]:
                yield np.concatenate([atoms[:member], atoms[member + 1 :]])
        if len(fit) >= min(aim + reach, self._largest) or self._k == 0 or self.is_exact(fit):
            return
        candidates = family.candidates(fit, (breadth + 1) // 2)
        for candidate in candidates:
            yield np.concatenate([atoms, candidate[None]])
        distances = np.abs((atoms - candidates[:1].sum(axis=0)) / family.scales(atoms))[:, 0]
        halves = family.halves(atoms)
        for member in np.argsort(distances)[:breadth]:
            yield np.concatenate([atoms[:member], atoms[member + 1 :], halves[member]])
