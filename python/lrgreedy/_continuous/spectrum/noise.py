"""The variance of each sample's noise, from the second differences of the residual.

Differences see neither a baseline nor a smooth misfit. The variance may drift along the spectrum,
and may grow in proportion to the peaks, as that of counts does. Both need clear evidence.
"""

from __future__ import annotations

import numpy as np

from ..._common.lazy import ndimage
from ..._common.types import Array

_FLANKS = 1.5  # widths from the top, where a Gaussian has fallen to 0.2%
_BLOCK = 64  # samples, whose variance is known to about a quarter
_UNEVEN = 3.5  # the ninth decile of the blocks over the first. Even noise has about 2
_MEDIAN_SQUARE = 0.455  # of a standard normal
_CLIPPED = 9  # times the mean square, beyond which a difference is a peak's
_TALL = 10  # deviations: the height from which a peak shows whether the noise grows
_FEWEST_TALL = 8  # samples
_GROWN = 3  # times the variance, which the median of so few reaches once in a hundred by chance


def least_variance(y: Array, precision: float) -> float:
    """That of the rounding: to the floats of y, or to the step of coarse readings."""
    steps = np.abs(np.diff(y))
    is_coarse = steps.any() and (not steps.all() or not (y % 1).any())
    step = float(steps[steps > 0].min()) if is_coarse else 0
    finest = max(4 * precision * float(np.abs(y).max()), 1e-9 * float(np.ptp(y)), 1e-100)
    return max(step * step / 12, finest * finest)


def even_variance(residual: Array) -> float:
    return float(_mean_squares(_squares(residual)[None])[0])


def variances(residual: Array, peaks: Array, least: float, width: float) -> Array:
    """`peaks` is the height of the model above its baseline, and `width` is in samples."""
    squares, count = _squares(residual), len(residual)
    base = np.full(count, max(float(_mean_squares(squares[None])[0]), least))
    if (blocks := count // _BLOCK) >= 4:
        starts = np.linspace(0, count - _BLOCK, blocks).astype(int)
        local = np.maximum(_mean_squares(squares[starts[:, None] + np.arange(_BLOCK)]), least)
        low, high = np.quantile(local, [0.1, 0.9])
        if high > _UNEVEN * low:
            beside = np.pad(local, 1, "edge")
            steady = np.median([beside[:-2], local, beside[2:]], axis=0)  # not a lone peak's
            base = _widened(np.interp(np.arange(count), starts + _BLOCK / 2, steady), width)
    tall = np.flatnonzero(peaks > _TALL * np.sqrt(base))
    seen = squares[tall] / _MEDIAN_SQUARE
    if len(tall) < _FEWEST_TALL or np.median(seen / base[tall]) < _GROWN:
        return base
    tops = _widened(np.maximum(peaks, 0), width)
    return np.asarray(base + max(np.median((seen - base[tall]) / peaks[tall]), 0) * tops)


def _widened(values: Array, width: float) -> Array:
    """The top of a peak sets the variance of its flanks too. Otherwise those would outweigh it,
    though their misfit is a share of the top's height."""
    return np.asarray(ndimage.maximum_filter1d(values, 2 * round(_FLANKS * width) + 1))


def _squares(residual: Array) -> Array:
    """Each has the mean of the variance, if the noise is independent."""
    if len(residual) < 3:
        return np.zeros(len(residual))
    return np.pad(np.diff(residual, 2) ** 2 / 6, 1, "edge")


def _mean_squares(rows: Array) -> Array:
    """Of each row, Winsorised. The median alone would be 0 for low counts."""
    means = np.median(rows, axis=1) / _MEDIAN_SQUARE
    means = np.where(means > 0, means, np.quantile(rows, 0.9, axis=1) / 3)
    return np.asarray(np.minimum(rows, _CLIPPED * means[:, None]).mean(axis=1))
