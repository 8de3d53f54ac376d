"""What the differences of neighbours tell about the noise, before any change is known."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._common.types import Array

_LOOKED_AT = 20_000  # differences. Their median is within 2% of that of all, but for 1 time in 50
_MEDIAN_DIFFERENCE = 0.6745 * math.sqrt(2)  # of two standard normals
_LARGE = 6  # deviations, which a step of Gaussian noise reaches once in 45,000
_COMMON = 0.12  # of the steps. So 6% of the samples may still be outliers
_FEWEST_LUMPS = 12
_UNDONE = 0.25  # of the large steps. A lone lump undoes half of its own, and a change none
_TIED = 0.1  # of the steps. If more are 0, the values may be rounded
_FEWEST_FLICKERS = 3  # by the least step and back, which tell rounding from exact steps
_CLIPPED = 4  # deviations at which steps are cut off, so that changes hide no correlation
_LEAST_BOUND = 4  # deviations of an outlier, which Gaussian noise reaches once in 16,000
_WINDOW = 5  # samples of the running median, which a pair of outliers does not move
_COMMON_VALUE, _FEWEST_REPEATS = 0.01, 3  # a share of the samples, and a count of them
_MOST_WILD = 0.25  # of the samples. More are the signal
_LEAST_SIZE = 1e-40  # that the rounding is taken from, so that its square is positive


@dataclass(frozen=True)
class Noise:
    """The noise of one channel, in a sample of weight 1."""

    deviation: float  # robust, and 0 for exact steps
    scale: float  # positive
    floor: float  # the variance that rounding explains
    correlation: float
    is_lumpy: bool = False  # most samples agree, and the noise is in the others

    @staticmethod
    def of(y: Array, weights: Array | None, offset: float, precision: float) -> Noise:
        """The samples were `y + offset`, below 2, with a relative error of `precision`."""
        if (is_gap := np.isnan(y)).any():
            y, weights = y[~is_gap], None if weights is None else weights[~is_gap]
        if len(y) < 3:
            return Noise(0, float(np.ptp(y)) or 1, precision**2, 0)
        rows = np.linspace(1, len(y) - 1, min(len(y) - 1, _LOOKED_AT)).round().astype(np.intp)
        steps = y[rows] - y[rows - 1]
        later = y[np.minimum(rows + 1, len(y) - 1)] - y[rows]
        sizes = np.abs(steps)
        if weights is not None:
            sizes /= np.sqrt((1 / weights[rows] + 1 / weights[rows - 1]) / 2)
        deviation = float(np.median(sizes)) / _MEDIAN_DIFFERENCE
        # A fill value, alone or in a run, says nothing of the rounding of the others.
        around = np.abs(y[np.clip(rows + np.array([[-1], [0], [1]]), 0, len(y) - 1)] + offset)
        largest = np.max(around.min(axis=0), where=steps * later != 0, initial=np.median(around[1]))
        floor = (precision * max(largest, _LEAST_SIZE)) ** 2
        lumps = _size_of_lumps(steps, later, deviation)
        # Rounding to a quantum adds uniform noise, whose variance is a twelfth of its square.
        if not lumps and np.mean(sizes == 0) > _TIED and (quantum := _quantum(y)):
            deviation, floor = max(deviation, quantum / 2), floor + quantum**2 / 12
        deviation = max(deviation, lumps)
        scale = deviation or float(np.sqrt(np.mean(np.diff(y) ** 2))) or 1
        return Noise(
            deviation, scale, floor, _correlation(steps, later, _CLIPPED * scale), lumps > 0
        )

    def standardised(self) -> Noise:
        scale = self.scale
        return replace(self, deviation=self.deviation / scale, scale=1, floor=self.floor / scale**2)


def _size_of_lumps(steps: Array, later: Array, deviation: float) -> float:
    """The deviation of noise that the median misses, as in low counts, rain or a flickering sensor.

    It is 0 unless large steps are too common for outliers, and are undone too often for changes.
    """
    is_large = np.abs(steps) > _LARGE * deviation
    if is_large.sum() < max(_COMMON * len(steps), _FEWEST_LUMPS):
        return 0
    if np.mean(steps[is_large] * later[is_large] < -(steps[is_large] ** 2) / 4) < _UNDONE:
        return 0
    sizes = np.abs(steps[is_large])
    sizes = np.minimum(sizes, _LARGE * np.median(sizes))
    return float(np.sqrt(np.sum(sizes**2) / len(steps) / 2))


def _quantum(y: Array) -> float:
    """The step of rounded values, if they flicker by it. Exact steps do not."""
    steps = np.diff(y)
    least = float(np.abs(steps[steps != 0]).min(initial=np.inf))
    turns = steps[1:] * steps[:-1]
    is_flicker = (turns < 0) & (turns > -1.5 * least**2)  # the next product is twice the square
    return least if np.count_nonzero(is_flicker) >= _FEWEST_FLICKERS else 0


def _correlation(steps: Array, later: Array, most: float) -> float:
    """Successive differences of AR(1) noise have the correlation (phi - 1) / 2."""
    middle = np.median(steps)
    first, second = np.clip([steps - middle, later - middle], -most, most)
    square = float(np.sum(first * first))
    return 1 + 2 * float(np.sum(first * second)) / square if square > 0 else 0


def outlier_bound(count: int) -> float:
    """The bound in deviations, rising to what the largest of so many normal samples reaches."""
    return max(_LEAST_BOUND, math.sqrt(2 * math.log(count)))


def wild_samples(y: Array, weights: Array | None, noise: Noise, bound: float) -> Array:
    """Hampel's filter: the places that are over `bound` deviations from the median of five."""
    if (is_gap := np.isnan(y)).any():
        present = np.flatnonzero(~is_gap)
        shares = None if weights is None else weights[present]
        return np.asarray(present[wild_samples(y[present], shares, noise, bound)])
    if (n := len(y)) < _WINDOW + 2:
        return np.zeros(0, np.intp)
    most = bound * max(noise.deviation, math.sqrt(noise.floor))
    bounds = np.broadcast_to(most if weights is None else most / np.sqrt(weights), n)
    # A wild sample is beyond the bound from three of the four others, so from a neighbour too.
    steps = np.diff(y)
    large = np.flatnonzero(np.abs(steps, out=steps) > bounds.min())
    near = np.union1d(np.r_[large, large + 1], [0, 1, n - 2, n - 1])
    inner = np.clip(near, 2, n - 3)
    a, b, c, d, e = (y[inner + shift] for shift in range(-2, 3))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    medians = np.clip(e, np.minimum(low, high), np.maximum(low, high))
    # At the ends the window is not centred, and a slope adds to the miss.
    wild = near[np.abs(y[near] - medians) > bounds[near] * (1 + np.abs(near - inner) / 4)]
    if noise.is_lumpy:  # a common value is no outlier
        _, places, counts = np.unique(y[wild], return_inverse=True, return_counts=True)
        wild = wild[counts[places] < max(_COMMON_VALUE * n, _FEWEST_REPEATS)]
    return np.asarray(wild if len(wild) <= _MOST_WILD * n else wild[:0])
