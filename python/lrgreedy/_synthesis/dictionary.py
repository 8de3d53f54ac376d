"""A matrix together with the work that solves on it can share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.arguments import thread_count
from .._common.arrays import frozen, numeric, require_finite
from .._common.matrix_free import MatrixFree, require_matching_norm
from .._common.types import Array, MatrixLike
from .matrices import Matrix, as_matrix


class Prepared:
    """A matrix and the core's dictionaries for it, one for each dtype that has been asked for."""

    def __init__(self, matrix: Matrix, *, shared: bool = False) -> None:
        self.matrix = matrix
        self._shared = shared
        self._cores: dict[np.dtype[Any], _core.Dictionary] = {}

    def core(self, dtype: np.dtype[Any], threads: int) -> _core.Dictionary:
        if dtype not in self._cores:
            core = self.matrix.core(dtype)
            if self._shared:
                core.norms(threads)  # from here on, concurrent solves only read it
            self._cores[dtype] = core
        return self._cores[dtype]


class Dictionary:
    """A matrix prepared for many solves. It stands wherever ``M`` does.

    It keeps the column norms. For a dense matrix it also keeps the Gram matrix, which it computes
    once the solves so far have cost as much. It may be used from several threads at once.

    Parameters
    ----------
    M : array_like, sparse matrix or linear operator, shape (m, n)
        An array is copied, so later changes to it have no effect; a read-only memory map is not.
    norms : array_like of shape (n,), or one number, optional
        The column norms. Giving them saves an operator ``min(m, n)`` products. They only rank the
        candidates, so estimates will do; one found to be more than 10% off is an error. A `ridge`
        takes them as given.
    threads : int, optional
        Threads for the set-up.

    Examples
    --------
    >>> import lrgreedy
    >>> atoms = lrgreedy.Dictionary([[1, 0, 3], [0, 2, 4]])
    >>> atoms.norms
    array([1., 2., 5.])
    >>> lrgreedy.fols(atoms, [6, 8], k=1).x
    array([0., 0., 2.])
    """

    def __init__(
        self, M: MatrixLike, norms: ArrayLike | None = None, *, threads: int | None = None
    ) -> None:
        threads = thread_count(threads)
        matrix = M._prepared.matrix if isinstance(M, Dictionary) else as_matrix(M).detached()
        given = None if norms is None else _valid_norms(norms, matrix.shape[1])
        if isinstance(matrix, MatrixFree) and given is not None:
            matrix = MatrixFree(matrix.operator, given)
        self._prepared: Prepared = Prepared(matrix, shared=True)
        self._norms = frozen(self._prepared.core(matrix.dtype, threads).norms(threads))
        if given is not None and not isinstance(matrix, MatrixFree):
            for column, pair in enumerate(zip(given, self._norms, strict=True)):
                require_matching_norm(column, *pair, negligible=0)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n)"""
        return self._prepared.matrix.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of a solve, unless y promotes it."""
        return self._prepared.matrix.dtype

    @property
    def norms(self) -> Array:
        """The norm of each column."""
        return self._norms

    def __repr__(self) -> str:
        return f"Dictionary(shape={self.shape}, dtype={self.dtype})"

    def __reduce__(self) -> tuple[Any, ...]:
        matrix = self._prepared.matrix
        if isinstance(matrix, MatrixFree):
            return Dictionary, (matrix.operator, matrix.norms())
        return Dictionary, (matrix.data,)


def _valid_norms(norms: ArrayLike, columns: int) -> Array:
    array = numeric("norms", norms)
    if array.shape not in {(), (columns,)}:
        raise ValueError(f"norms must have shape ({columns},), one per column, got {array.shape}")
    require_finite("norms", array)
    if array.dtype.kind == "c" or (array < 0).any():
        raise ValueError("norms must be real and non-negative")
    return np.broadcast_to(array, columns).astype(np.float64)


def prepare(M: MatrixLike | Prepared) -> Prepared:
    """What a `Dictionary` keeps, or else M as it is, for one call."""
    if isinstance(M, Prepared):
        return M
    return M._prepared if isinstance(M, Dictionary) else Prepared(as_matrix(M))
