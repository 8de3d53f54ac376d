"""Finds the reader for a file, by its first bytes or else its name."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._common.arrays import is_sparse, numeric
from ..._common.system import require_memory, total_memory
from . import bart, market, matlab, npy
from .decoding import decoded
from .frame import Frame, Wishes, read_frame
from .sheet import Layout, Sheet
from .table import Table

_BINARY_SUFFIXES = {".npy", ".npz", ".mat"}
_MEMORY_PER_BYTE = 20  # of a text file, while it is parsed
_ARCHIVE = re.compile(rb"PK(\x03\x04|\x05\x06)")
_REFUSED = {
    rb"\x80[\x02-\x05]": "holds pickled data, which is never loaded",
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ\0": "is compressed: unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    rb"PAR1\x15|ARROW1\0": "is a Parquet or Feather file: save the table as CSV",
    rb"\x89HDF\r\n": "is an HDF5 file, but not one of MATLAB's",
}


def read_array(
    source: str,
    decimal: str | None = None,
    *,
    maybe_vector: bool = False,
    header: bool | None = None,
    index: bool | None = None,
) -> Any:
    """The array or sparse matrix in FILE or FILE:NAME. Any fault is a ValueError with its name."""
    return _finished(source, _opened(source, Layout(decimal, header, index, maybe_vector)), None)


def read_whole(source: str) -> Any:
    """For lists and masks, whose first row is data whenever it holds numbers."""
    found = _opened(source, Layout(decimal="."))
    return _finished(source, found, max(found.lengths) if isinstance(found, Table) else None)


def read_pair(sources: tuple[str, str], layouts: tuple[Layout, Layout]) -> list[Any]:
    """Two arrays with equally many rows, which can settle whether a first row is a header."""
    found = list(map(_opened, sources, layouts))
    lengths = [
        one.lengths
        if isinstance(one, Table)
        else {max(one.shape) if one.size in one.shape else one.shape[0]}
        for one in found
    ]
    shared = lengths[0] & lengths[1]
    length = shared.pop() if len(shared) == 1 else None
    return [_finished(source, one, length) for source, one in zip(sources, found, strict=True)]


def read_named_columns(file: str, layout: Layout, wishes: Wishes) -> Frame:
    with _naming(file):
        start = _start(Path(file))
        if _ARCHIVE.match(start):
            npy.refuse_workbook(Path(file))
        if _ARCHIVE.match(start) or start.startswith(npy.MAGIC) or matlab.recognises(start):
            raise ValueError("holds arrays, but this needs a text table with named columns")
        return read_frame(Sheet(file, _text(Path(file), start), layout), wishes)


def files_of(source: str) -> list[Path]:
    """Those that reading this would open."""
    file = _split(source)[0]
    stem = bart.stem_of(file)
    return [Path(file)] if stem is None else [Path(f"{stem}.cfl"), Path(f"{stem}.hdr")]


def _split(source: str) -> tuple[str, str | None]:
    drive, rest = os.path.splitdrive(source)
    if ":" not in rest or os.path.lexists(source):
        return source, None
    file, _, name = rest.rpartition(":")
    return drive + file, name or None


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError:
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or str(error)
        if not isinstance(error, ValueError | TypeError | OSError):
            cause = (
                "too large for the memory"
                if isinstance(error, MemoryError)
                else f"damaged ({type(error).__name__}: {cause})"
            )
        raise ValueError(f"{getattr(error, 'filename', None) or file}: {cause}") from error


def _opened(source: str, layout: Layout) -> Any:
    file, name = _split(source)
    with _naming(file):
        found = _read(file, name, layout)
        if is_sparse(found):
            require_memory(64 * max(found.shape), f"a matrix of shape {found.shape}")
        return (
            found if is_sparse(found) or isinstance(found, Table) else numeric("its array", found)
        )


def _finished(source: str, found: Any, length: int | None) -> Any:
    with _naming(_split(source)[0]):
        return found.array(length) if isinstance(found, Table) else found


def _start(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once, and is taken for text
        return b""
    with path.open("rb") as stream:
        return stream.read(4096)


def _read(file: str, name: str | None, layout: Layout) -> Any:
    stem, path = bart.stem_of(file), Path(file)
    start = _start(path) if stem is None else b""
    if _ARCHIVE.match(start):
        return npy.read_archive(path, name)
    if matlab.recognises(start):
        return matlab.read(path, name)
    if name is not None and path.suffix.lower() not in {".mat", ".npz"} and path.exists():
        raise ValueError(f"only .mat and .npz files hold named arrays, so drop ':{name}'")
    if stem is not None:
        return bart.read(stem)
    if start.startswith(npy.MAGIC):
        return npy.read(path)
    text = _text(path, start)
    if market.recognises(text):
        return market.read(text)
    if path.suffix.lower() == ".mtx":
        raise ValueError("does not start with the %%MatrixMarket banner")
    return Table(Sheet(file, text, layout))


def _text(path: Path, start: bytes) -> str:
    for signature, cause in _REFUSED.items():
        if re.match(signature, start):
            raise ValueError(cause)
    if path.is_file() and path.suffix.lower() in _BINARY_SUFFIXES:
        raise ValueError(f"is truncated, or not a {path.suffix} file")
    limit, data = total_memory() // _MEMORY_PER_BYTE, bytearray()
    with path.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        while size <= limit and (chunk := stream.read(2**20)):
            data += chunk
            size = max(size, len(data))
    if size > limit:
        raise ValueError(
            f"is too large: the limit for a text file is 1/{_MEMORY_PER_BYTE} of the memory, "
            f"{limit / 1e6:,.0f} MB here. Save the numbers as .npy"
        )
    return decoded(bytes(data))
