"""MATLAB files of version 5 and 7.3. A field of a struct is named `struct.field`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._common.lazy import scipy_io, sparse
from ..._common.system import import_optional
from . import hdf5, matlab5
from .claims import chosen_name

_HEADER = 128
_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def recognises(start: bytes) -> bool:
    return start[124:_HEADER] in {b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"}


def read(path: Path, name: str | None) -> Any:
    """The array has the shape that MATLAB shows."""
    name = None if name is None else name.replace("/", ".")
    with path.open("rb") as stream:
        is_hdf5 = 2 in stream.read(_HEADER)[124:126]
    return _read_hdf5(path, name) if is_hdf5 else matlab5.read(path, name)


def _read_hdf5(path: Path, name: str | None) -> Any:
    with import_optional("h5py", "cli").File(path, "r", locking=False) as file:
        nodes = dict(_hdf5_arrays("", file))
        node = nodes[chosen_name(name, nodes)]
        if "MATLAB_empty" in node.attrs:
            return np.empty((0, 0))
        if "MATLAB_sparse" not in node.attrs:
            return hdf5.values(node).T
        starts = hdf5.values(node["jc"]).astype(np.int64)
        values, rows = (
            hdf5.values(node[key]) if key in node else np.empty(0) for key in ("data", "ir")
        )
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        return sparse.csc_array((values, rows.astype(np.int64), starts), shape)


def _hdf5_arrays(prefix: str, group: Any) -> Iterator[tuple[str, Any]]:
    h5py = import_optional("h5py", "cli")
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        node = group[key]
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if kind in _NUMERIC:
            yield prefix + key, node
        elif kind == "struct" and isinstance(node, h5py.Group):
            yield from _hdf5_arrays(f"{prefix}{key}.", node)


def read_version_4(path: Path, name: str | None) -> Any:
    """Such a file has no signature."""
    shapes = {title: shape for title, shape, kind in scipy_io.whosmat(path) if kind != "char"}
    chosen = chosen_name(name, shapes)
    try:
        return scipy_io.loadmat(path, variable_names=[chosen])[chosen]
    except (ValueError, MemoryError) as error:
        raise ValueError(f"truncated: it lacks the data of {shapes[chosen]} numbers") from error
