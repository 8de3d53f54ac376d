"""Fourier samples, banks of filters and finite differences."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import frozen, numeric, require_finite, working_dtype
from .._common.types import Array

MOST_AXES = 3
_MOST_ORDER = 50  # beyond that the taps are not whole numbers in double precision


def fourier(images: Array, ndim: int, *, inverse: bool = False, centered: bool = False) -> Array:
    """The unitary DFT over the last `ndim` axes."""
    axes = tuple(range(-ndim, 0))
    transform = np.fft.ifftn if inverse else np.fft.fftn
    if not centered:
        return transform(images, axes=axes, norm="ortho")
    return np.fft.fftshift(transform(np.fft.ifftshift(images, axes), axes=axes, norm="ortho"), axes)


class Operator(ABC):
    """A matrix known by its products, in the form that SciPy's `aslinearoperator` takes."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    __array_ufunc__ = None  # an array to the left of @ must not take this for a scalar

    @abstractmethod
    def _forward(self, vectors: Array) -> Array:
        """The products with the rows of `vectors`, in rows."""

    @abstractmethod
    def _backward(self, vectors: Array) -> Array: ...

    def _vector_shape(self) -> tuple[int, ...]:
        """A shape that stands for one vector."""
        return self.shape[1:]

    def matvec(self, x: ArrayLike) -> Array:
        """The product with a vector, an image, or the columns of a matrix."""
        array = numeric("x", x)
        array = array.astype(working_dtype(array.dtype), copy=False)
        columns = self.shape[1]
        if array.shape in {self._vector_shape(), (columns,)}:
            return np.asarray(self._forward(array.reshape(1, columns))[0])
        if array.ndim == 2 and len(array) == columns:
            return self._forward(array.T).T
        allowed = " or ".join(map(str, sorted({self._vector_shape(), (columns,)})))
        raise ValueError(f"{self!r} applies to shape {allowed}, got {array.shape}")

    def rmatvec(self, y: ArrayLike) -> Array:
        """The product of the adjoint with a vector, or with the columns of a matrix."""
        return self.H.matvec(y)

    matmat = __matmul__ = matvec
    rmatmat = rmatvec

    @property
    def H(self) -> Operator:
        """The adjoint. It returns images flattened."""
        return _Adjoint(self)


class _Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self.shape = operator.shape[1], operator.shape[0]
        self.dtype = operator.dtype

    def _forward(self, vectors: Array) -> Array:
        return self._operator._backward(vectors)

    def _backward(self, vectors: Array) -> Array:
        return self._operator._forward(vectors)

    @property
    def H(self) -> Operator:
        return self._operator

    def __repr__(self) -> str:
        return f"{self._operator!r}.H"


def checked_mask(mask: ArrayLike) -> Array:
    array = numeric("mask", mask)
    if not 1 <= array.ndim <= MOST_AXES:
        raise ValueError(f"mask must have 1, 2 or 3 axes, got shape {array.shape}")
    sampled: Array = array != 0
    values = np.unique(array[sampled])
    if values.size == 0:
        raise ValueError("mask selects no sample")
    if values.size > 1 or not np.isfinite(values[0]):  # 255 for True is common in image files
        raise ValueError(f"mask must hold True and False, or 1 and 0; it has {values[:3].tolist()}")
    return sampled


