"""Arrays in HDF5 files, and the raw formats of scanners, which need a converter."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..._common.system import import_optional, require_memory
from .claims import chosen_name

_FASTMRI = {"kspace", "ismrmrd_header"}
_PARTS = {("real", "imag"), ("r", "i"), ("re", "im")}
# What netCDF writes into a gap if no attribute names a mark. Bytes have none.
_FILLS: dict[str, list[float]] = {
    "f4": [9.969209968386869e36],
    "f8": [9.969209968386869e36],
    "i2": [1 - 2**15],
    "i4": [1 - 2**31],
    "i8": [2 - 2**63],
    "u2": [2**16 - 1],
    "u4": [2**32 - 1],
    "u8": [2**64 - 2],
}


def recognises(path: Path) -> bool:
    """The signature may follow a block of the user's, whose size is a power of two."""
    with path.open("rb") as stream:
        places = [0, *(2**bits for bits in range(9, path.stat().st_size.bit_length()))]
        return any(stream.seek(place) >= 0 and stream.read(6) == b"\x89HDF\r\n" for place in places)


def read(path: Path, name: str | None) -> Any:
    """Without a name, fastMRI's `kspace` is the one that is meant."""
    h5py = import_optional("h5py", "cli")
    with h5py.File(path, "r", locking=False) as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)
        if (name := name and name.lstrip("/")) and not _leaves(file, name) and name in file:
            nodes[name] = file[name]  # which may be a second name
        kinds = {key: node.dtype for key, node in nodes.items() if isinstance(node, h5py.Dataset)}
        arrays = [key for key, of in kinds.items() if of.kind in "biufc" or of.names in _PARTS]
        fields = [set(kind.names or ()) for kind in kinds.values()]
        if name not in arrays and any(each >= {"head", "traj"} for each in fields):
            raise ValueError(
                "is an ISMRMRD file, which holds single readouts and no array of k-space: convert "
                "it with the Python package ismrmrd, or with `bart ismrmrd` if your BART has that"
            )
        if name is None and set(kinds) >= _FASTMRI:
            name = "kspace"
        return values(nodes[chosen_name(name, arrays)])


def _leaves(file: Any, name: str) -> bool:
    """Whether the way to this name leads into another file."""
    parts = name.split("/")
    links = (file.get("/".join(parts[: i + 1]), getlink=True) for i in range(len(parts)))
    return any(hasattr(link, "filename") for link in links)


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
    require_memory(dataset.size * dataset.dtype.itemsize, "its data")
    array, about = dataset[...], dataset.attrs
    # The conventions of netCDF, for gaps and for packed numbers.
    marks = [np.ravel(about[key]) for key in ("_FillValue", "missing_value") if key in about]
    if "_FillValue" not in about and "_NCProperties" in dataset.file.attrs:
        marks += [np.array([fill], array.dtype) for fill in _FILLS.get(array.dtype.str[1:], ())]
    gaps = np.isin(array, np.concatenate(marks)) if marks else np.False_
    if array.dtype.kind == "i" and "true" in str(about.get("_Unsigned", "")).lower():
        array = array.view(array.dtype.str.replace("i", "u"))
    if gaps.any():
        array = np.where(gaps, np.nan, array)
    if "scale_factor" in about or "add_offset" in about:
        array = array * np.float64(about.get("scale_factor", 1)) + about.get("add_offset", 0)
    return array[parts[0]] + 1j * array[parts[1]] if (parts := array.dtype.names) else array
