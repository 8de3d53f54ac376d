"""The triangular factors of a tall Dask array, in one pass over its chunks."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._common.arrays import numeric
from ..._common.system import import_optional
from ..._common.types import Array
from .rows import Reader, merged

_FAN_IN = 3  # the factors that wait for their merge grow with this times the depth of the tree


def with_known_shape(array: Any) -> Any:
    """An array made from a data frame has yet to count its rows."""
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def in_whole_rows(X: Any, Y: Any) -> tuple[Any, Any]:
    """Both as Dask arrays with the same chunks of rows, and one chunk of columns."""
    X = X if X.numblocks[1] == 1 else X.rechunk(("auto", -1))
    return X, _like(X, Y)


def _like(X: Any, values: Any) -> Any:
    chunks = (X.chunks[0], *values.shape[1:])
    if isinstance(values, np.ndarray):
        return import_optional("dask.array", "dask").from_array(values, chunks, name=False)
    return values.rechunk(chunks)


def reader_for(X: Any, Y: Any, weights: Array | None, ones: bool, ignored: Array) -> Reader:
    """From the chunk with the most weight."""
    dask = import_optional("dask", "dask")
    shares = None if weights is None else np.split(weights, np.cumsum(X.chunks[0])[:-1])
    largest = 1 if weights is None else np.float64(weights.max()) or 1
    at = int(np.argmax(X.chunks[0] if shares is None else [(s / largest).sum() for s in shares]))
    own = None if shares is None else shares[at]
    reader: Reader = dask.delayed(_sampling)(
        X.blocks[at], Y.blocks[at], own, ones, ignored
    ).compute()
    return reader


def _sampling(X: Any, Y: Any, weights: Array | None, ones: bool, ignored: Array) -> Reader:
    if len(X):
        X, Y = numeric("M", X), numeric("y", Y)
    return Reader.sampling(X, Y, weights, ones, ignored)


def triangles(
    reader: Reader, X: Any, Y: Any, weights: Array | None, cells: Array | None, count: int
) -> list[Array]:
    """R for each cell. The core reduces each chunk, and merges what that leaves in a tree."""
    dask = import_optional("dask", "dask")
    blocks = [
        [None] * X.numblocks[0] if values is None else _like(X, values).to_delayed().ravel()
        for values in (X, Y, weights, cells)
    ]
    reduce = dask.delayed(reader.reduce_cells)
    chunks = [reduce(*parts, count, False, 1) for parts in zip(*blocks, strict=True)]
    while len(chunks) > 1:
        chunks = [
            dask.delayed(_merged_cells)(*chunks[first : first + _FAN_IN])
            for first in range(0, len(chunks), _FAN_IN)
        ]
    return list(chunks[0].compute())


def _merged_cells(*chunks: list[Array]) -> list[Array]:
    return [merged(of_cell) for of_cell in zip(*chunks, strict=True)]