class FourierSampling(Operator):
    """Samples of the unitary DFT: ``M @ image == np.fft.fftn(image, norm="ortho")[mask]``.

    Parameters
    ----------
    mask : array_like of bool, with 1, 2 or 3 axes
        The frequencies that are sampled. It has the shape of the image.
    real : bool
        The image is real, so each sample also tells its mirror image. The adjoint is then the one
        over the real numbers: it returns the real part.
    centered : bool
        The transform is ifftshift, FFT, fftshift, so frequency zero is at the centre of the mask.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = lrgreedy.FourierSampling([[True, True], [False, False]])
    >>> M @ np.array([[1, 2], [3, 4]])
    array([ 5.+0.j, -1.+0.j])
    """

    def __init__(self, mask: ArrayLike, *, real: bool = False, centered: bool = False) -> None:
        self.mask = frozen(checked_mask(mask))
        self.real = arguments.flag("real", real)
        self.centered = arguments.flag("centered", centered)
        self.image_shape: tuple[int, ...] = self.mask.shape
        self.shape = int(self.mask.sum()), self.mask.size
        self.dtype = np.dtype(np.complex128)

    def _vector_shape(self) -> tuple[int, ...]:
        return self.image_shape

    def _forward(self, vectors: Array) -> Array:
        if self.real and np.iscomplexobj(vectors) and vectors.imag.any():
            raise ValueError("the image is complex, but the operator was made with real=True")
        images = vectors.reshape(-1, *self.image_shape)
        samples = fourier(images, self.mask.ndim, centered=self.centered)[:, self.mask]
        return samples.astype(np.result_type(vectors, np.complex64), copy=False)

    def _backward(self, vectors: Array) -> Array:
        spectra = np.zeros((len(vectors), *self.image_shape), np.result_type(vectors, np.complex64))
        spectra[:, self.mask] = vectors
        images = fourier(spectra, self.mask.ndim, inverse=True, centered=self.centered)
        images = images.astype(spectra.dtype, copy=False).reshape(len(vectors), -1)
        return images.real.copy() if self.real else images

    def __repr__(self) -> str:
        return (
            f"FourierSampling({self.shape[0]} of {' x '.join(map(str, self.image_shape))}, "
            f"real={self.real}, centered={self.centered})"
        )


class FilterBank(Operator):
    """Circular convolutions of an image, with one block of n rows for each filter.

    Entry p of a block is the sum over t of ``filter[t] * image[p - t]``. So a kernel is anchored at
    its first entry, not its centre, and shifts the image by half its size. The bank serves as
    Omega, or as an M that blurs.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the image, with 1, 2 or 3 axes.
    filters : list of array_like
        Real or complex, each with as many axes as the image, and no larger.

    Examples
    --------
    >>> import lrgreedy
    >>> lrgreedy.FilterBank(4, [[1, -2, 1]]) @ [0, 1, 0, 0]
    array([ 0.,  1., -2.,  1.])
    """

    _wraps = True

    def __init__(self, shape: int | Iterable[int], filters: Iterable[ArrayLike]) -> None:
        self.image_shape = _checked_shape(shape)
        if not isinstance(filters, Iterable):
            raise TypeError(f"filters must be a list of arrays, got {filters!r}")
        arrays = [self._checked_filter(f"filters[{i}]", taps) for i, taps in enumerate(filters)]
        if not arrays:
            raise ValueError("filters is empty")
        self.dtype = np.result_type(np.float64, *arrays)
        self.filters = tuple(frozen(taps.astype(self.dtype)) for taps in arrays)
        pixels = math.prod(self.image_shape)
        self.shape = len(arrays) * pixels, pixels

    def _checked_filter(self, name: str, value: ArrayLike) -> Array:
        taps = numeric(name, value)
        if taps.ndim != len(self.image_shape) or np.greater(taps.shape, self.image_shape).any():
            raise ValueError(
                f"{name} must have as many axes as the image and fit in {self.image_shape}, "
                f"got shape {taps.shape}"
            )
        require_finite(name, taps)
        return taps.astype(working_dtype(taps.dtype))

    def _vector_shape(self) -> tuple[int, ...]:
        return self.image_shape

    def _taps(self) -> list[tuple[int, tuple[int, ...], Any]]:
        """The filter, the shift and the weight of each non-zero tap."""
        return [
            (block, tuple(shift), taps[tuple(shift)].item())
            for block, taps in enumerate(self.filters)
            for shift in np.argwhere(taps).tolist()
        ]

    def _responses(self) -> list[Array]:
        axes = range(len(self.image_shape))
        return [np.fft.fftn(taps, self.image_shape, axes) for taps in self.filters]

    def _kept_rows(self) -> Array:
        """Which rows of the circular convolutions do not cross the border."""
        kept = np.zeros((len(self.filters), *self.image_shape), bool)
        for block, taps in zip(kept, self.filters, strict=True):
            block[tuple(slice(length - 1, None) for length in taps.shape)] = taps.any()
        return kept.ravel()

    def _result(self, vectors: Array, *blocks: int) -> Array:
        dtype = np.result_type(vectors, np.complex64 if self.dtype.kind == "c" else np.float32)
        return np.zeros((len(vectors), *blocks, *self.image_shape), dtype)

    def _forward(self, vectors: Array) -> Array:
        images = vectors.reshape(-1, *self.image_shape)
        rows = self._result(vectors, len(self.filters))
        for block, shift, weight in self._taps():
            rows[:, block] += weight * np.roll(images, shift, tuple(range(1, images.ndim)))
        rows = rows.reshape(len(vectors), -1)
        return rows if self._wraps else rows[:, self._kept_rows()]

    def _backward(self, vectors: Array) -> Array:
        if not self._wraps:
            kept = self._kept_rows()
            given, vectors = vectors, np.zeros((len(vectors), len(kept)), vectors.dtype)
            vectors[:, kept] = given
        rows = vectors.reshape(len(vectors), -1, *self.image_shape)
        images = self._result(vectors)
        for block, shift, weight in self._taps():
            back = tuple(-step for step in shift)
            images += weight.conjugate() * np.roll(
                rows[:, block], back, tuple(range(1, images.ndim))
            )
        return images.reshape(len(vectors), -1)

    def _row_energies(self, images: Array) -> Array:
        """|Omega x|^2 for each row, summed over the images."""
        return np.asarray(np.sum(np.abs(self._forward(images)) ** 2, axis=0))

    def __repr__(self) -> str:
        return f"FilterBank({self.image_shape}, {len(self.filters)} filters)"


