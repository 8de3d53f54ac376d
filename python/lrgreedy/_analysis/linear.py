"""M or Omega in one form, whatever the caller holds: products with vectors or with columns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .._common.arrays import is_operator, is_sparse, real_dtype, require_finite
from .._common.matrix_free import MatrixFree
from .._common.types import Array
from .operators import FilterBank, FourierSampling
from .waiting import tick

Sparse: TypeAlias = Any
"""A SciPy sparse array."""

_BLOCK_ENTRIES = 2**20
_DENSITY = 0.1  # the most of a matrix that counts as sparse
_MOST_STORED = 2**25  # entries that are made from an operator
_MOST_READ = 2e10  # entries of an operator that are looked at for that


def blocks(count: int, length: int) -> Iterator[slice]:
    """Ranges of `count` vectors of this length, each of which fits the cache and is one step."""
    width = max(_BLOCK_ENTRIES // length // 8 * 8, 1)
    for first in range(0, count, width):
        tick()
        yield slice(first, min(first + width, count))


def units(length: int, places: Array) -> Array:
    """Columns of the identity."""
    columns = np.zeros((length, len(places)))
    columns[places, np.arange(len(places))] = 1
    return columns


def squares(matrix: Sparse, axis: int) -> Array:
    """Of a matrix in CSR or CSC form."""
    entries = np.abs(matrix.data) ** 2, matrix.indices, matrix.indptr
    return np.asarray(type(matrix)(entries, matrix.shape).sum(axis=axis)).ravel()


def unit_rows(matrix: Sparse) -> Sparse:
    sizes = abs(matrix).max(axis=1).toarray().ravel()
    scaled = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ matrix
    return sparse.csr_array(sparse.diags_array(np.maximum(squares(scaled, 1), 1) ** -0.5) @ scaled)


class Linear(ABC):
    shape: tuple[int, int]
    dtype: np.dtype[Any]  # in double precision
    bank: FilterBank | None = None  # that this is, or has rows of

    @abstractmethod
    def times(self, x: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, u: Array) -> Array: ...

    def source(self) -> Any:
        """What `linear` would make this from."""
        return self.bank

    def as_sparse(self) -> Sparse | None:
        """In CSR form, if it is sparse and that is known."""
        return None

    def as_dense(self) -> Array:
        n = self.shape[1]
        parts = blocks(n, max(self.shape))
        return np.hstack([self.times(units(n, np.arange(n)[part])) for part in parts])

    def stored(self) -> Linear:
        """With its entries at hand, if they are few enough."""
        return self

    def narrowed(self) -> Linear:
        """For speed in single precision."""
        return self

    def signal(self, y: Array) -> Array:
        """The caller's y as `times` would give it, which for a real image is in two parts."""
        y = np.concatenate([y.real, y.imag]) if self.shape[0] == 2 * len(y) else y
        return y.astype(np.result_type(y, self.dtype))

    def times_sparse(self, vectors: Sparse) -> Sparse:
        """In CSC form."""
        if (matrix := self.as_sparse()) is not None:
            return sparse.csc_array(matrix @ vectors)
        vectors = sparse.csc_array(vectors)
        parts = blocks(vectors.shape[1], max(self.shape))
        found = [_without_dust(self.times(vectors[:, part].toarray())) for part in parts]
        return sparse.hstack(found, format="csc")

    @cached_property
    def energy(self) -> float:
        """The sum of the squares of the entries, or an estimate of it."""
        if (matrix := self.as_sparse()) is not None:
            return float(squares(matrix, 1).sum())
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.shape[1], 8))
        return float(np.sum(np.abs(self.times(signs)) ** 2) / 8)


