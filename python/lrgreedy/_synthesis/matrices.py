"""The three ways to hold M, each of which can hand itself to the core in any dtype."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._common.arrays import (
    is_operator,
    is_sparse,
    numeric,
    readable_matrix,
    require_matrix,
    working_dtype,
)
from .._common.matrix_free import MatrixFree
from .._common.system import total_memory
from .._common.types import Array


def gram_budget(matrix: Array) -> int:
    """Bytes that a full Gram matrix may take: as much as M, or 2 GiB of a machine that has 16."""
    return max(matrix.nbytes, min(2**31, total_memory() // 8))


@dataclass(frozen=True)
class _Stored:
    data: Any

    @property
    def shape(self) -> tuple[int, int]:
        return require_matrix("M", self.data.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return working_dtype(self.data.dtype)


class Dense(_Stored):
    def core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        matrix = readable_matrix(self.data, dtype)
        return _core.Dictionary.dense(matrix, gram_budget(matrix))

    def scale_rows(self, scales: Array) -> Dense:
        with np.errstate(invalid="ignore", over="ignore"):  # the core reports an infinity in M
            scaled = self.data * scales[:, None]
        scaled[scales == 0] = 0
        return Dense(scaled)

    def cleared(self, rows: Array, columns: Array) -> Dense:
        data = self.data.copy(order="K")
        data[rows], data[:, columns] = 0, 0
        return Dense(data)

    def detached(self) -> Dense:
        """A copy that later writes by the caller cannot reach. A read-only file needs none."""
        owner = self.data
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if isinstance(owner, np.memmap) and owner.mode == "r":
            return self
        return Dense(self.data.astype(self.dtype))


class Sparse(_Stored):
    """Holds its own copy, in compressed columns without repeated entries."""

    def core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        values = self.data.data.astype(dtype, copy=False)
        return _core.Dictionary.sparse(self.shape[0], self.data.indptr, self.data.indices, values)

    def scale_rows(self, scales: Array) -> Sparse:
        factors = scales[self.data.indices]
        with np.errstate(over="ignore"):
            return self._holding(np.where(factors > 0, self.data.data, 0) * factors)

    def cleared(self, rows: Array, columns: Array) -> Sparse:
        barred = np.repeat(np.isin(np.arange(self.shape[1]), columns), np.diff(self.data.indptr))
        return self._holding(np.where(barred | np.isin(self.data.indices, rows), 0, self.data.data))

    def _holding(self, values: Array) -> Sparse:
        return Sparse(type(self.data)((values, self.data.indices, self.data.indptr), self.shape))

    def detached(self) -> Sparse:
        return self


Matrix: TypeAlias = Dense | Sparse | MatrixFree


def as_matrix(M: Any) -> Matrix:
    if is_sparse(M):
        rows, _ = require_matrix("M", M.shape)
        if rows >= 2**31:
            raise ValueError(f"a sparse M must have fewer than 2**31 rows, got {rows}")
        columns = M.astype(working_dtype(M.dtype), copy=True).tocsc()
        columns.sum_duplicates()
        return Sparse(columns)
    if is_operator(M):
        return MatrixFree(M)
    matrix = numeric("M", M)
    require_matrix("M", matrix.shape)
    return Dense(matrix)
