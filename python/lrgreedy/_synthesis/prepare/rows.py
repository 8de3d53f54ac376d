"""How the rows of a tall table are read by the core."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._common.arrays import numeric, readable, wide_dtype, working_dtype
from ..._common.types import Array

_SAMPLE = 255


@dataclass(frozen=True)
class Reader:
    """Reads [1, X - shifts, Y - shifts], with 0 for the columns that are not `used`.

    A shift near a column's mean is subtracted before any sum, so that the offset costs no digits.
    Nothing in an unused column or in a row of weight 0 has any effect on R.
    """

    ones: bool
    dtype: np.dtype[Any]
    shifts: Array
    used: Array

    @staticmethod
    def sampling(X: Array, Y: Array, weights: Array | None, ones: bool, ignored: Array) -> Reader:
        """The shifts are medians of rows drawn evenly by weight. A median is one of the entries,
        so a constant column becomes 0. Half of the sample lies beyond it, so it can exceed the
        column's spread only by the root of the rows over those of the sample."""
        dtype = working_dtype(X.dtype, np.dtype("F" if Y.dtype.kind == "c" else "f"))
        used = np.ones(X.shape[1] + Y.shape[1], bool)
        used[ignored] = False
        shifts = np.zeros(len(used), wide_dtype(dtype))
        if ones and (weights is None or weights.any()):
            places = (np.arange(_SAMPLE) + 0.5) / _SAMPLE
            rows = (places * len(X)).astype(int)
            if weights is not None:
                mass = np.cumsum(weights / np.float64(weights.max()))
                rows = np.searchsorted(mass, places * mass[-1])
            medians = np.sort(np.hstack([X[rows], Y[rows]], dtype=shifts.dtype), axis=0)[
                _SAMPLE // 2
            ]
            shifts = np.where(used & np.isfinite(medians), medians, 0)
        return Reader(ones, dtype, shifts, used)

    @property
    def width(self) -> int:
        return self.ones + len(self.shifts)

    def reduce(self, X: Any, Y: Any, weights: Array | None, gram: bool, threads: int) -> Array:
        """R for these rows, or their Gram matrix, whose squares may have left the range."""
        if len(X) == 0 or (weights is not None and not weights.any()):
            return np.zeros((self.width, self.width), self.shifts.dtype)
        X, Y = readable(numeric("M", X), self.dtype), readable(numeric("y", Y), self.shifts.dtype)
        scales, factors, unit = np.empty(0), self.used.astype(float), 1.0
        if weights is not None:
            scales, Y = np.sqrt(weights, dtype=float), np.where(weights[:, None] > 0, Y, 0)
        if not gram:
            factors *= _inverse_units(self._spans(X, Y, weights))
            unit = float(_inverse_units(scales.max(initial=0)))
        reduced = _core.reduce_rows(
            X, Y, self.ones, self.shifts, factors, scales * unit, gram, threads
        )
        if not gram:
            with np.errstate(over="ignore", invalid="ignore"):  # the caller looks for those
                reduced /= np.append([1.0] * self.ones, np.where(self.used, factors, 1))
                reduced /= unit
        return reduced

    def are_constant(self, X: Array, Y: Array, weights: Array | None, columns: Array) -> bool:
        """Whether these columns of [X Y] equal their shifts, wherever that matters."""
        rows, n = slice(None) if weights is None else weights > 0, X.shape[1]
        return all(
            ((X[rows, j] if j < n else Y[rows, j - n]) == self.shifts[j]).all()
            for j in columns[self.used[columns]]
        )

    def _spans(self, X: Array, Y: Array, weights: Array | None) -> Array:
        """Half of the furthest that each column lies from its shift."""
        kept: Any = True if weights is None or weights.all() else weights[:, None] > 0
        spans = np.zeros(len(self.shifts))
        with np.errstate(invalid="ignore"):
            for part in (np.real, np.imag)[: 1 + (self.dtype.kind == "c")]:
                for end, initial in ((np.min, np.inf), (np.max, -np.inf)):
                    ends = np.hstack([end(part(A), 0, initial=initial, where=kept) for A in (X, Y)])
                    spans = np.fmax(spans, np.abs(ends / 2 - part(self.shifts) / 2))
        return spans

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


def merged(triangles: Sequence[Array], threads: int = 1) -> Array:
    """R for all the rows that these stand for."""
    if len(triangles) == 1:
        return triangles[0]
    stack = np.vstack(triangles)
    width = stack.shape[1]
    plain = Reader(False, stack.dtype, np.zeros(width, stack.dtype), np.ones(width, bool))
    return plain.reduce(stack[:, :-1], stack[:, -1:], None, False, threads)


def _inverse_units(sizes: Any) -> Any:
    """Powers of two that bring these near 1."""
    exponents = np.frexp(np.where(np.isfinite(sizes), sizes, 0))[1]
    return np.ldexp(1.0, -np.clip(exponents, -1000, 1000))
