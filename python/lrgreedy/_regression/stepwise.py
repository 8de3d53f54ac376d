"""The search for few features under any smooth loss.

Near a fit the loss is a weighted least-squares problem, in which the engine's gain is Rao's score
statistic and its loss is Wald's. So the engine proposes a move, Newton's method fits the proposed
support, and the move stays only if the true objective falls.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .. import _core
from .._common import plan
from .._common.goal import Goal
from .._common.lazy import lapack
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .newton import Point, Smooth

_TRIED_MEMBERS = 12  # of the final model, each of which gives way to its best replacement


class Stepwise:
    """A unit is what k counts: a feature, or a group. The intercept is one that k does not."""

    def __init__(self, smooth: Smooth, goal: SynthesisGoal, is_rough: bool) -> None:
        self.smooth, self._goal, n = smooth, goal, smooth.features
        of_features = np.arange(n) if goal.grouping is None else goal.grouping.of_columns
        self.unit_of = np.append(of_features, last := int(of_features.max()) + 1)
        self.included = [*goal.include, *[last] * len(smooth.constant)]
        self.usable = smooth.scales > 0
        self.usable[goal.excluded_columns()], self.usable[n] = False, len(smooth.constant)
        self.is_held = np.isin(self.unit_of, self.included)
        self.signed = ~self.is_held if goal.nonneg else None
        self._rule = goal.rule if goal.rule in {"omp", "fols"} else "iolsr"
        # The size of the loss, without what wild rows add to it.
        self._size = float(
            smooth.weights @ smooth.loss.held_out(smooth.y, smooth.empty.predicted)[:, 0]
        )
        self._is_rough, self._noise = is_rough, 1e-11 * self._size + 1e-15 * smooth.empty.objective
        columns = np.flatnonzero(self.is_held & self.usable)
        start = smooth.at(columns, self.coef_on(columns, smooth.empty))
        self._path = [smooth.least(start, self._tolerance(start))]
        self._has_ended = False

    def _tolerance(self, point: Point) -> float:
        """A rough fit is within a small share of what one useless feature gains."""
        usual = min(max(point.objective, 1e-2 * self._size), self._size) / self.smooth.rows
        return usual * (0.03 if self._is_rough else 1e-7)

    def _units(self, point: Point) -> list[int]:
        """Those that may leave."""
        return sorted(set(self.unit_of[point.columns[~self.is_held[point.columns]]].tolist()))

    def coef_on(self, columns: Array, point: Point) -> Array:
        coef = np.zeros((len(self.unit_of), self.smooth.width))
        coef[point.columns] = point.coef
        return np.asarray(coef[columns])

    def of_size(self, k: int) -> Point:
        """The fit on the path with at most k units."""
        free = max(k - len(self._goal.include), 0)
        while len(self._path) <= free and not self._has_ended:
            point = self._path[-1]
            while len(self._units(point)) < len(self._path) and not self._has_ended:
                before, point = point, self._grown(point)
                self._has_ended = point is before
            self._path.append(point)
        return self._path[min(free, len(self._path) - 1)]

    def _grown(self, point: Point) -> Point:
        model, units = _Model(self, point, plan.CANDIDATE_COLUMNS), self._units(point)
        found = self._confirmed(point, model.best(self._rule, units, len(units) + 1))
        if self._rule == "iolsr" and not set(units) < set(self._units(found)):
            added = self._confirmed(point, model.best("fols", units, len(units) + 1))
            return min(found, added, key=lambda each: each.objective)
        return found

    def _confirmed(self, point: Point, proposal: tuple[Array, Array] | None) -> Point:
        """The fit of the proposal if it is better, and else `point` itself."""
        if proposal is None or np.array_equal(proposal[0], point.columns):
            return point
        smooth, (columns, coef) = self.smooth, proposal
        start = smooth.at(columns, coef)
        if not start.objective < point.objective:  # the quadratic model has overshot
            kept = smooth.at(columns, self.coef_on(columns, point))
            start = start if start.objective < kept.objective else kept
        found = smooth.least(start, self._tolerance(point), self.signed)
        is_better = found.objective < point.objective - 2 * point.slack - self._noise
        return found if is_better else point

    def final(self, k: int) -> Point:
        """The path's fit after any exchanges that the rule allows, to full precision."""
        point, free = self.of_size(k), k - len(self._goal.include)
        while self._rule == "iolsr" and free > 0:
            tried = (self._confirmed(point, each) for each in self._exchanges(point, free))
            if (better := next((each for each in tried if each is not point), None)) is None:
                break
            point = better
        return self.smooth.least(point, 1e-22 * self._size, self.signed)

    def _exchanges(self, point: Point, size: int) -> Iterator[tuple[Array, Array] | None]:
        model, units = _Model(self, point, plan.FINAL_CANDIDATE_COLUMNS), self._units(point)
        if not self._goal.deadline.cuts_short():
            yield model.best("best_subset", units, size)
        sizes = np.bincount(self.unit_of[point.columns], np.sum(point.coef**2, axis=1))
        for unit in sorted(units, key=lambda unit: sizes[unit])[:_TRIED_MEMBERS]:
            if not self._goal.deadline.cuts_short():
                yield model.best("iolsr", [each for each in units if each != unit], size, [unit])

    def until_useless(self, most: int) -> Point:
        """The fit that a price of about BIC's chooses, if the loss is in units of the noise."""
        smooth, least = self.smooth, len(self._goal.include)
        rows = smooth.rows
        price = math.log(max(rows, smooth.features**2)) * smooth.total / rows
        costs: list[float] = []
        while len(costs) <= most and (not costs or len(costs) - np.argmin(costs) < 5):
            point = self.of_size(least + len(costs))
            costs.append(point.objective + price * len(point.columns))
        return self.of_size(least + int(np.argmin(costs)))


