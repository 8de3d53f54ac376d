"""The Fourier sums of samples at any times, by Press and Rybicki's spreading onto a grid."""

from __future__ import annotations

import numpy as np

from .._common.lazy import fft
from .._common.types import Array

OVERSAMPLING = 8
"""Places on the grid in the shortest cycle. Sharing a sample between two then loses under 6%."""
_PADDING = 2  # with a parabola through the peak, that starts within a tenth of a bin
_FINE_LENGTH = 8192  # up to which a transform is padded eightfold, since it costs nothing
_MOST_MAXIMA = 1000
_RIDGE = 1e-10  # of the weights' sum, which keeps the fit of coinciding waves finite
_BLOCK_ENTRIES = 2**20


def on_grid(u: Array, values: Array, steps: int) -> Array:
    """Each value is shared between its two neighbours among so many steps from 0 to 1."""
    left, part = np.divmod(u * steps, 1)
    grid = np.zeros(steps + 2, values.dtype)
    np.add.at(grid, left.astype(int), values * (1 - part))
    np.add.at(grid, left.astype(int) + 1, values * part)
    return grid


def sizes_of(grid: Array) -> tuple[Array, int]:
    """The absolute values of its padded transform, and the padded length."""
    length = fft.next_fast_len(max(_PADDING * len(grid), min(8 * len(grid), _FINE_LENGTH)), True)
    return np.abs((fft.fft if grid.dtype.kind == "c" else fft.rfft)(grid, length)), length


def maxima(sizes: Array, length: int, steps: int, band: tuple[float, float]) -> tuple[Array, Array]:
    """The cycles over the span at the highest ones within the band, and their sizes, by rank."""
    # A complex spectrum goes round, and a real one is mirrored at both ends.
    first, last = (-1, 0) if len(sizes) == length else (1, -2)
    around = np.concatenate([[sizes[first]], sizes, [sizes[last]]])
    at = np.flatnonzero((sizes >= around[:-2]) & (sizes > around[2:]))
    before, top, after = around[at], sizes[at], around[at + 2]
    places = at + (after - before) / (2 * (2 * top - before - after))
    cycles = (places - length * (at > length / 2)) * steps / length
    best = np.flatnonzero((cycles >= band[0] - 0.5) & (cycles <= band[1] + 0.5))
    if len(best) > _MOST_MAXIMA:
        best = best[np.argpartition(-top[best], _MOST_MAXIMA)[:_MOST_MAXIMA]]
    best = best[np.argsort(-top[best])]
    return cycles[best], top[best]


def exact_gains(
    u: Array, values: Array, weights: Array, cycles: Array, harmonics: int = 1
) -> Array:
    """By how much each tone lowers the weighted rss. Real values get a floating mean, as in the
    generalised Lomb-Scargle periodogram."""
    gains, roots = np.empty(len(cycles)), np.sqrt(weights)
    width = max(_BLOCK_ENTRIES // (len(u) * harmonics), 1)
    for first in range(0, len(cycles), width):
        orders = np.outer(cycles[first : first + width], np.arange(1, harmonics + 1))
        rows = np.exp(2j * np.pi * orders[:, :, None] * u)
        if values.dtype.kind != "c":
            rows = np.concatenate([rows.real, rows.imag], axis=1)
            rows -= (rows @ weights)[:, :, None] / weights.sum()
        rows *= roots
        gram = rows.conj() @ rows.transpose(0, 2, 1) + _RIDGE * weights.sum() * np.eye(
            rows.shape[1]
        )
        dots = (rows.conj() @ (roots * values))[:, :, None]
        gains[first : first + width] = np.sum(
            dots.conj() * np.linalg.solve(gram, dots), (1, 2)
        ).real
    return gains
