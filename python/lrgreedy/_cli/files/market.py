"""Matrix Market files."""

from __future__ import annotations

import io
import re
from typing import Any

from ..._common.lazy import scipy_io
from .claims import require_held

# SciPy reads a number up to the first character that it does not know, and ignores the rest.
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_VALUES = {"pattern": [], "integer": [r"[-+]?\d+"], "complex": [_NUMBER, _NUMBER]}


def recognises(text: str) -> bool:
    return text[:1000].lstrip().lower().startswith("%%matrixmarket")


def read(text: str) -> Any:
    banner, *lines = (
        (number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    )
    body = [(number, line) for number, line in lines if not line.startswith("%")]
    first = "%%MatrixMarket" + banner[1][len("%%MatrixMarket") :].lower()
    data = "\n".join([first, *(line.replace("+", "") for _, line in body), ""]).encode()
    rows, columns, entries, layout, field, symmetry = scipy_io.mminfo(io.BytesIO(data))
    if symmetry != "general" and rows != columns:
        raise ValueError(
            f"its header claims a {symmetry} matrix of {rows:,} x {columns:,}, which is not square"
        )
    if layout == "array" and symmetry != "general":
        entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    require_held(2 * entries, len(data))
    if len(body) - 1 != entries:
        raise ValueError(f"its header claims {entries:,} entries, but it holds {len(body) - 1:,}")
    parts = [r"\d+"] * (2 if layout == "coordinate" else 0) + _VALUES.get(field, [_NUMBER])
    entry = re.compile(r"\s+".join(parts))
    for number, line in body[1:]:
        if not entry.fullmatch(line):
            raise ValueError(f"line {number}: {line[:40]!r} is not an entry of a {field} matrix")
    return scipy_io.mmread(io.BytesIO(data))