class Stored(Linear):
    def __init__(self, matrix: Array | Sparse, bank: FilterBank | None = None) -> None:
        self.matrix, self.bank = matrix, bank
        self.shape, self.dtype = matrix.shape, matrix.dtype

    @cached_property
    def _adjoint(self) -> Array | Sparse:
        adjoint: Any = self.matrix.T.conj() if self.dtype.kind == "c" else self.matrix.T
        return adjoint.tocsr() if is_sparse(adjoint) else adjoint

    def times(self, x: Array) -> Array:
        return np.asarray(self.matrix @ x)

    def adjoint(self, u: Array) -> Array:
        return np.asarray(self._adjoint @ u)

    def source(self) -> Any:
        return self.bank or self.matrix

    def as_sparse(self) -> Sparse | None:
        return self.matrix if is_sparse(self.matrix) else None

    def as_dense(self) -> Array:
        matrix: Any = self.matrix
        return np.asarray(matrix.toarray() if is_sparse(matrix) else matrix)

    def narrowed(self) -> Linear:
        return Stored(self.matrix.astype(np.complex64 if self.dtype.kind == "c" else np.float32))

    def times_sparse(self, vectors: Sparse) -> Sparse:
        return sparse.csc_array(self.matrix @ vectors)


class Convolution(Linear):
    """A bank of circular filters, by FFT."""

    def __init__(self, bank: FilterBank, precision: type = np.complex128) -> None:
        self.bank, self.shape, self.dtype = bank, bank.shape, bank.dtype
        self._responses: list[Array] = [each.astype(precision) for each in bank._responses()]
        self._conjugates = [each.conj() for each in self._responses]

    def times(self, x: Array) -> Array:
        parts = [filtered(response, x, self.dtype) for response in self._responses]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def adjoint(self, u: Array) -> Array:
        pairs = zip(
            self._conjugates, u.reshape(len(self._conjugates), -1, *u.shape[1:]), strict=True
        )
        return reduce(np.add, (filtered(each, part, self.dtype) for each, part in pairs))

    def narrowed(self) -> Linear:
        assert self.bank is not None
        return Convolution(self.bank, np.complex64)

    @cached_property
    def _matrix(self) -> Sparse | None:
        assert self.bank is not None
        entries = sum(map(np.count_nonzero, self.bank.filters)) * self.shape[1]
        return _bank_matrix(self.bank) if entries <= _MOST_STORED else None

    def as_sparse(self) -> Sparse | None:
        return self._matrix

    @cached_property
    def energy(self) -> float:
        return float(np.sum(np.abs(self._responses) ** 2))


