"""Sparse coding of a Dask array. It needs the extra ``dask``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._common import arguments
from ._common.arrays import numeric, require_unmasked, working_dtype
from ._common.system import import_optional
from ._common.types import Array, Indices, MatrixLike
from ._synthesis.dictionary import Dictionary
from ._synthesis.goal import checked_goal
from ._synthesis.options import Method, Options
from ._synthesis.runs import run

__all__ = ["encode"]

_dask = import_optional("dask", "dask")
_array = import_optional("dask.array", "dask")


def encode(
    M: MatrixLike,
    Y: Any,
    k: int | None = None,
    *,
    method: Method = "iolsr",
    eps: float | None = None,
    rtol: float | None = None,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | None = None,
    weights: Any = None,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int = 1,
) -> Any:
    """Code each column of Y, lazily.

    The dictionary is one node of the graph. Each worker therefore gets it once and keeps its Gram
    matrix, and the scheduler can send it again if a worker dies.

    Parameters
    ----------
    M : array_like, sparse matrix, linear operator or Dictionary, shape (m, n)
        It is checked and copied at once.
    Y : Dask array or array_like, shape (m, N)
        Its chunks of columns become those of the result.
    method : str
        The name of a synthesis solver. The other arguments are that solver's.
    weights : Dask array or array_like, shape (m,) or (m, N), optional
    threads : int
        For each chunk. Dask already runs one chunk on each core.

    Returns
    -------
    Dask array, shape (n, N)

    Examples
    --------
    >>> import dask.array, numpy as np, lrgreedy.dask
    >>> Y = dask.array.from_array(np.array([[3.0, 1.0], [1.0, 2.0]]), chunks=(2, 1))
    >>> lrgreedy.dask.encode(np.eye(2), Y, k=1).compute()
    array([[3., 0.],
           [0., 2.]])
    """
    options = Options.among(locals(), weights=None).require_suited()
    dictionary = M if isinstance(M, Dictionary) else Dictionary(M)
    m, n = dictionary.shape

    signals = _as_dask("Y", Y)
    if signals.dtype.kind not in "biufc":
        raise TypeError(f"Y must be numeric, got dtype {signals.dtype}")
    if signals.ndim != 2 or signals.shape[0] != m:
        hint = "; it looks transposed, so pass Y.T" if signals.shape[1:] == (m,) else ""
        raise ValueError(
            f"Y must have shape ({m}, N), a signal per column; got {signals.shape}{hint}"
        )
    signals = signals.rechunk({0: m}) if signals.numblocks[0] > 1 else signals
    dtype = working_dtype(dictionary.dtype, signals.dtype)

    if nonneg and dtype.kind == "c":
        raise TypeError("nonneg needs real data, but M or Y is complex")
    lists = {
        name: _settled(getattr(options, name))
        for name in ("include", "exclude", "init", "groups", "penalty")
    }
    options = options._replace(**lists, threads=arguments.thread_count(threads))
    goal = checked_goal(options, n, signals.shape[1])
    masks = {"include": goal.own_include, "exclude": goal.own_exclude}
    own = [name for name, mask in masks.items() if mask is not None]
    blank: dict[str, Any] = dict.fromkeys(own, ())  # they travel in chunks
    options = options._replace(**blank)

    def encode_chunk(
        chunk: Array, atoms: Dictionary, scales: Any, *parts: Any, block_info: Any = None
    ) -> Array:
        if chunk.shape[1] == 0:
            return np.zeros((n, 0), dtype)
        first, own_masks = block_info[0]["array-location"][1][0], dict(zip(own, parts, strict=True))
        x, _ = run(atoms, chunk, options._replace(weights=scales, first=first, **own_masks))
        return np.asarray(x)

    return _array.map_blocks(
        encode_chunk,
        signals,
        _dask.delayed(dictionary, traverse=False),
        None if weights is None else _chunked_like(signals, _as_dask("weights", weights)),
        *(_array.from_array(masks[name], chunks=(n, signals.chunks[1])) for name in own),
        chunks=((n,), signals.chunks[1]),
        meta=np.empty((0, 0), dtype),
    )


def _as_dask(name: str, values: Any) -> Any:
    require_unmasked(name, values)
    if hasattr(values, "to_dask_array"):
        return values.to_dask_array(lengths=True)
    return _array.asarray(
        numeric(name, values)
        if hasattr(values, "to_numpy") and not hasattr(values, "chunks")
        else values
    )


def _settled(value: Any) -> Any:
    """A copy that can be read again, and that later changes by the caller cannot reach."""
    if isinstance(value, np.ndarray) or hasattr(value, "__array__"):
        return np.array(value)
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value


def _chunked_like(signals: Any, weights: Any) -> Any:
    m = signals.shape[0]
    if weights.shape in {(m,), (m, 1)}:
        return weights.reshape(m, 1).rechunk(-1)
    if weights.shape != signals.shape:
        raise ValueError(f"weights must have shape ({m},) or {signals.shape}, got {weights.shape}")
    return weights.rechunk(signals.chunks)
