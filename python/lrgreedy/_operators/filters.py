"""Our own operators in double precision, for analysis."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import Any

import numpy as np

from .._common import plan
from .._common.arrays import real_dtype
from .._common.lazy import fft, sparse
from .._common.types import Array, SparseArray
from .entries import compacted
from .linear import Linear
from .public import FilterBank, FourierSampling


class Convolution(Linear):
    """A bank of circular filters, by FFT."""

    bank: FilterBank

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
        return Convolution(self.bank, np.complex64)

    @cached_property
    def _matrix(self) -> SparseArray | None:
        entries = sum(map(np.count_nonzero, self.bank.filters)) * self.shape[1]
        return bank_matrix(self.bank) if entries <= plan.STORED_ENTRIES else None

    def as_sparse(self) -> SparseArray | None:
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


def filtered(response: Array, x: Array, dtype: np.dtype[Any]) -> Array:
    """A vector, or columns, through a filter whose taps have this dtype."""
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


def power_of(bank: FilterBank, unit: float = 1) -> Array:
    """The summed squared response in this unit, and 0 where that is rounding error."""
    power: Array = reduce(np.add, (np.abs(each / unit) ** 2 for each in bank._responses()))
    power[power <= (16 * np.finfo(float).eps) ** 2 * power.max()] = 0
    return power


def bank_matrix(bank: FilterBank) -> SparseArray:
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
    return compacted(matrix if bank._wraps else matrix[bank._kept_rows()])
