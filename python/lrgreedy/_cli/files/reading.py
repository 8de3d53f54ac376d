"""Finds the reader for a file, by its first bytes or else its name."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ..._common.arrays import is_sparse, numeric
from ..._common.system import require_memory
from . import bart, hdf5, market, matlab, npy, parquet, workbook
from .decoding import decoded, plain_signs
from .layout import Layout
from .sheet import Sheet
from .table import Table
from .unpacking import STANDARD_INPUT, contents, member_of

_Read = TypeVar("_Read")
_BINARY_SUFFIXES = {".npy", ".npz", ".mat"}
_ARCHIVE = re.compile(rb"PK(\x03\x04|\x05\x06)")
_PARQUET = re.compile(rb"PAR1[\x15\x19\x26]")
_REFUSED = {
    rb"\x80[\x02-\x05]": "holds pickled data, which is never loaded",
    rb"ARROW1\0": "is a Feather file: save the table as Parquet or CSV",
    rb"\x28\xb5\x2f\xfd": "is compressed with Zstandard: unpack it",
    rb"\x93NUMPY|\x89HDF\r\n|MATLAB \d": "holds arrays, which are read only from a plain file",
    rb"# Created by Octave": "is in Octave's text format: save it with `save -v7`",
}


def read_array(
    source: str,
    decimal: str | None = None,
    *,
    maybe_vector: bool = False,
    header: bool | None = None,
    index: bool | None = None,
    length: int | None = None,
) -> Any:
    """The array or sparse matrix in FILE or FILE:NAME. Any fault is a ValueError with its name.

    `length` is the number of rows to expect, which can tell whether the first is a header.
    """
    return _finished(source, _opened(source, Layout(decimal, header, index, maybe_vector)), length)


def read_whole(source: str) -> Any:
    """For lists and masks, whose first row is data whenever it holds numbers."""
    found = _opened(source, Layout(decimal="."))
    return _finished(source, found, max(found.lengths) if isinstance(found, Table) else None)


def read_pair(sources: tuple[str, str], layouts: tuple[Layout, Layout]) -> list[Any]:
    """Two arrays with equally many rows, which can settle whether a first row is a header; and
    the names of the first one's columns, or None."""
    if sources == (STANDARD_INPUT, STANDARD_INPUT):
        raise ValueError("only one of the files can be standard input")
    found = list(map(_opened, sources, layouts))
    shared = _lengths(found[0]) & _lengths(found[1])
    length = shared.pop() if len(shared) == 1 else None
    arrays = [_finished(source, one, length) for source, one in zip(sources, found, strict=True)]
    return [*arrays, found[0].names if isinstance(found[0], Table) else None]


def _lengths(found: Any) -> set[int]:
    if isinstance(found, Table):
        return found.lengths
    return {max(found.shape) if found.size in found.shape else found.shape[0]}


def read_named_columns(source: str, layout: Layout, read: Callable[[Sheet], _Read]) -> _Read:
    file, name = _split(source)
    with _naming(file):
        if _start(Path(file)).startswith(npy.MAGIC) or _reader_of_arrays(Path(file)):
            raise ValueError("holds arrays, but this needs a table with named columns")
        found = _text_or_sheet(file, name, layout)
        sheet = Sheet.of_text(file, found, layout) if isinstance(found, str) else found
        del found  # a copy of the whole file
        return read(sheet)


def files_of(source: str) -> list[Path]:
    """Those that reading this would open."""
    if source == "-":  # which may be redirected from a file
        return [Path("/dev/stdin")]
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
    except (ModuleNotFoundError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # on a damaged file, the libraries raise errors of every kind
        cause = getattr(error, "strerror", None) or str(error)
        if isinstance(error, MemoryError) and not isinstance(error, ValueError):
            cause = "too large for the memory"
        elif not isinstance(error, ValueError | TypeError | OSError):
            cause = f"damaged ({type(error).__name__}: {cause})"
        raise ValueError(f"{getattr(error, 'filename', None) or file}: {cause}") from error


def _opened(source: str, layout: Layout) -> Any:
    file, name = _split(source)
    with _naming(file):
        found = _read(file, name, layout)
        if not is_sparse(found):
            return found if isinstance(found, Table) else numeric("its array", found)
        if hasattr(found, "check_format"):
            found.check_format(full_check=True)
        require_memory(64 * max(found.shape), f"a matrix of shape {found.shape}")
        return found


def _finished(source: str, found: Any, length: int | None) -> Any:
    with _naming(_split(source)[0]):
        return found.array(length) if isinstance(found, Table) else found


def _start(path: Path) -> bytes:
    if not path.is_file() or str(path) == STANDARD_INPUT:  # a pipe can be read only once
        return b""
    with path.open("rb") as stream:
        return stream.read(4096)


def _reader_of_arrays(path: Path) -> Callable[[Path, str | None], Any] | None:
    if not (start := _start(path)):
        return None
    if _ARCHIVE.match(start):
        if not zipfile.is_zipfile(path):
            raise ValueError("truncated: the archive has no directory")
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist() or [".npy"]
        return npy.read_archive if any(name.endswith(".npy") for name in names) else None
    if matlab.recognises(start):
        return matlab.read
    if hdf5.recognises(path):
        return hdf5.read
    hdf5.refuse_raw_scan(path, start)
    return matlab.read_version_4 if path.suffix.lower() == ".mat" and 0 in start[:4] else None


def _read(file: str, name: str | None, layout: Layout) -> Any:
    stem, path = bart.stem_of(file), Path(file)
    if stem is not None or _start(path).startswith(npy.MAGIC):
        _refuse_name(name)
        return npy.read(path) if stem is None else bart.read(stem)
    if reader := _reader_of_arrays(path):
        return reader(path, name)
    found = _text_or_sheet(file, name, layout)
    if not isinstance(found, str):
        return Table(found)
    if market.recognises(found):
        return market.read(plain_signs(found))
    if path.suffix.lower() == ".mtx":
        raise ValueError("does not start with the %%MatrixMarket banner")
    return Table(Sheet.of_text(file, found, layout))


def _refuse_name(name: str | None) -> None:
    if name is not None:
        raise ValueError(f"a file of this format has no named parts, so drop ':{name}'")


def _text_or_sheet(file: str, name: str | None, layout: Layout) -> str | Sheet:
    data, path = contents(file), Path(file)
    if _ARCHIVE.match(data):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not workbook.is_workbook(archive):
                data, name = member_of(archive, name), None
    if _ARCHIVE.match(data) or data.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook.read_workbook(file, data, name, layout)
    for signature, cause in _REFUSED.items():
        if re.match(signature, data) and not (path.suffix.lower() == ".mat" and data[:1] == b"M"):
            raise ValueError(cause)
    is_ascii_mat = path.suffix.lower() == ".mat" and re.fullmatch(rb"[-+.\deE\s]+", data[:4096])
    if path.is_file() and path.suffix.lower() in _BINARY_SUFFIXES and not is_ascii_mat:
        raise ValueError(f"is truncated, or not a {path.suffix} file")
    _refuse_name(name)
    return parquet.read_parquet(file, data, layout) if _PARQUET.match(data) else decoded(data)