class _Model:
    """The quadratic model at a fit, on its own columns and those that correlate most."""

    def __init__(self, search: Stepwise, point: Point, candidates: int) -> None:
        smooth, unit_of, self._search = search.smooth, search.unit_of, search
        residual, weights = smooth.slopes(point)
        descent, is_taken = smooth.correlations(residual), search.usable
        count = max(candidates // smooth.width, 8)
        if len(unit_of) > 1.5 * count + len(point.columns):
            useful = descent if search.signed is None else np.maximum(descent, 0)
            scores = np.bincount(unit_of, is_taken * np.sum(useful**2, axis=1))
            scores[own := unit_of[point.columns]] = np.inf
            best = np.argsort(-scores, kind="stable")[: count + len(set(own.tolist()))]
            is_taken = is_taken & np.isin(unit_of, best)
        self._columns = columns = np.flatnonzero(is_taken)
        labels = unit_of[columns].tolist()
        self._number = {unit: place for place, unit in enumerate(dict.fromkeys(labels))}
        self._groups: list[int] = []
        if smooth.width > 1 or len(self._number) < len(columns):
            self._groups = [self._number[unit] for unit in labels for _ in range(smooth.width)]
        if len(columns):
            coef, factor = search.coef_on(columns, point), smooth.factor(columns, weights)
            descent = (descent[columns] - smooth.prices[columns, None] * coef).ravel()
            self._y = (factor @ coef.ravel() + lapack.dtrtrs(factor, descent, trans=1)[0])[:, None]
            self._M = _core.Dictionary.dense(factor, plan.gram_budget(factor.nbytes))

    def best(
        self, rule: str, start: Sequence[int], size: int, barred: Sequence[int] = ()
    ) -> tuple[Array, Array] | None:
        """The engine's columns and coefficients, from these units to that many."""
        search, number = self._search, self._number
        if not number:
            return None
        held, left_out, first = (
            tuple(number[unit] for unit in units if unit in number)
            for units in (search.included, barred, start)
        )
        goal = Goal(rule, len(held) + size, None, None, held, left_out, first, 0)
        try:
            options = goal.options(nonneg=search.signed is not None, groups=self._groups)
            found = self._M.solve(self._y, options, 1)
        except _core.DependentStart:  # the weights have vanished on the rows that set them apart
            return None
        width = search.smooth.width
        coef = np.zeros((len(self._columns), width))
        coef.ravel()[found["support"]] = found["coef"].ravel()
        is_used = search.is_held[self._columns]
        is_used[found["support"] // width] = True
        return self._columns[is_used], coef[is_used]
