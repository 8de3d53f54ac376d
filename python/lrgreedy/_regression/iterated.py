"""A regression under a smooth loss, with the methods that folds and estimators use of a design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.errors import ArgumentError, ArgumentWarning, LimitWarning, warn
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .._synthesis.options import Options
from .constraints import constraints_of
from .loss import Loss, pearson
from .newton import Point, Smooth
from .separation import FLAT, is_separable
from .stepwise import Stepwise

_SETTLED = 1e-26  # of the curvature: a gain at which so flat a fit has all its digits


class Fitted(NamedTuple):
    """The fields are those of a `Result`, with the sum of the losses as rss."""

    x: Array
    intercept: Array
    support: Array
    rss: float
    objective: float
    certified: bool = False
    lower_bound: float = 0
    timed_out: bool = False


class Iterated:
    def __init__(self, smooth: Smooth, loss: Loss, options: Options) -> None:
        """A loss with a scale takes it from a fit of the size k, or else from a likely one."""
        self._smooth, self._searches = smooth, dict[tuple[float, bool], Stepwise]()
        self.adapts_ridge = smooth.adapts_ridge
        self.shape = len(smooth.given), smooth.features

        def fit(trial: Loss) -> tuple[Array, int]:
            goal, k = self._goal(options), options.k
            search = Stepwise(smooth.under(trial, options.ridge), goal, is_rough=k is None)
            point = search.until_useless(int(smooth.rows) // 4) if k is None else search.final(k)
            return point.predicted, len(point.columns)

        self.loss = loss.tuned(smooth.given, smooth.weights, fit)
        if options.nonneg and len(loss.basis) > 1:
            raise ArgumentError(
                "`nonneg` needs two classes: with more, a feature raises some and lowers others"
            )

    def _goal(self, options: Options) -> SynthesisGoal:
        if options.certify:
            raise ArgumentError(
                "`certify` needs the squared loss: no other has a bound to prove by"
            )
        method = "best_subset" if options.method == "auto" else options.method
        goal = constraints_of(options._replace(method=method), self.shape[1])
        if options.k is not None and options.k < len(goal.include):
            raise ArgumentError(
                f"include is longer than `k`: {len(goal.include)}, but `k`={options.k}"
            )
        return goal

    @property
    def empty_losses(self) -> Array:
        return np.array([self._smooth.under(self.loss).empty.loss])

    def shared(self) -> Iterated:
        return self

    def intercept_of(self, result: Any) -> Any:
        return result.intercept

    def _fitted(self, smooth: Smooth, point: Point) -> Fitted:
        x, intercept = smooth.in_units(point)
        outputs = 0 if x.shape[1] == 1 else slice(None)
        support = point.columns[point.columns < smooth.features]
        return Fitted(x[:, outputs], intercept[outputs], support, point.loss, point.objective)

    def solve(self, options: Options) -> Fitted:
        """To the size k, or until the sum of the losses is at most eps."""
        smooth, goal = self._smooth.under(self.loss, options.ridge), self._goal(options)
        k, units = options.k, goal.k or 0
        takes_strides = self.loss.is_of_classes and k is not None
        search = Stepwise(smooth, goal, is_rough=False, takes_strides=takes_strides)
        if k is None:
            sizes = range(len(goal.include), units)
            k = next((k for k in sizes if search.of_size(k).loss <= (options.eps or 0)), units)
        point = search.final(min(k, units))
        if options.eps is not None and point.loss > options.eps:
            warn(
                LimitWarning(
                    f"the tolerance {options.eps:g} was not reached: the loss is {point.loss:g}"
                )
            )
        if not (self.loss.has_scale or options.ridge) and is_separable(smooth, point):
            what = "the classes are" if self.loss.is_of_classes else "the counts of 0 are"
            warn(
                ArgumentWarning(
                    f"{what} separable by the chosen features, wholly or in part, so the best "
                    "coefficients are infinite and these are merely large. Give a `ridge`"
                )
            )
            smooth = self._smooth.under(self.loss, FLAT)
            start = smooth.at(point.columns, 0 * point.coef)
            point = smooth.minimised(start, _SETTLED * smooth.unit, search.units.signed)
        return self._fitted(smooth, point)._replace(timed_out=goal.deadline.timed_out)

    def _search(self, options: Options, takes_strides: bool = False) -> Stepwise:
        """A rough one, which is kept so that a later call goes on where an earlier one ends."""
        if (key := (options.ridge, takes_strides)) not in self._searches:
            smooth, goal = self._smooth.under(self.loss, options.ridge), self._goal(options)
            self._searches[key] = Stepwise(smooth, goal, is_rough=True, takes_strides=takes_strides)
        return self._searches[key]

    def results(self, options: Options, sizes: Sequence[int] | None = None) -> list[Fitted]:
        """Rough fits of each size up to k, or by strides of these `sizes` alone."""
        search = self._search(options, sizes is not None)
        sizes = range((options.k or 0) + 1) if sizes is None else sizes
        return [self._fitted(search.smooth, search.of_size(k)) for k in sizes]

    def path(
        self, options: Options, paths: int = 1, sizes: Sequence[int] | None = None
    ) -> tuple[Array, Array, Array]:
        """x, the loss and the intercept of each of those fits."""
        x, intercepts, _, losses, *_ = zip(*self.results(options, sizes), strict=True)
        return np.array(x), np.array(losses), np.array(intercepts)

    def pearson(self, options: Options, size: int) -> float:
        """Pearson's statistic of the rough fit of this size."""
        search = self._search(options)
        return pearson(
            self.loss, search.smooth.y, search.of_size(size).predicted, search.smooth.weights
        )
