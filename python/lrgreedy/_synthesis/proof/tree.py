"""The top of a proof's branch and bound.

With many columns, branches are first bounded by a relaxation, which costs milliseconds and settles
most columns at once. The core, whose branches cost microseconds but whose bound needs few columns,
takes whatever it is likely to finish sooner. It also has the last word on every support.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._common import plan
from ..._common.system import require_memory
from ..._common.types import Array
from ..goal import SynthesisGoal
from .perspective import Perspective, Point

_TOLERANCE = 1e-9  # a relative gain that is too small to look for, as in the core
_WORK_PER_SECOND = 1e9


class Proof(NamedTuple):
    support: list[int]
    lower_bound: float
    certified: bool


class _Branch(NamedTuple):
    """The supports with all of `kept`, and the rest from `free`."""

    bound: float
    number: int
    kept: list[int]
    free: Array
    point: Point
    drops: int = 0  # of single columns, since the last one was kept


class Tree:
    """`data` is [A y], with norms near 1 and the included columns first."""

    def __init__(
        self,
        data: Array,
        errors: Array,
        goal: SynthesisGoal,
        threads: int,
        report: Callable[[float, float], None] | None,
    ) -> None:
        assert goal.k is not None
        self._data, self._errors, self._goal = data, errors, goal
        self._threads, self._report = threads, report
        self._k = goal.k if goal.ridge else min(goal.k, len(data))
        self._work = goal.proof_work
        self._best: list[int] = []
        self._objective = math.inf
        self._open: list[_Branch] = []
        self._unfinished = math.inf  # the least bound of the branches that the core left open
        self._numbers = itertools.count()

    def prove(self, start: list[int]) -> Proof:
        included, n = len(self._goal.include), len(self._errors)
        root = _Branch(0.0, 0, list(range(included)), np.arange(included, n), Point.at(start))
        self._judge(start)
        relaxation = self._relaxation() if len(root.free) > plan.CORE_PROOF_COLUMNS else None
        if relaxation is None:
            self._enumerate(root)
        else:
            self._push(root)
            self._branch_and_bound(relaxation)
        bound = self._least_bound()
        return Proof(self._best, max(min(bound, self._bar), 0), bound >= self._bar)

    @property
    def _bar(self) -> float:
        """What a support must stay below to count as better."""
        return self._objective * (1 - _TOLERANCE) - 1e-29

    def _least_bound(self) -> float:
        return min(self._unfinished, self._open[0].bound if self._open else math.inf)

    def _relaxation(self) -> Perspective | None:
        work = Perspective.setup_work(len(self._data), len(self._errors))
        if work > min(self._work, self._goal.deadline.seconds * _WORK_PER_SECOND):
            return None
        self._work -= work
        relaxation = Perspective(self._data, self._goal.ridge)
        return relaxation if relaxation.convexity > 0 else None

    def _push(self, branch: _Branch) -> None:
        heapq.heappush(self._open, branch._replace(number=next(self._numbers)))

    def _branch_and_bound(self, relaxation: Perspective) -> None:
        """Lowest bound first, so that the gap closes steadily."""
        for count in itertools.count():
            if not self._open or self._work <= 0 or self._goal.deadline.seconds == 0:
                return
            branch = heapq.heappop(self._open)
            if branch.bound >= self._bar:
                continue
            places, free = self._k - len(branch.kept), len(branch.free)
            if places == 1:
                branch = branch._replace(
                    free=relaxation.completing(branch.kept, branch.free, self._bar)
                )
            # If the relaxation has not settled a tall problem soon, it is the weaker bound.
            is_bounded = free <= plan.CORE_BOUNDED_COLUMNS and free + len(branch.kept) < len(
                self._data
            )
            if places <= 1 or (is_bounded and count > 4 * self._k + 20) or self._is_small(branch):
                self._enumerate(branch)
            else:
                self._work -= plan.BRANCH_WORK
                self._relax(relaxation, branch, places)
            if self._report is not None:
                self._report(self._objective, min(self._least_bound(), self._objective))

    def _is_small(self, branch: _Branch) -> bool:
        """Whether to enumerate costs no more than the columns dropped in vain so far."""
        free = len(branch.free)
        subsets = math.comb(free, min(self._k - len(branch.kept), free))
        return subsets + len(self._data) * free**2 // 2 <= plan.BRANCH_WORK * (1 + 2 * branch.drops)

    def _relax(self, relaxation: Perspective, branch: _Branch, places: int) -> None:
        kept, free = branch.kept, branch.free
        if len(free) <= places:
            self._enumerate(branch)
            return
        point, bound, prices = relaxation.bound(kept, free, places, branch.point, self._bar)
        strongest = free[np.lexsort((-prices, -point.sizes(free)))[:places]].tolist()
        if bound < self._bar and relaxation.objective([*kept, *strongest]) < self._bar:
            self._judge(sorted([*kept, *strongest]))
        room = self._bar - bound
        if room <= 0:
            return
        # The bound takes the dearest columns. Any other choice raises it by the difference.
        next_best, last = np.partition(prices, [-places - 1, -places])[[-places - 1, -places]]
        needed, useless = prices - next_best >= room, last - prices >= room
        branch = branch._replace(bound=max(branch.bound, bound), point=point)
        free = free[~(needed | useless)]
        if needed.any() or 5 * useless.sum() > len(useless):
            self._push(branch._replace(kept=[*kept, *branch.free[needed].tolist()], free=free))
            return
        chosen = next((atom for atom in strongest if atom in free), int(free[0]))
        others = free[free != chosen]
        self._push(branch._replace(free=others, drops=branch.drops + 1))
        self._push(branch._replace(kept=[*kept, chosen], free=others, drops=0))

    def _judge(self, support: list[int]) -> None:
        self._enumerate(_Branch(0.0, 0, support, np.empty(0, int), Point.at([])))

    def _enumerate(self, branch: _Branch) -> None:
        columns, kept = np.array([*branch.kept, *branch.free], int), len(branch.kept)
        places = min(self._k, len(columns)) - kept
        matrices = 4 * (places + 1) * self._threads * (places > 1)
        require_memory(
            matrices * self._data.itemsize * len(columns) ** 2,
            f"certify, with {len(columns):,} columns and k={self._goal.k},",
            "exclude columns, or search without a proof",
        )
        setup = len(self._data) * len(columns) * (len(columns) / 2 if places > 1 else 30 * self._k)
        if places > 0 and setup > self._work:
            self._unfinished = min(self._unfinished, branch.bound)
            return
        is_whole = len(columns) == len(self._errors) and (np.diff(columns) > 0).all()
        inside = np.flatnonzero(np.isin(columns, self._best))
        has_best = len(inside) == len(self._best) and set(branch.kept) <= set(self._best)
        others = self._least_bound()

        def report(objective: float, bound: float) -> None:
            assert self._report is not None
            self._report(objective, min(max(bound, branch.bound), others, objective))

        support, objective, bound, certified, work = _core.prove(
            self._data if is_whole else np.asfortranarray(self._data[:, [*columns, -1]]),
            self._errors[columns],
            kept,
            max(self._k, kept),
            inside.tolist() if has_best and places > 0 else list(range(kept)),
            self._goal.deadline.seconds,
            self._threads,
            report if self._report is not None else None,
            self._goal.ridge,
            self._objective,
            self._work - setup * (places > 0),
        )
        self._work -= work + setup * (places > 0)
        if objective < self._objective:
            self._best, self._objective = columns[support].tolist(), objective
        if not certified:
            self._unfinished = min(self._unfinished, max(bound, branch.bound))
