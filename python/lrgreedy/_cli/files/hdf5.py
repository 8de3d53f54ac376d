"""Arrays in HDF5 files, and the raw formats of scanners, which need a converter."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..._common.system import import_optional
from .claims import DEFLATE_RATIO, chosen_name, require_held

MAGIC = b"\x89HDF\r\n"
_FASTMRI = {"kspace", "ismrmrd_header"}
_PARTS = {("real", "imag"), ("r", "i"), ("re", "im")}


def read(path: Path, name: str | None) -> Any:
    """Links are not followed. Without a name, fastMRI's `kspace` is the one that is meant."""
    h5py = import_optional("h5py", "cli")
    with h5py.File(path, "r", locking=False) as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)
        kinds = {key: node.dtype for key, node in nodes.items() if isinstance(node, h5py.Dataset)}
        arrays = [
            key for key, kind in kinds.items() if kind.kind in "biufc" or kind.names in _PARTS
        ]
        name = name and name.lstrip("/")
        if name not in arrays and any(
            {"head", "traj"} <= set(k.names or ()) for k in kinds.values()
        ):
            raise ValueError(
                "is an ISMRMRD file, which holds single readouts and no array of k-space: convert "
                "it with the Python package ismrmrd, or with `bart ismrmrd` if your BART has that"
            )
        if name is None and set(kinds) >= _FASTMRI:
            name = "kspace"
        return values(nodes[chosen_name(name, arrays)])


def is_fastmri(path: Path) -> bool:
    """Its k-space has slices first, and then any coils."""
    if path.suffix.lower() not in {".h5", ".hdf5"} or not path.is_file():
        return False
    with import_optional("h5py", "cli").File(path, "r", locking=False) as file:
        return set(file) >= _FASTMRI


def refuse_raw_scan(path: Path, start: bytes) -> None:
    """A Siemens file starts with 0 and a small count of scans, or names its first header."""
    is_listing = start[:4] == bytes(4) and 0 < int.from_bytes(start[4:8], "little") <= 64
    if path.suffix.lower() == ".dat" and (is_listing or b"Config\0" in start[:64]):
        raise ValueError(
            "looks like raw data from a Siemens scanner: convert it with `bart twixread -A`, or "
            "read it with the Python package twixtools"
        )


def values(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("keeps its data in other files, which are not read")
    ratio = DEFLATE_RATIO if dataset.compression else 1
    require_held(dataset.size * dataset.dtype.itemsize, ratio * dataset.id.get_storage_size())
    array = dataset[...]
    return array[parts[0]] + 1j * array[parts[1]] if (parts := array.dtype.names) else array
