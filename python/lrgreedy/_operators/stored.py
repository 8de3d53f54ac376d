"""Arrays and sparse matrices."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._common import plan
from .._common.arrays import (
    is_sparse,
    numeric,
    readable_matrix,
    require_finite,
    require_matrix,
    working_dtype,
)
from .._common.lazy import sparse
from .._common.types import Array, SparseArray
from .entries import compacted
from .linear import Linear
from .public import FilterBank


class Stored(Linear):
    has_cheap_columns = True

    def __init__(self, data: Any, bank: FilterBank | None = None) -> None:
        self.data, self.bank = data, bank
        self.shape, self.dtype = data.shape, working_dtype(data.dtype)

    @cached_property
    def _adjoint(self) -> Any:
        adjoint = self.data.T.conj() if self.dtype.kind == "c" else self.data.T
        return adjoint.tocsr() if is_sparse(adjoint) else adjoint

    def times(self, x: Array) -> Array:
        return np.asarray(self.data @ x)

    def adjoint(self, u: Array) -> Array:
        return np.asarray(self._adjoint @ u)

    @abstractmethod
    def cleared(self, rows: Array, columns: Array) -> Stored: ...

    def source(self) -> Any:
        return self.bank or self.data

    def narrowed(self) -> Linear:
        return type(self)(self.data.astype(np.complex64 if self.dtype.kind == "c" else np.float32))

    def times_sparse(self, vectors: SparseArray) -> SparseArray:
        return sparse.csc_array(self.data @ vectors)


class Dense(Stored):
    def as_dense(self) -> Array:
        return np.asarray(self.data)

    def new_core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        matrix = readable_matrix(self.data, dtype)
        return _core.Dictionary.dense(matrix, plan.gram_budget(matrix.nbytes))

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
        """A read-only file needs no copy."""
        owner = self.data
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if isinstance(owner, np.memmap) and owner.mode == "r":
            return Dense(self.data)
        return Dense(self.data.astype(self.dtype))


class Sparse(Stored):
    """Holds its own copy, without repeated entries: by columns for the core, or else by rows."""

    def as_sparse(self) -> SparseArray:
        return self.data.tocsr()

    def as_dense(self) -> Array:
        return np.asarray(self.data.toarray())

    def new_core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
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


def stored_as_given(name: str, given: Any) -> Stored:
    if not is_sparse(given):
        matrix = numeric(name, given)
        require_matrix(name, matrix.shape)
        return Dense(matrix)
    if (rows := require_matrix(name, given.shape)[0]) >= 2**31:
        raise ValueError(f"a sparse {name} must have fewer than 2**31 rows, got {rows}")
    columns = given.astype(working_dtype(given.dtype), copy=True).tocsc()
    columns.sum_duplicates()
    return Sparse(columns)


def stored_in_double(name: str, given: Any) -> Stored:
    """A copy, in the form that suits its density."""
    dtype = np.dtype(np.complex128 if given.dtype.kind == "c" else np.float64)
    entries = given.nnz if is_sparse(given) else np.count_nonzero(given)
    if entries > max(plan.SPARSE_SHARE * math.prod(given.shape), 5 * given.shape[0]):
        array = np.array(given.toarray() if is_sparse(given) else given, dtype)
        require_finite(name, array)
        return Dense(array)
    matrix = sparse.csr_array(given if is_sparse(given) else given.astype(dtype, copy=False))
    matrix = compacted(matrix.astype(dtype))
    if not np.isfinite(matrix.data).all():
        at = np.argmin(np.isfinite(matrix.data))
        where = f"{np.searchsorted(matrix.indptr, at, 'right') - 1}, {matrix.indices[at]}"
        raise ValueError(f"{name} contains NaN or infinity, first at index {where}")
    return Sparse(matrix)
