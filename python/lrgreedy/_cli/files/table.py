"""Text tables of numbers. Titles, a header and row labels are left out; any doubt is an error."""

from __future__ import annotations

import csv
import itertools
import re
import warnings
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from .cells import decimal_mark, is_number, parse

_COMMENT = re.compile(r"\s*(%|//|```|#(?![A-Z/0]+[!?]|N/A))")  # but not #N/A or #REF!
_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf", "+inf"}
_WORD = re.compile(r"[^\W\d]{2}")
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([-+]) +(?=[-\d.,]+([eE][-+]?\d+)?[ijIJ])")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, decimal: str | None, maybe_vector: bool) -> Array:
    """With `maybe_vector`, lines like 1,5 may be one column rather than two."""
    if re.search(r"\d[ijIJ]", text):
        text = _SPACED_COMPLEX.sub(r"\1", text)
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"\f') and not _COMMENT.match(line)
    ]
    delimiter = _delimiter(lines, decimal, maybe_vector)
    rows = _without_labels(*_split_heading([Row(n, _cells(line, delimiter)) for n, line in lines]))
    has_commas = any("," in cell for row in rows for cell in row.cells)
    mark = decimal or "."
    if has_commas and decimal is None:
        cells = ((row.line, cell) for row in rows for cell in row.cells)
        mark = decimal_mark(cells, "," if delimiter == ";" else None)
    return np.array([_numbers(row, mark) for row in rows])


def _delimiter(lines: list[tuple[int, str]], decimal: str | None, maybe_vector: bool) -> str:
    """A space stands for any run of white space."""
    plain = [(number, line) for number, line in lines if not _WORD.search(line)] or lines
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line) for _, line in plain[-20:])
    for delimiter in ";|":
        if delimiter in sample:
            return delimiter
    if re.search(r",[ \t]|[ \t],|,$", sample, re.MULTILINE):
        return ","
    if re.search(r"\S *\t+ *\S", sample):
        return "\t"
    if "," not in sample or decimal == "," or re.search(r"\d +[-+]?\d", sample):
        return " "
    if decimal is None and maybe_vector and _is_column_with_decimal_commas(plain):
        return " "
    return ","


def _is_column_with_decimal_commas(lines: list[tuple[int, str]]) -> bool:
    numeric = [(number, line.strip()) for number, line in lines if re.match(r"\s*[-+\d]", line)]
    if not numeric or any(parse(line, ",") is None or "." in line for _, line in numeric):
        return False
    if len(numeric) == 1:
        return False
    # No one writes the integers -0, 05 or 5e-3, and two columns would both be in every line.
    if any("," not in line or re.search(r"^-0,|,0\d|[eEijIJ]|\d{10}", line) for _, line in numeric):
        return True
    raise ValueError(
        f"line {numeric[0][0]}: {numeric[0][1]!r} is ambiguous, since it may be one number or two; "
        "give the decimal mark with --decimal"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_text(cell: str) -> bool:
    """Neither a number, nor a mistyped one, nor a sign that one is missing."""
    if cell.lower() in _MISSING or cell.startswith("#"):
        return False
    return not re.match(r"[-+(.,]*\d", cell) or bool(re.search(r"[^\W\d]{3}", cell))


def _split_heading(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The row just above the numbers, and the rows of numbers."""
    last = rows[-1].cells if rows else []
    labels = {c for c, cell in enumerate(last) if _is_text(cell) and any(map(is_number, last))}
    first = 0
    for row in rows:
        cells = [cell for c, cell in enumerate(row.cells) if c not in labels] or row.cells
        words, numbers = sum(map(_is_text, cells)), sum(map(is_number, cells))
        is_title = words > 0 and _is_text(row.cells[0]) and len(row.cells) != len(last)
        if not (is_title or words > numbers or _counts_columns(row, rows)):
            break
        first += 1
    if first == len(rows):
        raise ValueError("holds no table of numbers")
    return rows[first - 1] if first else None, rows[first:]


def _counts_columns(row: Row, rows: list[Row]) -> bool:
    """The header that pandas writes for columns without names."""
    indexed = row.cells[0] == "" and rows[-1].cells[0] != ""
    names = row.cells[indexed:]
    if row is not rows[0] or names != [str(i) for i in range(len(names))]:
        return False
    return indexed or (len(names) > 2 and all(re.search("[.,]", cell) for cell in rows[-1].cells))


def _numeric_columns(header: Row | None, rows: list[Row]) -> list[int]:
    """Not the row numbers, the columns of text, or the empty ones around the table."""
    width = max(len(row.cells) for row in rows)
    names = header.cells if header is not None and len(header.cells) == width else [""] * width
    columns = list(itertools.zip_longest(*(row.cells for row in rows), fillvalue=""))
    filled = [c for c in range(width) if names[c] or any(columns[c])]
    used = list(range(filled[0], filled[-1] + 1))
    counts = any(columns[0] == tuple(map(str, range(i, i + len(rows)))) for i in (0, 1))
    unnamed = header is not None and (
        (header.cells[0] == "" and len(header.cells) == width) or len(header.cells) == width - 1 > 1
    )
    if len(used) > 1 and unnamed and counts:
        del used[0]
    text = [c for c in used if any(columns[c]) and all(_is_text(x) for x in columns[c] if x)]
    if len(text) == len(used) or len(rows) == 1:
        return used
    for c in text:
        warnings.warn(f"column {c + 1} of a table holds text, and is left out", stacklevel=1)
    return [c for c in used if c not in text]


def _without_labels(header: Row | None, rows: list[Row]) -> list[Row]:
    used = _numeric_columns(header, rows)
    for row in rows:
        if len(row.cells) <= used[-1]:
            longest = next(other for other in rows if len(other.cells) > used[-1])
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, but line {longest.line} has "
                f"{len(longest.cells)}"
            )
    return [Row(row.line, [row.cells[c] for c in used]) for row in rows]


def _numbers(row: Row, mark: str) -> Array:
    if mark == "." and "_" not in "".join(row.cells):
        try:
            plain = np.array(row.cells, dtype=np.float64)
            if np.isfinite(plain).all():
                return plain
        except ValueError:
            pass  # the slower way below reads more forms, and names the cell at fault
    values = [parse(cell, mark) for cell in row.cells]
    if None in values:
        column = values.index(None)
        cell = row.cells[column]
        found = f"{cell[:40]!r} is not a finite number" if cell else "the value is missing"
        raise ValueError(f"line {row.line}, column {column + 1}: {found}")
    return np.array(values)
