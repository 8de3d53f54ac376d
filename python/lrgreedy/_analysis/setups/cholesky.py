"""Sparse Cholesky factors of sums of Gram matrices, and null spaces by means of them."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ... import _core
from ..._common.arrays import norm
from ..._common.errors import LacksPrecision
from ..._common.lazy import sparse
from ..._common.system import NotEnoughMemory, require_memory, total_memory
from ..._common.types import Array, SparseArray
from ..._common.waiting import interruptibly
from ..._operators.linear import units

ENTRY_BYTES = 64  # of a factor: two are held, and one of them is copied or inverted
_SLOWNESS = 15  # of an operation here, beside one of LAPACK's


def core_for(dtype: np.dtype[Any]) -> _core.Parts:
    return _core.for_complex if dtype.kind == "c" else _core.for_real


def pattern_entries(matrix: SparseArray) -> float:
    """A bound on the entries of its Gram matrix."""
    return float(np.sum(np.diff(matrix.indptr).astype(float) ** 2))


class Pattern:
    """The places of the entries of the matrices' Gram matrices, in an order with little fill."""

    def __init__(self, *matrices: SparseArray) -> None:
        n = matrices[0].shape[1]
        links = sparse.eye_array(n, dtype=bool, format="csr")
        for matrix in matrices:
            present = matrix.astype(bool)
            links = links + present.T @ present
        links = sparse.csr_array(links)
        links.sort_indices()
        most = min(total_memory() / ENTRY_BYTES, 2**31 - 1)
        self.order, self.entries, self.operations = interruptibly(
            1000 * links.nnz, lambda: _core.fill_reducing_order(links, most)
        )
        self.fits = self.entries <= most
        self.places = np.argsort(self.order)
        self.upper = sparse.csc_array(sparse.triu(links[self.order][:, self.order]))
        self.upper.sort_indices()
        self._rows = self.order[self.upper.indices]
        self._columns = np.repeat(self.order, np.diff(self.upper.indptr))
        self.diagonal = self.upper.indptr[1:] - 1  # where it lies among the values

    def require_room(self) -> None:
        if not self.fits:
            raise NotEnoughMemory(
                f"the sparse factor for {len(self.order):,} unknowns would need more than the "
                f"{total_memory() / 1e9:,.1f} GB of memory that there are; "
                f"{int(total_memory() / ENTRY_BYTES):,} entries in it would fit"
            )

    def gram(self, matrix: SparseArray) -> Array:
        """The values of matrix* matrix."""
        product = sparse.csr_array(matrix.conj().T @ matrix)
        product.sort_indices()
        return np.asarray(product[self._rows, self._columns]).ravel()


class Cholesky:
    def __init__(self, pattern: Pattern, values: Array) -> None:
        self._pattern, self._dtype = pattern, values.dtype
        self._factor = interruptibly(
            _SLOWNESS * pattern.operations,
            lambda: core_for(values.dtype).SparseFactor(pattern.upper, values),
        )

    def pivots(self) -> Array:
        return self._factor.pivots()

    def solve(self, vectors: Array) -> Array:
        dtype = np.result_type(vectors, self._dtype)
        block = np.ascontiguousarray(vectors[self._pattern.order], dtype)
        columns = block.reshape(len(block), -1).view(self._dtype)
        work = 4 * _SLOWNESS * self._pattern.entries * columns.shape[1]
        interruptibly(work, partial(self._factor.solve, columns))
        return np.asarray(block[self._pattern.places])

    def leverages(self, matrix: SparseArray) -> Array:
        """The diagonal of matrix inverse matrix*, for a matrix that went into the pattern."""
        return self._factor.quadratic_forms(sparse.csr_array(matrix[:, self._pattern.order]))


def grounded(
    pattern: Pattern, matrix: SparseArray, most: float = math.inf
) -> tuple[Cholesky, Array]:
    """A factor that inverts matrix* matrix on its range, and a basis of its null space.

    A pivot that grows with a tiny shift of the diagonal is 0 without it. A weight at each such
    place makes the matrix regular, and the solutions for those places span the null space, whose
    dimension may be up to `most`.
    """
    values = pattern.gram(matrix)
    diagonal = values[pattern.diagonal].real
    diagonal[diagonal == 0] = diagonal.max() or 1.0

    def shifted(shifts: Any) -> Cholesky:
        changed = values.copy()
        changed[pattern.diagonal] += shifts * diagonal
        return Cholesky(pattern, changed)

    free = shifted(1e-13).pivots() > 2 * shifted(1e-14).pivots()
    n, count = len(free), int(free.sum())
    if count > most:
        raise LacksPrecision
    require_memory(6 * n * count * values.itemsize, f"a null space of dimension {count}")
    factor = shifted(free)
    if not count:
        return factor, np.zeros((n, 0))
    null = factor.solve(units(n, pattern.order[free]))
    if not np.isfinite(null).all():
        raise LacksPrecision
    null = interruptibly(4 * n * count**2, partial(np.linalg.qr, null))[0]
    for _ in range(2):
        null -= factor.solve(matrix.conj().T @ (matrix @ null))
    if not norm((matrix @ null).ravel()) <= 1e-9 * np.sqrt(diagonal.max()):
        raise LacksPrecision
    return factor, null
