"""The search for pieces that meet: bends, and the splines of `best_cosupport`."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._common.types import Array
from .jumps import Jumps
from .series import NO_CUTS, Model, ScoredCuts, Series

# The last search for bends has an effort in inverse proportion to the length, within these limits.
_EFFORT_SAMPLES, _MOST_EFFORT, _LEAST_EFFORT = 250, 0.25, 0.02
_JUMP_DEVIATIONS = 0.5  # of the noise, by which lines that meet may miss each other
_CUTS_PER_JUMP = 10  # with more jumps than one in so many cuts, bends are not tried


class Joined(NamedTuple):
    cuts: Array
    offsets: Array  # how long before their samples the lines meet
    x: Array
    lines: Array  # pieces by channels by a time, the value there and the slope
    intervals: Array


def joined(
    series: Series,
    order: int,
    k: int,
    start: Array = NO_CUTS,
    offsets: Array = NO_CUTS,
    **options: float,
) -> Joined:
    """The spline of this order with k free knots. The options are fields of `SeriesGoal`."""
    goal = _core.SeriesGoal(order, k)
    goal.seconds = series.deadline.seconds
    for name, value in options.items():
        setattr(goal, name, value)
    cuts, offsets, x, lines, intervals = _core.fit_series(series.core, goal, start, offsets)
    if k and not goal.margin:  # or there was nothing to search for
        series.deadline.cuts_short()
    return Joined(
        cuts, offsets, x.reshape(series.y.shape), lines.reshape(len(cuts) + 1, -1, 3), intervals
    )


class Bends:
    """The lines are those of least squares. The correlation of the noise enters only the score."""

    def __init__(self, series: Series, min_length: int, correlations: Sequence[float]) -> None:
        self._series, self._min_length, self._correlations = series, min_length, correlations
        self._most = max(min(len(series) // min_length - 1, len(series) - 2), 0)

    @cached_property
    def _negligible(self) -> float:
        """The running sums of the core lose digits in proportion to the length."""
        series = self._series
        return series.exact + (len(series) * sys.float_info.epsilon) ** 2 * float(
            np.nansum(series.y**2)
        )

    def search(
        self, k: int, start: Array, offsets: Array, effort: float, margin: float = 0
    ) -> Joined:
        return joined(
            self._series,
            2,
            k,
            start,
            offsets,
            negligible=self._negligible,
            effort=effort,
            min_length=self._min_length,
            between_samples=True,
            margin=margin,
        )

    def _fit(self, k: int, start: Array, effort: float = 0) -> ScoredCuts:
        found = self.search(k, start, NO_CUTS, effort)
        residual = replace(self._series, y=self._series.y - found.x)
        fits = []
        for phi in self._correlations:
            noise = Jumps(residual, Model("level", phi, 1)).core
            model, rss = Model("bend", phi, self._min_length), noise.rss(NO_CUTS)
            fits.append(self._series.scored(model, found.cuts, rss, noise.log_determinant()))
        return min(fits, key=lambda fit: fit.score)._replace(offsets=found.offsets)

    def of_size(self, k: int) -> ScoredCuts:
        fit = self._fit(k, NO_CUTS, 1)
        if len(fit.cuts) < k and self._min_length > 1 and fit.rss > self._negligible:  # no room
            return self._fit(k, np.arange(1, k + 1) * len(self._series) // (k + 1))
        return fit

    def likeliest(self, start: Array, price: float | None = None) -> ScoredCuts:
        """Walks through the sizes from that of `start`, to the least score or rss + price * k."""

        def cost(fit: ScoredCuts) -> float:
            return fit.score if price is None else fit.rss + price * len(fit.cuts)

        best = self._fit(min(len(start), self._most), start)
        tried, step = {len(best.cuts)}, 1
        while step and not self._series.deadline.cuts_short():
            k = len(best.cuts)
            steps = (-step, step) if step > 1 else (-2, -1, 1, 2)
            sizes = {min(max(k + each, 0), self._most) for each in steps} - tried
            found = min([best, *(self._fit(size, best.cuts) for size in sorted(sizes))], key=cost)
            step, best, tried = step // 2 if found is best else 2 * step, found, tried | sizes
        effort = min(_MOST_EFFORT, _EFFORT_SAMPLES / len(self._series))
        last = self._fit(len(best.cuts), best.cuts, effort if effort > _LEAST_EFFORT else 0)
        return min(best, last, key=cost)


def lines_meet(series: Series, fit: ScoredCuts, lines: Array) -> bool:
    """Whether nearly all jumps between these lines are small beside their turns, or the noise."""
    bounds = series.time(np.r_[0, fit.cuts, len(series) - 1])
    t, lengths = bounds[1:-1, None], np.diff(bounds)[:, None]
    left, right = (
        side[..., 1] + side[..., 2] * (t - side[..., 0]) for side in (lines[:-1], lines[1:])
    )
    reach = np.abs(np.diff(lines[..., 2], axis=0)) * np.minimum(lengths[:-1], lengths[1:]) / 2
    is_jump = np.abs(left - right) > reach + _JUMP_DEVIATIONS * math.sqrt(series.variance(fit))
    return bool(_CUTS_PER_JUMP * is_jump.any(axis=1).sum() <= len(fit.cuts))
