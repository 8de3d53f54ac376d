"""BART's pair of files: dimensions in NAME.hdr, and complex64 in Fortran order in NAME.cfl."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from ..._common.types import Array
from .claims import require_held
from .decoding import decoded

_ENTRY = np.dtype("<c8")
_COIL_AXIS = 3
_SLICE_AXIS = 13
_DIMENSIONS = 16
_LONGEST_HEADER = 2**20


def stem_of(file: str) -> str | None:
    """NAME, if this is either file of a pair or, as BART has it, NAME itself."""
    if file.endswith((".cfl", ".hdr")):
        return file[:-4]
    return file if not Path(file).exists() and Path(f"{file}.cfl").exists() else None


def read(stem: str) -> Array:
    """Without the trailing axes of length 1, and real if no entry has an imaginary part."""
    size = Path(f"{stem}.cfl").stat().st_size
    with Path(f"{stem}.hdr").open("rb") as stream:
        header = decoded(stream.read(_LONGEST_HEADER))
    found = re.search(r"^#\s*Dimensions\s*\n([ \t]*\d[\d \t]*)$", header, re.MULTILINE)
    if found is None:
        raise ValueError("its .hdr has no line of whole numbers under '# Dimensions'")
    shape = [int(word) for word in found[1].split()]
    while len(shape) > 1 and shape[-1] == 1:
        shape.pop()
    claimed = math.prod(shape) * _ENTRY.itemsize
    require_held(claimed, size)
    if size > claimed:
        raise ValueError(f"holds {size:,} bytes, but its .hdr describes only {claimed:,}")
    array = np.fromfile(f"{stem}.cfl", _ENTRY).reshape(shape, order="F")
    return array if array.imag.any() else array.real


def coil_axis(kspace: Array) -> int | None:
    further = enumerate(kspace.shape[_COIL_AXIS + 1 :], _COIL_AXIS + 1)
    if any(length > 1 and axis != _SLICE_AXIS for axis, length in further):
        raise ValueError(
            f"kspace has dimensions {' '.join(map(str, kspace.shape))}; only the first three, "
            "the coils and the slices can be reconstructed, so take one frame with `bart slice`"
        )
    return _COIL_AXIS if kspace.ndim > _COIL_AXIS else None


def slice_axis(kspace: Array) -> int | None:
    return _SLICE_AXIS if kspace.ndim == _SLICE_AXIS + 1 else None


def sets_last(maps: Array, kspace: Array) -> Array:
    """BART keeps the sets after the coils, which is not last if there are slices."""
    if slice_axis(kspace) is None or maps.ndim != kspace.ndim:
        return maps
    return np.swapaxes(maps[..., None], _COIL_AXIS + 1, -1)


def write_header(array: Array, path: Path) -> None:
    shape = array.shape + (1,) * (_DIMENSIONS - array.ndim)
    path.write_text(f"# Dimensions\n{' '.join(map(str, shape))}\n")


def write_data(array: Array, path: Path) -> None:
    with np.errstate(over="ignore"):
        single = array.T.astype(_ENTRY, order="C")
    if not np.isfinite(single).all():
        raise ValueError("the values are too large for the single precision of a .cfl file")
    single.tofile(path)
