"""MATLAB files of version 5 and 7.3. A field of a struct is named `struct.field`."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._common.arrays import is_sparse
from ..._common.system import import_optional
from .claims import DEFLATE_RATIO, chosen_name, require_held

_HEADER = 128
_COMPRESSED = 15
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
    array = _read_hdf5(path, name) if is_hdf5 else _read_v5(path, name)
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array


def _read_v5(path: Path, name: str | None) -> Any:
    scipy_io = import_optional("scipy.io", "cli")
    room = _room_in_v5(path)
    wanted = []
    for variable, shape, kind in scipy_io.whosmat(path, appendmat=False):
        if kind == "struct" or kind in _NUMERIC:
            wanted.append((variable, 0 if kind in {"sparse", "logical"} else math.prod(shape)))
    top = [item for item in wanted if name is not None and item[0] == name.partition(".")[0]]
    for _, entries in top or wanted:
        require_held(entries, room)  # MATLAB may store a double in one byte
    names = [variable for variable, _ in top or wanted]
    variables = scipy_io.loadmat(path, appendmat=False, variable_names=names)
    arrays = dict(leaf for variable in names for leaf in _v5_arrays(variable, variables[variable]))
    return arrays[chosen_name(name, arrays)]


def _room_in_v5(path: Path) -> int:
    """Checks that each variable ends within the file, and bounds the size of the largest."""
    size, room = path.stat().st_size, 0
    with path.open("rb") as stream:
        order = "<" if stream.read(_HEADER).endswith(b"IM") else ">"
        while len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            require_held(length, size - stream.tell())
            room = max(room, length * (DEFLATE_RATIO if kind == _COMPRESSED else 1))
            stream.seek(length, 1)
    return room


def _v5_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if is_sparse(value) or value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _v5_arrays(f"{name}.{field}", value[field].item())


def _read_hdf5(path: Path, name: str | None) -> Any:
    with import_optional("h5py", "cli").File(path, "r", locking=False) as file:
        nodes = dict(_hdf5_arrays("", file))
        node = nodes[chosen_name(name, nodes)]
        if "MATLAB_empty" in node.attrs:
            return np.empty((0, 0))
        if "MATLAB_sparse" not in node.attrs:
            return _hdf5_values(node).T
        starts = _hdf5_values(node["jc"]).astype(np.int64)
        values, rows = (
            _hdf5_values(node[key]) if key in node else np.empty(0) for key in ("data", "ir")
        )
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        sparse = import_optional("scipy.sparse", "cli")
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


def _hdf5_values(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("keeps its data in other files, which are not read")
    ratio = DEFLATE_RATIO if dataset.compression else 1
    require_held(dataset.size * dataset.dtype.itemsize, ratio * dataset.id.get_storage_size())
    values = dataset[...]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
