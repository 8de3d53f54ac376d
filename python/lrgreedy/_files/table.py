"""Text tables of numbers. Titles, a header and row labels are left out; any doubt is an error."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .cells import decimal_mark, is_number, parse

_COMMENT = re.compile(r"\s*(%|//|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's #N/A or #REF!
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
    return not re.match(r"[-+(.,]*\d", cell) or bool(_WORD.search(cell))


def _split_heading(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The row just above the numbers, and the rows of numbers."""
    last = rows[-1].cells if rows else []
    labelled = len(last) > 1 and _is_text(last[0]) and all(map(is_number, last[1:]))
    first = 0
    for row in rows:
        cells = row.cells[1:] if labelled and len(row.cells) > 1 else row.cells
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


def _without_labels(header: Row | None, rows: list[Row]) -> list[Row]:
    """Also without columns that are empty in every row."""
    width = max(len(row.cells) for row in rows)
    used = [c for c in range(width) if any(c < len(row.cells) and row.cells[c] for row in rows)]
    firsts = [row.cells[0] for row in rows]
    counts = any(firsts == [str(i + base) for i in range(len(rows))] for base in (0, 1))
    unnamed = header is not None and (
        (header.cells[0] == "" and len(header.cells) == width) or len(header.cells) == width - 1 > 1
    )
    if len(used) > 1 and ((unnamed and counts) or all(map(_is_text, firsts))):
        used = used[1:]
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
