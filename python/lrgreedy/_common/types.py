"""Type names shared by the package."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, SupportsIndex, TypeAlias

from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
SparseArray: TypeAlias = Any
Indices: TypeAlias = Iterable[SupportsIndex] | SupportsIndex


class Shaped(Protocol):
    """A sparse matrix, a linear operator, a data frame or a `Dictionary`."""

    @property
    def shape(self) -> tuple[int, ...]: ...


MatrixLike: TypeAlias = ArrayLike | Shaped
