"""NumPy's .npy and .npz files, and the .npz of a SciPy sparse matrix."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ..._common.lazy import sparse
from ..._common.types import Array
from .claims import DEFLATE_RATIO, chosen_name, require_held

MAGIC = b"\x93NUMPY"


def read(path: Path) -> Array:
    with path.open("rb") as stream:
        _check_header(stream, path.stat().st_size)
    return np.asarray(np.load(path, allow_pickle=False))


def read_archive(path: Path, name: str | None) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        is_matrix = name is None and {"format", "shape", "data"} <= set(members)
        names = list(members) if is_matrix else [chosen_name(name, members)]
        for member in map(members.__getitem__, names):
            ratio = 1 if member.compress_type == zipfile.ZIP_STORED else DEFLATE_RATIO
            with archive.open(member) as stream:
                _check_header(stream, min(member.file_size, ratio * path.stat().st_size))
    if is_matrix:
        return sparse.load_npz(path)
    with np.load(path, allow_pickle=False) as arrays:
        return arrays[names[0]]


def _check_header(stream: IO[bytes], size: int) -> None:
    first = npy_format.read_magic(stream) == (1, 0)
    reader = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
    shape, _, dtype = reader(stream)
    if dtype.hasobject:
        raise ValueError("holds pickled data, which is never loaded")
    require_held(math.prod(shape) * dtype.itemsize, size - stream.tell())
