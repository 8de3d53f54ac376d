"""Where the size of the noise changes, by binary segmentation of its absolute values.

A piece of n values with the mean m costs n log m, as in a gamma model. The gain of a split is
divided by the relative variance of the values, so heavy tails need more evidence.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._common.types import Array
from .series import Series

_SHORTEST = 20  # values in a piece, whose mean is then known to about a sixth
_LOOKED_AT = 20_000  # differences
_CLIPPED = 0.98  # the quantile at which they are cut off, so that changes of level are no noise
_OF_DIFFERENCES = 1.5  # times the price, since neighbouring ones share a sample
_UNEVEN = 2  # the ratio of deviations from which the louder part would get false changes
_ROUNDING = 1e-9  # of the cost of one value
_QUIETEST = 0.1  # of the mean size: the floor of a piece's own


def spread_cuts(sizes: Array, factor: float = 1) -> Array:
    """The first place of each new piece. `factor` multiplies the price."""
    sizes = sizes + _QUIETEST * sizes.mean()
    # As in the score of a series: log n for the new size, and twice that for its place.
    price, cuts, waiting = factor * 3 * math.log(max(len(sizes), 2)), [], [(0, len(sizes))]
    while waiting and sizes.any():
        first, end = waiting.pop()
        if (count := end - first) < 2 * _SHORTEST:
            continue
        sums, left = np.cumsum(sizes[first:end]), np.arange(_SHORTEST, count - _SHORTEST + 1)
        means = sums[left - 1] / left, (sums[-1] - sums[left - 1]) / (count - left)
        costs = left * np.log(means[0]) + (count - left) * np.log(means[1])
        best = int(np.argmin(costs))
        relative = sizes[first:end] / np.repeat(
            [means[0][best], means[1][best]], [left[best], count - left[best]]
        )
        gain = 2 * (count * math.log(sums[-1] / count) - costs[best])
        if gain > price * relative.var() + _ROUNDING * count:
            cuts.append(cut := first + int(left[best]))
            waiting += [(first, cut), (cut, end)]
    return np.array(sorted(cuts), np.intp)


def evened(series: Series) -> Series:
    """The series with weights that make up for noise that is much louder in parts, if it is."""
    rows = np.arange(1, len(series), len(series) // _LOOKED_AT + 1)
    if len(rows) < 2 * _SHORTEST:
        return series
    sizes = np.nan_to_num(np.abs(series.y[rows] - series.y[rows - 1])).mean(axis=1)
    weights = 1.0 if series.weights is None else series.weights
    sizes *= np.sqrt(1 if series.weights is None else series.weights[rows])
    sizes = np.minimum(sizes, np.quantile(sizes, _CLIPPED))
    starts = np.r_[0, spread_cuts(sizes, _OF_DIFFERENCES)]
    lengths = np.diff(np.r_[starts, len(sizes)])
    means = np.add.reduceat(sizes, starts) / lengths
    if means.max() <= _UNEVEN * means.min():
        return series
    # A quiet part gains no weight, since whatever drifts in it is no quieter.
    usual = max(np.median(np.repeat(means, lengths)), _QUIETEST * sizes.mean())
    deviations = np.repeat(
        np.maximum(means / usual, 1), np.diff(np.r_[0, rows[starts[1:]], len(series)])
    )
    return replace(series, weights=weights / deviations**2)
