"""A matrix together with the work that solves on it can share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arguments import thread_count
from .._common.arrays import frozen, numeric, require_finite
from .._common.types import Array, MatrixLike
from .._operators.convert import as_given
from .._operators.linear import Linear
from .._operators.products import require_norm
from .._operators.stored import Stored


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
        takes them as given. Under `weights`, a row costs a product unless it has the usual weight.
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
        self._matrix: Linear = as_matrix(M).detached()
        matrix, is_stored = self._matrix, isinstance(self._matrix, Stored)
        given = None if norms is None else _valid_norms(norms, matrix.shape[1])
        matrix.is_shared = True
        if given is not None and not is_stored:
            matrix.norms = given
        self._norms = frozen(matrix.core(matrix.dtype, threads).norms(threads))
        matrix.norms = self._norms  # for weights, and for the other dtypes
        if given is not None and is_stored:
            for column, pair in enumerate(zip(given, self._norms, strict=True)):
                require_norm(matrix, column, *pair, 0)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n)"""
        return self._matrix.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of a solve, unless y promotes it."""
        return self._matrix.dtype

    @property
    def norms(self) -> Array:
        """The norm of each column."""
        return self._norms

    def __repr__(self) -> str:
        return f"Dictionary(shape={self.shape}, dtype={self.dtype})"

    def __reduce__(self) -> tuple[Any, ...]:
        known = () if isinstance(self._matrix, Stored) else (self._norms,)
        return Dictionary, (self._matrix.source(), *known)


def _valid_norms(norms: ArrayLike, columns: int) -> Array:
    array = numeric("norms", norms)
    if array.shape not in {(), (columns,)}:
        raise ValueError(f"norms must have shape ({columns},), one per column, got {array.shape}")
    require_finite("norms", array)
    if array.dtype.kind == "c" or (array < 0).any():
        raise ValueError("norms must be real and non-negative")
    return np.broadcast_to(array, columns).astype(np.float64)


def as_matrix(M: MatrixLike) -> Linear:
    """What a `Dictionary` keeps, or else M as it is, for one call."""
    return M._matrix if isinstance(M, Dictionary) else as_given("M", M)
