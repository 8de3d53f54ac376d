"""Checks M, Omega and y as the caller gave them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import plan
from .._common.arrays import (
    dtype_of,
    is_operator,
    is_sparse,
    numeric,
    require_finite,
    require_matrix,
    working_dtype,
)
from .._common.errors import ArgumentError
from .._common.lazy import sparse
from .._common.types import Array, MatrixLike
from .._operators.convert import in_double
from .._operators.linear import Linear
from .._operators.public import FilterBank, FourierSampling, Operator


@dataclass(frozen=True)
class Given:
    M: Any
    Omega: Any
    shape: tuple[int, int]  # of M
    dtype: np.dtype[Any]
    image_shape: tuple[int, ...] | None

    @staticmethod
    def of(M: MatrixLike | None, Omega: MatrixLike) -> Given:
        second = _with_shape("Omega", Omega)
        columns = require_matrix("Omega", tuple(second.shape))[1]
        first = _identity(second) if M is None else _with_shape("M", M)
        m, n = require_matrix("M", tuple(first.shape))
        images = [getattr(operator, "image_shape", None) for operator in (first, second)]
        if None not in images and images[0] != images[1]:
            raise ValueError(f"M is for images of shape {images[0]}, but Omega for {images[1]}")
        if columns != n:
            raise ValueError(f"M has {n} columns, but Omega has {columns}; x must suit both")
        if isinstance(first, FourierSampling) and first.real and dtype_of(second).kind == "c":
            raise ArgumentError("Omega must be real if M was made with `real=True`")
        dtype = working_dtype(_least_dtype(first), _least_dtype(second))
        images += [_pylops_shape(operator, "dims") for operator in (first, second)]
        return Given(first, second, (m, n), dtype, next(filter(None, images), None))

    @property
    def itemsize(self) -> int:
        return 16 if self.dtype.kind == "c" else 8

    @property
    def is_large(self) -> bool:
        return self.shape[1] > plan.DENSE_UNKNOWNS

    def linear(self) -> tuple[Linear, Linear]:
        return in_double("M", self.M), in_double("Omega", self.Omega)

    def checked_signal(self, y: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """y as a vector, and the shape in which x goes back."""
        signal = numeric("y", y)
        m, n = self.shape
        is_vector = signal.shape in {(m,), (m, 1)}
        is_image = signal.size == m == n and self.image_shape in {None, signal.shape}
        if not (is_vector or is_image or signal.shape == _pylops_shape(self.M, "dimsd")):
            whole = isinstance(self.M, FourierSampling) and signal.size == n
            hint = "; pass only the samples, kspace[mask]" if whole else ""
            raise ValueError(
                f"y must be one signal of length {m}, the rows of M; got {signal.size} entries, "
                f"in shape {signal.shape}{hint}"
            )
        require_finite("y", signal)
        fourier = isinstance(self.M, FourierSampling) and isinstance(self.Omega, FilterBank)
        shape = self.image_shape or (signal.shape if is_image else None)
        return signal.reshape(m), shape if shape and (fourier or not is_vector) else (n,)


def with_gaps(y: ArrayLike, Omega: MatrixLike) -> tuple[Given, Array, tuple[int, ...]]:
    """For M=None: the problem and the y of the entries that are there, and the shape of x."""
    if isinstance(y, np.ma.MaskedArray):
        y = np.ma.filled(y.astype(working_dtype(y.dtype)), np.nan)
    elif hasattr(y, "to_numpy") and hasattr(y, "isna") and np.any(y.isna()):  # pandas
        y = y.to_numpy(na_value=np.nan)
    signal = numeric("y", y)
    missing = np.isnan(signal)
    if missing.all():
        raise ValueError(f"y is all gaps: each of its {signal.size} entries is NaN")
    if np.isinf(signal).any():
        raise ValueError(
            f"y is infinite at index {np.argmax(np.isinf(signal))}; only NaN marks a gap"
        )
    given = Given.of(None, Omega)
    if signal.size != given.shape[1]:
        raise ValueError(
            f"y must have one entry for each of the {given.shape[1]} columns of Omega; got "
            f"{signal.size}, in shape {signal.shape}"
        )
    shape = given.checked_signal(np.zeros(signal.shape))[1]
    if not missing.any():
        return given, signal.ravel(), shape
    present = np.flatnonzero(~missing)
    return Given.of(_selection(present, signal.size), given.Omega), signal.ravel()[present], shape


def _pylops_shape(operator: Any, name: str) -> tuple[int, ...] | None:
    """Of its input or its output, if that is more than a vector."""
    shape = getattr(operator, name, ()) if is_operator(operator) else ()
    return tuple(map(int, shape)) if isinstance(shape, tuple) and len(shape) > 1 else None


def _with_shape(name: str, value: Any) -> Any:
    return value if is_sparse(value) or is_operator(value) else numeric(name, value)


def _least_dtype(matrix: Any) -> np.dtype[Any]:
    """Our own operators are exact, and leave the precision to the others."""
    if isinstance(matrix, Operator):
        return np.dtype(np.complex64 if matrix.dtype.kind == "c" else np.float32)
    return dtype_of(matrix)


def _identity(Omega: Any) -> FilterBank:
    shape = Omega.image_shape if isinstance(Omega, FilterBank) else (Omega.shape[1],)
    return FilterBank(shape, [np.ones((1,) * len(shape))])


def _selection(entries: Array, n: int) -> Any:
    ones = np.ones(len(entries), np.float32)
    return sparse.csr_array((ones, entries, np.arange(len(entries) + 1)), (len(entries), n))
