"""The triangular factors of a tall Dask array, in one pass over its chunks."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common.arrays import numeric
from .._common.system import import_optional
from .._common.types import Array
from .rows import Reader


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


def reader_for(X: Any, Y: Any, ones: bool) -> Reader:
    dask = import_optional("dask", "dask")
    first = int(np.flatnonzero(X.chunks[0])[0])
    reader: Reader = dask.delayed(_sampling)(X.blocks[first], Y.blocks[first], ones).compute()
    return reader


def _sampling(X: Any, Y: Any, ones: bool) -> Reader:
    return Reader.sampling(numeric("M", X), numeric("y", Y), ones)


def triangles(
    reader: Reader, X: Any, Y: Any, weights: Array | None, cells: Array | None, count: int
) -> list[Array]:
    """R for each cell. The core reduces each chunk, and `tsqr` merges what that leaves."""
    dask, array = (import_optional(name, "dask") for name in ("dask", "dask.array"))
    blocks = [
        [None] * X.numblocks[0] if values is None else _like(X, values).to_delayed().ravel()
        for values in (X, Y, weights, cells)
    ]
    reduce = dask.delayed(reader.reduce_cells)
    chunks = [reduce(*parts, count, False, 1) for parts in zip(*blocks, strict=True)]
    shape, dtype = (reader.width, reader.width), reader.shifts.dtype
    stacks = [
        array.concatenate([array.from_delayed(chunk[cell], shape, dtype) for chunk in chunks])
        for cell in range(count)
    ]
    return list(dask.compute(*(array.linalg.tsqr(stack)[1] for stack in stacks)))
