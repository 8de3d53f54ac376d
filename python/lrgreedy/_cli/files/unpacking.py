"""The bytes of a file or of standard input, unpacked, within a limit on their size."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from ..._common.system import total_memory
from .names import some

STANDARD_INPUT = "-"
_MEMORY_PER_BYTE = 20  # of a text file, while it is parsed
_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
UNPACKED = "is too large once it is unpacked"


def require_within_limit(size: int, subject: str = "is too large") -> None:
    limit = total_memory() // _MEMORY_PER_BYTE
    if size > limit:
        raise ValueError(
            f"{subject}: the limit for a text file is 1/{_MEMORY_PER_BYTE} of the memory, "
            f"{limit / 1e6:,.0f} MB here. Save the numbers as .npy"
        )


def contents(file: str) -> bytes:
    if file == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("stands for standard input, but nothing is piped in")
        data = _all_of(sys.stdin.buffer, "is too large")
    else:
        with Path(file).open("rb") as stream:
            require_within_limit(os.fstat(stream.fileno()).st_size)
            data = _all_of(stream, "is too large")
    for signature, unpacked in _PACKED.items():
        if re.match(signature, data):
            try:
                return _all_of(unpacked(io.BytesIO(data)), "is too large once it is unpacked")
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"is compressed, but truncated or damaged: {error}") from error
    return data


def member_of(archive: zipfile.ZipFile, name: str | None) -> bytes:
    """The named file, or the only one. macOS adds files of its own."""
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
    if name not in names and (name is not None or len(names) != 1):
        raise ValueError(f"is an archive, so name one of its files as FILE:NAME: {some(names)}")
    return _all_of(archive.open(name or names[0]), "is too large once it is unpacked")


def _all_of(stream: IO[bytes], subject: str) -> bytes:
    held = io.BytesIO()
    while chunk := stream.read(2**22):
        held.write(chunk)
        require_within_limit(held.tell(), subject)
    return held.getvalue()
