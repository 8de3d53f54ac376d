"""How the rows of a tall table are read by the core."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import numeric, readable, working_dtype
from .._common.types import Array

_SAMPLE = 255


@dataclass(frozen=True)
class Reader:
    """Reads [1, X - shifts, Y - shifts], with each column times a power of two.

    A shift near a column's mean is subtracted before any sum, so that the offset costs no digits.
    """

    ones: bool
    dtype: np.dtype[Any]
    shifts: Array
    factors: Array

    @staticmethod
    def sampling(X: Array, Y: Array, ones: bool) -> Reader:
        """From a few rows. A median is one of the entries, so a constant column becomes 0."""
        rows = np.linspace(0, len(X) - 1, min(len(X), _SAMPLE)).astype(int)
        dtype = working_dtype(X.dtype, np.dtype("F" if Y.dtype.kind == "c" else "f"))
        sample = np.hstack([X[rows], Y[rows]], dtype=np.result_type(dtype, np.float64))
        sample[~np.isfinite(sample)] = 0
        shifts = np.sort(sample, axis=0)[len(rows) // 2] * ones
        exponents = np.frexp(np.abs(sample / 2 - shifts / 2).max(axis=0))[1]
        return Reader(ones, dtype, shifts, np.ldexp(1.0, -np.clip(exponents, -1000, 1000)))

    @property
    def width(self) -> int:
        return self.ones + len(self.shifts)

    def reduce(self, X: Any, Y: Any, weights: Array | None, gram: bool, threads: int) -> Array:
        """The Gram matrix of these rows, or their R. Where a weight is 0, Y may be anything."""
        if len(X) == 0:
            return np.zeros((self.width, self.width), self.shifts.dtype)
        X, Y = readable(numeric("M", X), self.dtype), readable(numeric("y", Y), self.shifts.dtype)
        scales = np.empty(0)
        if weights is not None:
            scales, Y = np.sqrt(weights, dtype=float), np.where(weights[:, None] > 0, Y, 0)
        return _core.reduce_rows(X, Y, self.ones, self.shifts, self.factors, scales, gram, threads)

    def reduce_cells(
        self,
        X: Any,
        Y: Any,
        weights: Array | None,
        cells: Array | None,
        count: int,
        gram: bool,
        threads: int,
    ) -> list[Array]:
        """`reduce` for the rows of each of `count` cells. `cells` gives the cell of each row."""
        if cells is None:
            return [self.reduce(X, Y, weights, gram, threads)]
        parts = []
        for cell in range(count):
            rows: Any = np.flatnonzero(cells == cell)
            if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
                rows = slice(rows[0], rows[-1] + 1)
            parts.append(
                self.reduce(
                    X[rows], Y[rows], None if weights is None else weights[rows], gram, threads
                )
            )
        return parts
