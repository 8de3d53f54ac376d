"""Stepwise selection with exchanges, under any smooth loss.

The engine proposes a support in the quadratic model of the loss, Newton's method fits it, and the
move stays only if the true objective falls.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._common import plan
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .newton import Point, Smooth
from .proposals import QuadraticModel, Units, by_correlation

PATIENCE = 5
"""Sizes without a better score, after which a search ends."""
_TRIED_MEMBERS = 12  # of the final model, each of which gives way to its best replacement
_MOST_EXCHANGES = 25  # of the final model. Real tables take a few, unless their fit is exact

# How near a fit comes to its least, as a share of what one useless feature gains.
_ROUGH, _FINE = 0.03, 1e-7
# The same for the last fit, and the rounding of a comparison, as shares of the whole loss.
_LAST, _ROUNDING = 1e-22, 1e-11


class Stepwise:
    def __init__(
        self, smooth: Smooth, goal: SynthesisGoal, *, is_rough: bool, takes_strides: bool = False
    ) -> None:
        """A search that `takes_strides` adds several units for each refit of a large model."""
        self.smooth, self._goal, self._takes_strides = smooth, goal, takes_strides
        self.units = units = _units_of(smooth, goal)
        self._rule = goal.rule if goal.rule in {"omp", "fols"} else "iolsr"
        self._share = _ROUGH if is_rough else _FINE
        # What wild rows add to the loss would set every tolerance too high.
        tame = smooth.loss.held_out(smooth.y, smooth.empty.predicted)[:, 0]
        self._size = float(smooth.weights @ tame)
        self._noise = _ROUNDING * self._size + 1e-15 * smooth.empty.objective
        columns = np.flatnonzero(units.is_held & units.usable)
        start = smooth.at(columns, units.coef_on(columns, smooth.empty))
        self._fits = {0: smooth.minimised(start, self._tolerance(start), None)}
        self._end = math.inf  # the size from which no unit helps

    def _tolerance(self, point: Point) -> float:
        usual = min(max(point.objective, self._size / 100), self._size) / self.smooth.rows
        return usual * self._share * self.smooth.width

    def _value(self, point: Point) -> float:
        """The objective, and what the prior charges."""
        if not self.units.costs.any():
            return point.objective
        return point.objective + float(self.units.costs[self.units.free_in(point)].sum())

    def of_size(self, k: int) -> Point:
        """The fit with at most k units. It grows from the nearest smaller one that is known."""
        free = max(k - len(self._goal.include), 0)
        size = max(known for known in self._fits if known <= free)
        while size < min(free, self._end):
            point = self._fits[size]
            size = min(plan.next_stride(size), free) if self._takes_strides else size + 1
            while len(self.units.free_in(point)) < size:
                before, point = point, self._grown(point, size)
                if point is before:
                    self._end = min(self._end, size)
                    break
            self._fits[size] = point
        return self._fits[size]

    def _model(self, point: Point, candidates: int, stride: int = 1) -> QuadraticModel:
        width = 1 if self.smooth.has_many_outputs else self.smooth.width
        count = candidates // width + plan.CANDIDATES_OF_STRIDE * (stride - 1)
        return QuadraticModel(self.smooth, self.units, point, count)

    def _is_beyond_models(self, point: Point) -> bool:
        """Without a ridge, only a model tells which features depend on the others."""
        is_large = self._takes_strides and len(point.columns) > plan.MODELLED_COLUMNS
        return is_large and bool(self.smooth.ridges.any())

    def _grown(self, point: Point, size: int) -> Point:
        units = self.units.free_in(point)
        stride = size - len(units)
        if self._is_beyond_models(point):
            return self._confirmed(point, by_correlation(self.smooth, self.units, point, stride))
        model = self._model(point, plan.CANDIDATE_COLUMNS, stride)
        found = self._confirmed(point, model.best(self._rule, units, size))
        # One removal may have been misjudged. In a stride that is not worth a second fit.
        has_swapped = stride == 1 and not set(units) < set(self.units.free_in(found))
        if self._rule == "iolsr" and (has_swapped or found is point):
            added = self._confirmed(point, model.best("fols", units, size))
            return min(
                [each for each in (found, added) if each is not point] or [point], key=self._value
            )
        return found

    def _confirmed(self, point: Point, proposal: tuple[Array, Array] | None) -> Point:
        """The fit of the proposal if it is better, and else `point` itself."""
        if proposal is None or np.array_equal(proposal[0], point.columns):
            return point
        smooth, (columns, coef) = self.smooth, proposal
        start = smooth.at(columns, coef)
        if not start.objective < point.objective:  # the quadratic model has overshot
            kept = smooth.at(columns, self.units.coef_on(columns, point))
            start = start if start.objective < kept.objective else kept
        found = smooth.minimised(start, self._tolerance(point), self.units.signed)
        gain = point.objective - found.objective
        if self.units.costs.any() and len(self.units.free_in(found)) <= len(
            self.units.free_in(point)
        ):
            gain = self._value(point) - self._value(found)
        return found if gain > 2 * point.slack + self._noise else point

    def final(self, k: int) -> Point:
        """The fit of size k after any exchanges that the rule allows, to full precision."""
        point, free = self.of_size(k), k - len(self._goal.include)
        exchanges = self._rule == "iolsr" and free > 0 and not self._is_beyond_models(point)
        for _ in range(_MOST_EXCHANGES if exchanges else 0):
            tried = (self._confirmed(point, each) for each in self._exchanges(point, free))
            if (better := next((each for each in tried if each is not point), None)) is None:
                break
            point = better
        return self.smooth.minimised(point, _LAST * self._size, self.units.signed)

    def _exchanges(self, point: Point, size: int) -> Iterator[tuple[Array, Array] | None]:
        model, units = self._model(point, plan.FINAL_CANDIDATE_COLUMNS), self.units.free_in(point)
        is_large = self._takes_strides and point.coef.size > plan.THOROUGH_UNKNOWNS
        if not self._goal.deadline.cuts_short():
            yield model.best("iolsr" if is_large else "best_subset", units, size)
        sizes = np.bincount(self.units.of_columns[point.columns], np.sum(point.coef**2, axis=1))
        for unit in sorted(units, key=lambda unit: sizes[unit])[
            : 0 if is_large else _TRIED_MEMBERS
        ]:
            if not self._goal.deadline.cuts_short():
                yield model.best("iolsr", [each for each in units if each != unit], size, [unit])

    def until_useless(self, most: int) -> Point:
        """The fit that a price of about BIC's chooses, if the loss is in units of the noise."""
        smooth, least = self.smooth, len(self._goal.include)
        price = math.log(max(smooth.rows, smooth.features**2)) * smooth.total / smooth.rows
        costs: list[float] = []
        while len(costs) <= most and (not costs or len(costs) - np.argmin(costs) < PATIENCE):
            point = self.of_size(least + len(costs))
            costs.append(point.objective + price * len(point.columns))
        return self.of_size(least + int(np.argmin(costs)))


def _units_of(smooth: Smooth, goal: SynthesisGoal) -> Units:
    n = smooth.features
    of_features = np.arange(n) if goal.grouping is None else goal.grouping.of_columns
    of_columns = np.append(of_features, of_intercept := int(of_features.max()) + 1)
    included = [*goal.include, *[of_intercept] * len(smooth.constant)]
    costs = np.append(np.zeros(of_intercept) if goal.costs is None else goal.costs.of_atoms, 0)
    usable = smooth.scales > 0
    usable[goal.excluded_columns()], usable[n] = False, len(smooth.constant)
    is_held = np.isin(of_columns, included)
    return Units(of_columns, included, costs, usable, is_held, ~is_held if goal.nonneg else None)
