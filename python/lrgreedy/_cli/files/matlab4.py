"""MATLAB files of version 4, which have no signature: each array follows five integers."""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import Any

from ..._common.system import import_optional
from .claims import chosen_name, require_held

_HEAD = 20
_ITEM_SIZES = 8, 4, 4, 2, 2, 1
_TEXT = 1


def _head(data: bytes) -> tuple[bool, int, int] | None:
    """Whether the array is numeric, and the bytes of its name and of its data."""
    for order, digit in ("<", 0), (">", 1):
        kind, rows, columns, imaginary, name = struct.unpack(
            f"{order}5i", data[:_HEAD].ljust(_HEAD)
        )
        is_known = re.fullmatch(f"{digit}0[0-5][0-2]", f"{kind:04}")
        if is_known and min(rows, columns) >= 0 and imaginary in {0, 1} and 1 < name < 256:
            size = rows * columns * (1 + imaginary) * _ITEM_SIZES[kind // 10 % 10]
            return kind % 10 != _TEXT, name, size
    return None


def recognises(start: bytes) -> bool:
    return _head(start) is not None


def read(path: Path, name: str | None) -> Any:
    names: list[str] = []
    total = path.stat().st_size
    with path.open("rb") as stream:
        while stream.tell() < total:
            if (head := _head(stream.read(_HEAD))) is None:
                raise ValueError(f"is damaged after {len(names)} arrays")
            is_numeric, length, size = head
            title = stream.read(length).rstrip(b"\0").decode("latin-1")
            names += [title] * is_numeric
            require_held(size, total - stream.tell())
            stream.seek(size, 1)
    chosen = chosen_name(name, names)
    return import_optional("scipy.io", "cli").loadmat(path, variable_names=[chosen])[chosen]