class FiniteDifference(FilterBank):
    """Differences along each axis: row ``a * n + i`` is pixel i minus its predecessor on axis a.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the image, with 1, 2 or 3 axes.
    order : int
        How often the difference is taken. At 1, x has steps; at 2, it has bends.
    wrap : bool
        The first pixel of an axis follows the last. Without that, the rows that would cross the
        border are left out, and the block of axis a is ``np.diff(image, order, a).ravel()``.

    Examples
    --------
    >>> import lrgreedy
    >>> lrgreedy.FiniteDifference(4) @ [1, 1, 5, 5]
    array([-4.,  0.,  4.,  0.])
    >>> lrgreedy.FiniteDifference(5, order=2, wrap=False) @ [0, 1, 2, 2, 2]
    array([ 0., -1.,  0.])
    """

    _order = 1  # for one that was stored without it

    def __init__(self, shape: int | Iterable[int], *, order: int = 1, wrap: bool = True) -> None:
        lengths = _checked_shape(shape)
        self._order = order = arguments.count("order", order, minimum=1)
        self._wraps = arguments.flag("wrap", wrap)
        if order > _MOST_ORDER:
            raise ValueError(f"order must be at most {_MOST_ORDER}, got {order}")
        if not wrap and order >= max(lengths):
            raise ValueError(
                f"with wrap=False, order={order} leaves no rows: it needs an axis of more than "
                f"{order} entries, and the shape is {lengths}"
            )
        taps = [(-1) ** t * math.comb(order, t) for t in range(order + 1)]
        filters = []
        for length, is_axis in zip(lengths, np.eye(len(lengths), dtype=bool), strict=True):
            folded = np.bincount(np.arange(order + 1) % length, taps) * (wrap or length > order)
            filters.append(folded.reshape(np.where(is_axis, -1, 1)))
        super().__init__(lengths, filters)
        if not wrap:
            n = self.shape[1]
            self.shape = sum(n // length * max(length - order, 0) for length in lengths), n

    @property
    def order(self) -> int:
        """How often the difference is taken."""
        return self._order

    @property
    def wrap(self) -> bool:
        """Whether the first pixel of an axis follows the last."""
        return self._wraps

    def __repr__(self) -> str:
        options = f", order={self.order}" * (self.order != 1) + ", wrap=False" * (not self.wrap)
        return f"FiniteDifference({self.image_shape}{options})"


def _checked_shape(shape: int | Iterable[int]) -> tuple[int, ...]:
    lengths = tuple(shape) if isinstance(shape, Iterable) else (shape,)
    if not 1 <= len(lengths) <= MOST_AXES:
        raise ValueError(f"shape must have 1, 2 or 3 axes, got {shape}")
    return tuple(arguments.count("each length in shape", length, minimum=1) for length in lengths)


def mirrored(spectra: Array, ndim: int) -> Array:
    """The values at the negated frequencies, over the last `ndim` axes."""
    axes = tuple(range(-ndim, 0))
    return np.roll(np.flip(spectra, axes), 1, axes)
