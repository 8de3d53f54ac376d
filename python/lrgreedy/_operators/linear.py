"""The one interface of M and Omega."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import norm, real_dtype
from .._common.lazy import sparse
from .._common.types import Array, SparseArray
from .._common.waiting import tick
from .entries import squares, without_roundoff
from .products import core_by_products
from .public import FilterBank

_BLOCK_ENTRIES = 2**20


def blocks(count: int, length: int) -> Iterator[slice]:
    """Ranges of `count` vectors of this length, each of which fits the cache and is one step."""
    width = max(_BLOCK_ENTRIES // length // 8 * 8, 1)
    for first in range(0, count, width):
        tick()
        yield slice(first, min(first + width, count))


def units(length: int, places: Array | slice, dtype: Any = float) -> Array:
    """Columns of the identity."""
    places = np.arange(*places.indices(length)) if isinstance(places, slice) else places
    columns = np.zeros((length, len(places)), dtype)
    columns[places, np.arange(len(places))] = 1
    return columns


class Linear(ABC):
    """A matrix. A new kind needs a shape, a dtype and two products, and may improve on the rest."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]  # one of the four of the core
    bank: FilterBank | None = None  # that this is, or has rows of
    has_cheap_columns = False
    """Whether all of them may be read, if precision needs that."""
    norms: Array | None = None
    """Of the columns, if they are known without a product."""
    norm_tolerance = 0.1
    """They only rank the candidates, so rough ones will do."""
    is_shared = False
    """Whether several threads may solve on it at once."""

    @abstractmethod
    def times(self, x: Array) -> Array:
        """With a vector, or with columns."""

    @abstractmethod
    def adjoint(self, u: Array) -> Array: ...

    def source(self) -> Any:
        """What this can be made from again."""
        return self.bank or self

    def as_sparse(self) -> SparseArray | None:
        """In CSR form, if it is sparse and that is known."""
        return None

    def as_dense(self) -> Array:
        return np.hstack([block for _, block in self.slices(by_rows=False)])

    def slices(self, by_rows: bool) -> Iterator[tuple[slice, Array]]:
        """Blocks of the columns, or of those of the adjoint."""
        count, product = (self.shape[0], self.adjoint) if by_rows else (self.shape[1], self.times)
        for part in blocks(count, max(self.shape)):
            yield part, product(units(count, part, real_dtype(self.dtype)))

    def stored(self) -> Linear:
        """With its entries at hand, if they are few enough."""
        return self

    def narrowed(self) -> Linear:
        """For speed in single precision."""
        return self

    def detached(self) -> Linear:
        """One that later writes by the caller cannot reach."""
        return copy.copy(self)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes cores of its own."""
        return {name: value for name, value in vars(self).items() if name != "_cores"}

    def scale_rows(self, scales: Array) -> Linear:
        return _Scaled(self, scales)

    def cleared(self, rows: Array, columns: Array) -> Linear | None:
        """A copy with zeros in these, if its entries can be changed."""
        return None

    def core(self, dtype: np.dtype[Any], threads: int) -> _core.Dictionary:
        """The core's dictionary, which keeps what the solves on it can share."""
        cores: dict[np.dtype[Any], _core.Dictionary] = vars(self).setdefault("_cores", {})
        if dtype not in cores:
            core = self.new_core(dtype)
            if self.is_shared:
                core.norms(threads)  # from here on, concurrent solves only read it
            cores[dtype] = core
        return cores[dtype]

    def new_core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        return core_by_products(self, dtype)

    def require_linear_in(self, dtype: np.dtype[Any]) -> None:  # noqa: B027 - most kinds are
        """Some complex operators are linear over the real numbers only."""

    def signal(self, y: Array) -> Array:
        """The caller's y as `times` would give it, which for a real image is in two parts."""
        y = np.concatenate([y.real, y.imag]) if self.shape[0] == 2 * len(y) else y
        return y.astype(np.result_type(y, self.dtype))

    def times_sparse(self, vectors: SparseArray) -> SparseArray:
        """In CSC form."""
        if (matrix := self.as_sparse()) is not None:
            return sparse.csc_array(matrix @ vectors)
        vectors = sparse.csc_array(vectors)
        parts = blocks(vectors.shape[1], max(self.shape))
        found = [without_roundoff(self.times(vectors[:, part].toarray())) for part in parts]
        return sparse.hstack(found, format="csc")

    @cached_property
    def energy(self) -> float:
        """The sum of the squares of the entries, or an estimate of it."""
        if (matrix := self.as_sparse()) is not None:
            return float(squares(matrix, 1).sum())
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.shape[1], 8))
        return float(np.sum(np.abs(self.times(signs)) ** 2) / 8)


class _Scaled(Linear):
    def __init__(self, matrix: Linear, scales: Array) -> None:
        self._matrix, self._scales = matrix, scales
        self.shape, self.dtype = matrix.shape, matrix.dtype
        self.has_cheap_columns = matrix.has_cheap_columns
        if matrix.norms is not None:
            self.norms, self.norm_tolerance = (
                self._norms_from(matrix.norms),
                3 * self.norm_tolerance,
            )

    def _norms_from(self, plain: Array) -> Array | None:
        """A row whose scale is not the usual one costs a product, and so does a column that loses
        most of its norm, since the rest of an estimate says little. None if that saves nothing."""
        (m, n), usual = self.shape, float(np.sort(self._scales)[len(self._scales) // 2])
        odd, unit = np.flatnonzero(self._scales != usual), float(plain.max()) or 1
        if 2 * len(odd) > min(m, n):
            return None
        before, real = (usual * plain / unit) ** 2, real_dtype(self.dtype)
        after = before.copy()
        for part in blocks(len(odd), max(m, n)):
            rows = np.abs(self._matrix.adjoint(units(m, odd[part], real)) / unit) ** 2
            after += rows @ (self._scales[odd[part]] ** 2.0 - usual**2)
        norms, lost = unit * np.sqrt(np.abs(after)), np.flatnonzero(after < before / 2)
        if len(lost) > min(m, n):
            return None
        for part in blocks(len(lost), max(m, n)):
            norms[lost[part]] = norm(self.times(units(n, lost[part], real)), axis=0)
        return np.asarray(norms)

    def times(self, x: Array) -> Array:
        return np.asarray((self._matrix.times(x).T * self._scales).T)

    def adjoint(self, u: Array) -> Array:
        return self._matrix.adjoint((u.T * self._scales).T)

    def require_linear_in(self, dtype: np.dtype[Any]) -> None:
        self._matrix.require_linear_in(dtype)
