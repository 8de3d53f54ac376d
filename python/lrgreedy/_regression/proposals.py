"""The quadratic model of a loss at a fit, in which the engine proposes the next support.

The model is a weighted least-squares problem, as in iteratively reweighted least squares. There the
engine's gain is Rao's score statistic, and its loss is Wald's. The outputs of a feature move as one
group. With many classes that would cost their square, so the classes share one weight for each row,
up to a factor each. They are then signals with a joint support.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._common import plan
from .._common.goal import Goal
from .._common.lazy import lapack
from .._common.types import Array
from .newton import Point, Smooth


@dataclass(frozen=True)
class Units:
    """A unit is what k counts: a feature, or a group. The intercept is one that k does not."""

    of_columns: Array
    included: list[int]
    costs: Array  # of each unit, by the prior
    usable: Array  # this and the next two have an entry for each column
    is_held: Array
    signed: Array | None

    def free_in(self, point: Point) -> list[int]:
        """Those of its units that may leave."""
        return sorted(set(self.of_columns[point.columns[~self.is_held[point.columns]]].tolist()))

    def coef_on(self, columns: Array, point: Point) -> Array:
        """The point's coefficients for these columns, which are 0 for those that it lacks."""
        coef = np.zeros((len(self.of_columns), point.coef.shape[1]))
        coef[point.columns] = point.coef
        return np.asarray(coef[columns])


class QuadraticModel:
    def __init__(self, smooth: Smooth, units: Units, point: Point, candidates: int) -> None:
        """It has the fit's own columns, and so many more of those that correlate most."""
        self._units, self._basis = units, smooth.loss.basis
        residual, weights = smooth.slopes(point)
        descent = smooth.all.dots(residual) @ self._basis.T
        columns = np.flatnonzero(units.usable)
        if len(units.of_columns) > 1.5 * candidates + len(point.columns):  # or it saves too little
            columns = _shortlist(smooth, units, point, descent, candidates)
        self._columns = columns
        labels = units.of_columns[columns].tolist()
        self._number = {unit: place for place, unit in enumerate(dict.fromkeys(labels))}
        self._width = 1 if smooth.has_many_outputs else smooth.width
        self._groups: list[int] = []
        if self._width > 1 or len(self._number) < len(columns):
            self._groups = [self._number[unit] for unit in labels for _ in range(self._width)]
        if not len(columns):
            return
        coef = units.coef_on(columns, point)
        descent = descent[columns] - smooth.ridges[columns, None] * coef
        self._factors: Array | None = None
        if smooth.has_many_outputs:
            variances = smooth.loss.variances(weights)
            shared, totals = (
                variances.mean(axis=1),
                smooth.weights @ variances + smooth.ridges.max(),
            )
            factor = smooth.factor_of(smooth.all.take(columns).gram(shared), smooth.ridges[columns])
            self._factors = np.sqrt(np.maximum(totals / (totals.mean() or 1), np.finfo(float).eps))
            coef, descent = (
                coef @ self._basis * self._factors,
                descent @ self._basis / self._factors,
            )
        else:
            factor = smooth.factor(columns, weights)
            coef, descent = coef.reshape(-1, 1), descent.reshape(-1, 1)
        self._y = factor @ coef + lapack.dtrtrs(factor, descent, trans=1)[0]
        self._M = _core.Dictionary.dense(factor, plan.gram_budget(factor.nbytes))

    def best(
        self, rule: str, start: Sequence[int], size: int, barred: Sequence[int] = ()
    ) -> tuple[Array, Array] | None:
        """The engine's columns and coefficients, from these free units to that many."""
        units, number = self._units, self._number
        if not number:
            return None
        held, left_out, first = (
            tuple(number[unit] for unit in listed if unit in number)
            for listed in (units.included, barred, start)
        )
        options = Goal(rule, len(held) + size, None, None, held, left_out, first, 0).options(
            nonneg=units.signed is not None,
            groups=self._groups,
            surcharges=units.costs[list(number)].tolist() if units.costs.any() else [],
        )
        try:
            found = self._M.solve(self._y, options, 1)
        except _core.DependentStart:  # the weights have vanished on the rows that set them apart
            return None
        coef = np.zeros(self._y.shape)
        coef[found["support"]] = found["coef"].reshape(-1, coef.shape[1])
        if self._factors is not None:
            coef = coef / self._factors @ self._basis.T
        is_used = units.is_held[self._columns]
        is_used[found["support"] // self._width] = True
        return self._columns[is_used], coef.reshape(len(is_used), -1)[is_used]


def by_correlation(smooth: Smooth, units: Units, point: Point, count: int) -> tuple[Array, Array]:
    """A proposal without a model, whose cost would grow with the cube of the size."""
    descent = smooth.all.dots(smooth.slopes(point)[0]) @ smooth.loss.basis.T
    columns = _shortlist(smooth, units, point, descent, count)
    return columns, units.coef_on(columns, point)


def _shortlist(smooth: Smooth, units: Units, point: Point, descent: Array, count: int) -> Array:
    """The columns of the point's units, and of so many that would gain most by themselves."""
    useful = descent if units.signed is None else np.maximum(descent, 0)
    gains = np.sum(useful**2, axis=1) / (smooth.unit + smooth.ridges)
    scores = np.bincount(units.of_columns, units.usable * gains) - units.costs
    scores[np.bincount(units.of_columns, units.usable) == 0] = -np.inf
    scores[own := np.unique(units.of_columns[point.columns])] = np.inf
    is_listed = np.zeros(len(scores), bool)
    is_listed[np.argsort(-scores, kind="stable")[: count + len(own)]] = True
    return np.flatnonzero(units.usable & is_listed[units.of_columns])
