"""From whatever the caller holds to arrays that the core can read."""

from __future__ import annotations

import math
import numbers
import sys
from typing import Any

import numpy as np

from .types import Array


def is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # nobody holds one without having imported it
    return sparse is not None and bool(sparse.issparse(value))


def is_dask(value: object) -> bool:
    dask = sys.modules.get("dask.array")
    return dask is not None and isinstance(value, getattr(dask, "Array", ()))


def is_operator(value: object) -> bool:
    return hasattr(type(value), "matvec") or "matvec" in getattr(value, "__dict__", ())


def numeric(name: str, value: Any) -> Array:
    """A non-empty array of numbers, without a copy if `value` is one already."""
    value = value.compute() if is_dask(value) else value
    require_unmasked(name, value)
    try:
        array: Array = np.asarray(value.toarray() if is_sparse(value) else value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    if array.dtype.kind not in "biufc":
        found = "text" if array.dtype.kind in "SUT" else f"dtype {array.dtype}"
        raise TypeError(f"{name} must be numeric, got {found}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    return array


def require_unmasked(name: str, value: Any) -> None:
    """Converting to a plain array would drop the mask, and use what is under it."""
    if type(value) is np.ndarray:
        return
    if isinstance(value, np.ndarray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them or leave them out")
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float, complex}:
        for part in value:
            require_unmasked(name, part)


def _from_objects(name: str, array: Array) -> Array:
    """Data frames with mixed or nullable columns arrive as arrays of objects."""
    kinds = set(map(type, array.flat))
    for kind in kinds:
        if not issubclass(kind, numbers.Number | np.bool_):
            found = {"str": "text", "NAType": "a missing value (NaN)", "NoneType": "None"}
            raise TypeError(
                f"{name} must be numeric, got {found.get(kind.__name__, kind.__name__)}"
            )
    has_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    return array.astype(np.complex128 if has_complex else np.float64)


def working_dtype(*dtypes: np.dtype[Any]) -> np.dtype[Any]:
    """The one of the four dtypes of the core in which to combine data of these."""
    single = all(d.kind in "fc" and d.itemsize <= (8 if d.kind == "c" else 4) for d in dtypes)
    if any(d.kind == "c" for d in dtypes):
        return np.dtype(np.complex64 if single else np.complex128)
    return np.dtype(np.float32 if single else np.float64)


def wide_dtype(*like: Any) -> np.dtype[Any]:
    """Double precision, for these arrays or dtypes."""
    return np.result_type(*like, np.float64)


def real_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(dtype.char.lower())


def readable(array: Array, dtype: np.dtype[Any]) -> Array:
    """The array in `dtype`, aligned and with strides of whole entries; itself if it is so."""
    whole = all(stride % dtype.itemsize == 0 for stride in array.strides)
    if array.dtype == dtype and array.flags.aligned and whole:
        return array
    return array.astype(dtype)


def readable_matrix(matrix: Array, dtype: np.dtype[Any]) -> Array:
    """As `readable`, and with contiguous rows or contiguous columns."""
    matrix = readable(matrix, dtype)
    along = zip(matrix.strides, matrix.shape, strict=True)
    if any(stride == dtype.itemsize and length > 1 for stride, length in along):
        return matrix
    return matrix.copy(order="K")


def require_finite(name: str, array: Array) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        where = ", ".join(str(i) for i in np.unravel_index(np.argmin(finite), array.shape))
        raise ValueError(f"{name} contains NaN or infinity, first at index {where}")


def require_matrix(name: str, shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"{name} must be 2-D, got shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")
    return int(shape[0]), int(shape[1])


def norm(values: Array, axis: int | None = None) -> Any:
    """A norm that neither overflows nor underflows."""
    if values.ndim == 1:
        square = float(np.einsum("i,i", values.conj(), values).real)
        if 1e-25 < square < 1e25:
            return math.sqrt(square)
    elif values.ndim == 2 and values.dtype == np.float64 and axis == 0:
        with np.errstate(over="ignore"):
            squares = np.einsum("ij,ij->j", values, values)
        if squares.size and squares.min() > 1e-200 and squares.max() < 1e200:
            return np.sqrt(squares)
    sizes = np.abs(values).astype(np.float64, copy=False)
    largest = np.maximum(sizes.max(axis=axis, keepdims=True, initial=0), np.finfo(float).tiny)
    sizes /= largest
    return largest.squeeze(axis) * np.sqrt(np.square(sizes, out=sizes).sum(axis=axis))


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def unit_of(values: Array) -> float:
    """A power of two near the largest entry."""
    largest = float(np.abs(values).max(initial=0))
    return math.ldexp(1, max(math.frexp(largest)[1] - 1, -1000)) if largest else 1


def inverse_where_positive(values: Array) -> Array:
    """And 0 elsewhere."""
    return np.asarray(np.divide(1, values, out=np.zeros(values.shape), where=values > 0))


def dtype_of(matrix: Any) -> np.dtype[Any]:
    return working_dtype(np.dtype(getattr(matrix, "dtype", None)))
