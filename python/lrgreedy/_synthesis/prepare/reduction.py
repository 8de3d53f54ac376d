"""Tall data as few rows.

R from a QR factorisation of [X Y] has the same residual for every support. The R of stacked blocks
comes from their own, so the rows are read once, however many sets of them are fitted.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ... import _core
from ..._common.arrays import is_dask
from ..._common.types import Array
from . import chunks
from .rows import Reader, merged

_SAFE_SQUARES = 1e-200, 1e200


class NotFinite(ValueError):
    def __init__(self) -> None:
        super().__init__("M or y contains NaN or infinity, or numbers whose sums overflow")


class NeedsRows(Exception):
    """The rows would have to be read again, and `Reduction.may_read` says no."""


class Reduction:
    """The rows of X and Y, which are arrays or Dask arrays, divided into cells."""

    def __init__(
        self,
        X: Any,
        Y: Any,
        weights: Array | None,
        threads: int,
        *,
        ones: bool = False,
        cells: Array | None = None,
        ignored: Array,
    ) -> None:
        """With `ones` the table starts with a column of ones, and its other columns are shifted.

        The `ignored` columns of X are read as 0.
        """
        self._chunked = is_dask(X)
        if self._chunked:
            X, Y = chunks.in_whole_rows(X, Y)
        self._reader = (chunks.reader_for if self._chunked else Reader.sampling)(
            X, Y, weights, ones, ignored
        )
        self._count = 1 if cells is None else int(cells.max()) + 1
        self._data = X, Y, weights, cells, self._count
        self._threads = threads
        self._delicate: set[tuple[int, ...]] = set()  # cells whose Gram matrix lacked the digits
        self._atoms = ones + X.shape[1]
        self.may_read = True
        self.shifts = self._reader.shifts
        self.error = float(np.finfo(float).eps * (4 + len(X) ** 0.5 / 4))
        """Of each column of R, relative to its norm."""

    def factor(self, cells: Sequence[int] | None = None) -> Array:
        """R for the rows of these cells, or for all."""
        cells = range(self._count) if cells is None else cells
        factor = None
        if self._grams is not None:
            total = self._grams[cells[0]].copy(order="K")
            for cell in cells[1:]:
                total += self._grams[cell]
            factor = _core.factor_gram(total, self._atoms)
        if factor is None:
            self._delicate.add(tuple(cells))
            factor = merged([self._triangles[cell] for cell in cells], self._threads)
        return factor

    def energies(
        self, cells: Sequence[int], used: Array, vectors: Array, fitted: Sequence[int]
    ) -> Array:
        """|table[:, used] v|^2 over the rows of these cells, for each column v of `vectors`.

        These were fitted to the `factor` of the cells `fitted`.
        """
        if self._grams is None or tuple(fitted) in self._delicate:
            parts = (_product(self._triangles[cell][:, used], vectors) for cell in cells)
            return np.asarray(sum(np.sum(part * part, axis=0) for part in parts))
        gram = sum(self._grams[cell].T[used].take(used, axis=1) for cell in cells)
        return np.asarray(np.maximum(np.sum(vectors * _product(gram, vectors), axis=0), 0))

    @cached_property
    def _grams(self) -> list[Array] | None:
        """None if they cannot be had, or their squares have left the range."""
        if self._chunked or self._reader.dtype.kind == "c":
            return None
        grams = self._reader.reduce_cells(*self._data, True, self._threads)
        largest = np.max([gram.diagonal() for gram in grams], axis=0)
        small = np.flatnonzero(largest < _SAFE_SQUARES[0]) - self._reader.ones
        if not largest.max() < _SAFE_SQUARES[1] or (small < 0).any():
            return None
        return grams if self._reader.are_constant(*self._data[:3], small) else None

    @cached_property
    def _triangles(self) -> list[Array]:
        if not self.may_read:
            raise NeedsRows
        if self._chunked:
            return _finite(chunks.triangles(self._reader, *self._data))
        return _finite(self._reader.reduce_cells(*self._data, False, self._threads))


def _product(left: Any, right: Array) -> Array:
    """Not by BLAS, whose threads would go on spinning beside ours."""
    return np.asarray(np.einsum("ij,jk->ik", left, np.ascontiguousarray(right)))


def _finite(parts: list[Array]) -> list[Array]:
    if not all(np.isfinite(part).all() for part in parts):
        raise NotFinite
    return parts
