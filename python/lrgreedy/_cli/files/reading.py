"""Finds the reader for a file, by its first bytes or else its name."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..._common.arrays import is_sparse, numeric
from ..._common.system import require_memory
from . import bart, market, matlab, npy
from .decoding import decoded
from .table import read_table

_BINARY_SUFFIXES = {".npy", ".npz", ".mat"}


def read_array(source: str, decimal: str | None = None, *, maybe_vector: bool = False) -> Any:
    """The array or sparse matrix in FILE or FILE:NAME. Any fault is a ValueError with its name."""
    file, name = source, None
    if ":" in source and not os.path.lexists(source):
        file, _, name = source.rpartition(":")
    try:
        array = _read(file, name or None, decimal, maybe_vector)
        if not is_sparse(array):
            return numeric("its array", array)
        require_memory(64 * max(array.shape), f"a matrix of shape {array.shape}")
        return array
    except ModuleNotFoundError:
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or str(error)
        if not isinstance(error, ValueError | TypeError | OSError):
            cause = f"damaged ({type(error).__name__}: {cause})"
        raise ValueError(f"{getattr(error, 'filename', None) or file}: {cause}") from error


def _read(file: str, name: str | None, decimal: str | None, maybe_vector: bool) -> Any:
    stem, path = bart.stem_of(file), Path(file)
    start = b""
    if stem is None and path.is_file():  # a pipe can be read only once, and is taken for text
        with path.open("rb") as stream:
            start = stream.read(128)
    if start.startswith(b"PK"):
        return npy.read_archive(path, name)
    if matlab.recognises(start):
        return matlab.read(path, name)
    if name is not None and path.suffix.lower() not in {".mat", ".npz"} and path.exists():
        raise ValueError(f"only .mat and .npz files hold named arrays, so drop ':{name}'")
    if stem is not None:
        return bart.read(stem)
    if start.startswith(b"\x93NUMPY"):
        return npy.read(path)
    if start.startswith(b"\x80"):
        raise ValueError("holds pickled data, which is never loaded")
    if path.is_file() and path.suffix.lower() in _BINARY_SUFFIXES:
        raise ValueError(f"is truncated, or not a {path.suffix} file")
    text = decoded(path.read_bytes())
    if market.recognises(text):
        return market.read(text)
    if path.suffix.lower() == ".mtx":
        raise ValueError("does not start with the %%MatrixMarket banner")
    return read_table(text, decimal, maybe_vector)
