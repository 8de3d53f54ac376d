"""Recognises a series in M and Omega."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._common.types import Array, SparseArray
from ..problem import Problem


@dataclass(frozen=True)
class Series:
    """Row `rows[i]` of Omega is a multiple of the difference over the entries i to i + order.

    In a ring those go on from the first entry after the last.
    """

    order: int
    rows: Array
    is_ring: bool

    @staticmethod
    def of(Omega: SparseArray | None) -> Series | None:
        if Omega is None or not len(used := np.flatnonzero(lengths := np.diff(Omega.indptr))):
            return None
        n, width = Omega.shape[1], int(lengths.max())
        is_ring = len(used) == n
        if not 1 < width <= 16 or Omega.nnz != width * len(used):
            return None
        if len(used) != n - width + 1 and not (is_ring and n > width):
            return None
        places, values = Omega.indices.reshape(-1, width), Omega.data.reshape(-1, width)
        crossing = np.flatnonzero(places[:, -1] - places[:, 0] >= width)
        if len(crossing) != is_ring * (width - 1):
            return None
        if is_ring:
            places, values = places.copy(), values.copy()
            for row in crossing:
                turn = -1 - np.argmax(np.diff(places[row]))
                places[row], values[row] = np.roll(places[row], turn), np.roll(values[row], turn)
                if np.any(np.diff(places[row]) % n != 1):
                    return None
        for t in range(1, width):
            if np.any(values[:, t] != values[:, 0] * ((-1) ** t * math.comb(width - 1, t))):
                return None
        rows = np.full(len(used), -1)
        rows[places[:, 0]] = used
        return Series(width - 1, rows, is_ring) if rows.min() >= 0 else None


def sampled_series(problem: Problem) -> Array | None:
    """y along the series, with NaN in its gaps, if M picks distinct entries with one weight."""
    M = problem.M.as_sparse()
    if M is None or np.any(np.diff(M.indptr) != 1) or np.any(M.data != M.data[0]):
        return None
    values = np.full(M.shape[1], np.nan, problem.y.dtype)
    values[M.indices] = problem.y / M.data[0]
    return values if np.count_nonzero(~np.isnan(values)) == M.shape[0] else None


def noise_variance(problem: Problem) -> float | None:
    """From the differences, so it is a little too high. None unless y holds samples of a series."""
    series, values = Series.of(problem.rows), sampled_series(problem)
    if series is None or values is None:
        return None
    steps, order = np.diff(values[~np.isnan(values)], series.order), series.order
    return float(np.sum(np.abs(steps) ** 2)) / max(len(steps), 1) / math.comb(2 * order, order)