class Sampling(Linear):
    """For a real image, the real and the imaginary parts of the samples are rows of their own."""

    def __init__(self, operator: FourierSampling) -> None:
        self.operator = operator
        self.shape = operator.shape[0] * (1 + operator.real), operator.shape[1]
        self.dtype = real_dtype(operator.dtype) if operator.real else operator.dtype

    def source(self) -> Any:
        return self.operator

    def times(self, x: Array) -> Array:
        return self.signal(self.operator.matvec(x))

    def adjoint(self, u: Array) -> Array:
        if self.operator.real:
            u = u[: len(u) // 2] + 1j * u[len(u) // 2 :]
        return self.operator.rmatvec(u)


class Foreign(Linear):
    """A SciPy or PyLops operator."""

    def __init__(self, name: str, given: Any) -> None:
        self._name = name
        self._operator = operator = MatrixFree(given, name=name)
        self.shape, self.dtype = operator.shape, np.result_type(operator.dtype, np.float64)

    def times(self, x: Array) -> Array:
        return self._operator.products(x, adjoint=False)

    def adjoint(self, u: Array) -> Array:
        if not self._has_adjoint:
            raise TypeError(f"{self._name} has no adjoint: give the operator an rmatvec")
        return self._operator.products(u, adjoint=True)

    @cached_property
    def _has_adjoint(self) -> bool:
        return self._operator.has_adjoint()

    def source(self) -> Any:
        return self._operator.operator

    def stored(self) -> Linear:
        m, n = self.shape
        if m * n > _MOST_READ:
            return self
        by_rows = m < n and self._has_adjoint
        count, product = (m, self.adjoint) if by_rows else (n, self.times)
        found, entries = [], 0
        for part in blocks(count, max(m, n)):
            found.append(_without_dust(product(units(count, np.arange(count)[part]))))
            entries += found[-1].nnz
            if entries * count > _MOST_STORED * part.stop and self._has_adjoint:
                return self
        matrix = sparse.hstack(found, format="csc")
        return linear(self._name, matrix.T.conj() if by_rows else matrix)


def linear(name: str, given: Any) -> Linear:
    """Copies an array or a sparse matrix, into the form that suits its density."""
    if isinstance(given, FourierSampling):
        return Sampling(given)
    if isinstance(given, FilterBank):
        few_taps = sum(map(np.count_nonzero, given.filters)) <= 9 * len(given.filters)
        if few_taps or not given._wraps:
            return Stored(_bank_matrix(given), given)
        return Convolution(given)
    if is_operator(given):
        return Foreign(name, given)
    dtype = np.dtype(np.complex128 if given.dtype.kind == "c" else np.float64)
    entries = given.nnz if is_sparse(given) else np.count_nonzero(given)
    if entries > max(_DENSITY * math.prod(given.shape), 5 * given.shape[0]):
        array = np.array(given.toarray() if is_sparse(given) else given, dtype)
        require_finite(name, array)
        return Stored(array)
    matrix = sparse.csr_array(given if is_sparse(given) else given.astype(dtype, copy=False))
    matrix = _compact(matrix.astype(dtype))
    if not np.isfinite(matrix.data).all():
        at = np.argmin(np.isfinite(matrix.data))
        where = f"{np.searchsorted(matrix.indptr, at, 'right') - 1}, {matrix.indices[at]}"
        raise ValueError(f"{name} contains NaN or infinity, first at index {where}")
    return Stored(matrix)


def filtered(response: Array, x: Array, dtype: np.dtype[Any]) -> Array:
    """A vector, or columns, through a filter whose taps have this dtype."""
    from scipy import fft  # noqa: PLC0415 - a series needs none, and it takes long to load

    images = x.T.reshape(-1, *response.shape)
    axes = range(1, images.ndim)
    if dtype.kind == "c" or x.dtype.kind == "c":
        spectra = fft.fftn(images, axes=axes)
        spectra *= response
        images = fft.ifftn(spectra, axes=axes, overwrite_x=True)
    else:
        spectra = fft.rfftn(images, axes=axes)
        spectra *= response[..., : spectra.shape[-1]]
        images = fft.irfftn(spectra, response.shape, axes=axes, overwrite_x=True)
    return np.asarray(images.reshape(x.T.shape).T)


def _compact(matrix: Sparse) -> Sparse:
    """Changes the CSR `matrix`. Short indices make products faster."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return matrix


def _without_dust(columns: Array) -> Sparse:
    """An operator that uses FFTs leaves rounding errors where it has zeros."""
    sizes = np.abs(columns.T)
    which, rows = np.nonzero(sizes > 8 * np.finfo(float).eps * sizes.max(axis=1, keepdims=True))
    starts = np.searchsorted(which, np.arange(len(sizes) + 1))
    return sparse.csc_array((columns[rows, which], rows, starts), columns.shape)


def _bank_matrix(bank: FilterBank) -> Sparse:
    n = bank.shape[1]
    pixels = np.arange(n, dtype=np.int32 if n < 2**31 else np.intp).reshape(bank.image_shape)
    axes, parts = tuple(range(pixels.ndim)), []
    for taps in bank.filters:
        shifts = np.argwhere(taps)[::-1]
        columns = np.empty((n, len(shifts)), pixels.dtype)
        for place, shift in enumerate(shifts):
            columns[:, place] = np.roll(pixels, shift, axes).ravel()
        values = np.tile(taps[tuple(shifts.T)], n)
        parts.append(
            sparse.csr_array((values, columns.ravel(), np.arange(n + 1) * len(shifts)), (n, n))
        )
    matrix = sparse.vstack(parts, format="csr") if len(parts) > 1 else parts[0]
    return _compact(matrix if bank._wraps else matrix[bank._kept_rows()])
