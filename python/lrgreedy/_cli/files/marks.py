"""Which of the point and the comma is a table's decimal mark."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .cells import is_grouped, parse
from .columns import Body, Column

_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_BELOW_A_THOUSAND = re.compile(r"[-+]?\d{1,3}")


def decimal_mark(body: Body, used: Sequence[int], delimiter: str | None) -> str:
    """What the cells prove; or else what the delimiter implies. None is that of no text file."""
    columns = [body.columns[c] for c in used]
    if any(map(_has_commas, columns)):
        return _by_proofs(body, columns, "," if delimiter == ";" else None)
    is_proved = any(map(has_proof, columns))
    if delimiter is not None and not is_proved:
        _require_no_thousands(body, columns, delimiter)
    return "."


def has_proof(column: Column) -> bool:
    return any(map(_proves, column.sample))


def _has_commas(column: Column) -> bool:
    if column.numbers is None:
        return any("," in level for level in column.levels)
    return column.mark == "," and column.numbers.dtype.kind != "i"


def _proves(cell: str) -> bool:
    return ("." in cell or "," in cell) and (parse(cell, ".") is None) != (parse(cell, ",") is None)


def _require_no_thousands(body: Body, columns: list[Column], delimiter: str) -> None:
    """A program that wrote 1.200 for 1.2 would not write 950 in the same column."""
    dotted = [c for c in columns if c.numbers is None or c.numbers.dtype.kind != "i"]
    if any(_proves(level) for column in dotted for level in column.levels):
        return
    for column in dotted:
        doubtful = column.where(_MAYBE_THOUSANDS.fullmatch)
        whole = [abs(int(cell)) for cell in column.levels if _BELOW_A_THOUSAND.fullmatch(cell)]
        if doubtful.any() and max(whole, default=0) >= (1 if delimiter == ";" else 100):
            row = int(np.argmax(doubtful))
            raise _ambiguity(body.lines[row], column.cells[row], ".")


def _telling_cells(body: Body, column: Column) -> Iterator[tuple[int, str]]:
    """With their lines. Of plain numbers, one proof tells all."""
    if column.numbers is not None:
        if column.numbers.dtype.kind == "i":
            return
        for row, cell in enumerate(column.sample[: len(body.lines)]):
            if _proves(cell):
                is_early = len(column.sample) >= len(body.lines) or 2 * row < len(column.sample)
                yield body.lines[row if is_early else row - len(column.sample)], cell
                return
    firsts = np.unique(column.codes, return_index=True)[1]
    yield from zip(body.lines[firsts].tolist(), column.levels, strict=True)


def _by_proofs(body: Body, columns: list[Column], usual: str | None) -> str:
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}

    def keep_first(found: dict[str, tuple[int, str]], key: str, line: int, cell: str) -> None:
        if key not in found or line < found[key][0]:
            found[key] = line, cell

    for line, cell in (each for column in columns for each in _telling_cells(body, column)):
        point, comma = parse(cell, "."), parse(cell, ",")
        if point is not None and comma is not None and point != comma:
            keep_first(doubts, "," if "," in cell else ".", line, cell)
        elif point != comma:
            mark = "." if comma is None else ","
            keep_first(proofs, mark, line, cell)
            if is_grouped(cell, mark):
                keep_first(proofs, "grouped", line, cell)
    marks = [mark for mark in ".," if mark in proofs]
    if len(marks) == 2:
        line, cell = max(proofs["."], proofs[","])
        raise ValueError(f"line {line}: {cell!r} has another decimal mark than numbers before it")
    mark = marks[0] if marks else "," if usual == "," and "," in doubts else "."
    other = "," if mark == "." else "."
    if other in doubts and "grouped" not in proofs:
        raise _ambiguity(*doubts[other], other)
    return mark


def _ambiguity(line: int, cell: str, sign: str) -> ValueError:
    other = "," if sign == "." else "."
    return ValueError(
        f"line {line}: {cell!r} is ambiguous, since {sign!r} may mark decimals or thousands; "
        f"pass --decimal {sign} for the first, or --decimal {other} for the second"
    )
