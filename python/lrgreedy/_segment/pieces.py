"""From the cuts of a fit to its lines, their intervals, and their values at any time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._common.types import Array
from .choice import plain_lines
from .joined import Bends
from .jumps import Jumps
from .series import ScoredCuts, Series

# An interval holds the places whose rss is within so many variances of the least. For a small jump
# 7.35 covers 95% (Hansen, 2000), and for a bend 3.84 does. The rest allows for the other changes.
_MARGINS = {"level": 8.0, "line": 8.0, "bend": 5.0}
_AT_SAMPLE = 1e-6  # of a step: a knot so little after a sample is at it


@dataclass(frozen=True)
class Pieces:
    starts: Array  # the first moment of each but the first
    offsets: Array | None  # for bends, how long before that the lines meet
    intervals: Array  # of moments
    lines: Array  # pieces by channels by a time, the value there and the slope

    @staticmethod
    def of(series: Series, fit: ScoredCuts, t: Array | None, count: int) -> Pieces:
        """The pieces of a fit, in a record whose `count` moments have the times `t`."""
        model, phi = fit.model, fit.model.correlation
        margin = _MARGINS[model.shape] * series.variance(fit)
        if model.shape != "bend":
            core = fit.partition or Jumps(series, model).core
            low, high = core.intervals(fit.cuts, margin).reshape(-1, 2).T
            intervals = np.column_stack([series.moment(low - 1) + 1, series.moment(high)])
            lines = plain_lines(series, fit._replace(partition=core))
            return Pieces(series.moment(fit.cuts), None, intervals, lines)
        margin = max(margin / (1 - phi) ** 2, 1e-300)  # slow drift counts in full
        found = Bends(series, model.min_length, [phi]).search(
            len(fit.cuts), fit.cuts, fit.offsets, 0, margin
        )
        t = np.arange(count) if t is None else t
        knots = series.time(found.cuts) - found.offsets
        starts = np.searchsorted(t, knots - _AT_SAMPLE)
        intervals = series.moment(found.intervals.reshape(-1, 2) + np.array([-1, 1]))
        return Pieces(starts, np.maximum(t[starts] - knots, 0), intervals, found.lines)

    def at(self, moments: Array, t: Array | None, pieces: Array | None = None) -> Array:
        pieces = np.searchsorted(self.starts, moments, "right") if pieces is None else pieces
        origin, value, slope = np.moveaxis(self.lines[pieces], -1, 0)
        return np.asarray(
            value + slope * ((moments if t is None else t[moments])[:, None] - origin)
        )

    def everywhere(self, t: Array | None, count: int) -> Array:
        lengths = np.diff(np.r_[0, self.starts, count])
        origin, value, slope = np.moveaxis(self.lines, -1, 0)
        values = np.repeat(value, lengths, axis=0)
        if slope.any():
            since = (np.arange(count) if t is None else t)[:, None] - np.repeat(
                origin, lengths, axis=0
            )
            values += since * np.repeat(slope, lengths, axis=0)
        return values
