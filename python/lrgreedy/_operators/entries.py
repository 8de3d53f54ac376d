"""Small operations on sparse matrices."""

from __future__ import annotations

import numpy as np

from .._common.lazy import sparse
from .._common.types import Array, SparseArray


def squares(matrix: SparseArray, axis: int) -> Array:
    """Of a matrix in CSR or CSC form."""
    entries = np.abs(matrix.data) ** 2, matrix.indices, matrix.indptr
    return np.asarray(type(matrix)(entries, matrix.shape).sum(axis=axis)).ravel()


def unit_rows(matrix: SparseArray) -> SparseArray:
    sizes = abs(matrix).max(axis=1).toarray().ravel()
    scaled = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ matrix
    return sparse.csr_array(sparse.diags_array(np.maximum(squares(scaled, 1), 1) ** -0.5) @ scaled)


def compacted(matrix: SparseArray) -> SparseArray:
    """Changes the CSR `matrix`. Short indices make products faster."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return matrix


def without_roundoff(columns: Array) -> SparseArray:
    """An operator that uses FFTs leaves rounding errors where it has zeros."""
    sizes = np.abs(columns.T)
    which, rows = np.nonzero(sizes > 8 * np.finfo(float).eps * sizes.max(axis=1, keepdims=True))
    starts = np.searchsorted(which, np.arange(len(sizes) + 1))
    return sparse.csc_array((columns[rows, which], rows, starts), columns.shape)
