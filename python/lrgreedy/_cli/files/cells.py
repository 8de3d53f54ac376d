"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterable

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ])\d{3}(\1\d{3})*(,\d*)?"),
}
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_IMAGINARY = re.compile(r"(?<=[\d.])\*?[ijIJ]")
_TRUTH = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"], 1.0)
_TRUTH |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], 0.0)
_MISSING = {"", "-", ".", "?", "na", "n/a", "<na>", "nan", "-nan", "null"}
_ERROR = re.compile(r"#{3,}|#[\xa1\xbf]?[^\sa-z\d#][^\sa-z]*|Err:\d{3}")  # in any language
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d(:[\d.]+)?")


def parse(cell: str, mark: str) -> complex | None:
    """The finite number in a cell whose decimal mark is `mark`, if it holds one."""
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    if "_" in cell or ("," if mark == "." else ".") in cell:
        return None
    cell, imaginary = _IMAGINARY.subn("j", _FORTRAN_EXPONENT.sub("e", cell.replace(",", ".")))
    try:
        value = complex(cell.replace("+-", "-")) if imaginary else float(cell)
    except ValueError:
        return None
    return value if cmath.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_truth(cell: str) -> bool:
    return cell.lower() in _TRUTH


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 19


def is_error(cell: str) -> bool:
    """What a spreadsheet shows in place of a value, such as #DIV/0! or #NV."""
    return _ERROR.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or is_error(cell)


def is_text(cell: str) -> bool:
    """Neither a number, nor a mistyped one, nor a sign that one is missing."""
    if (
        is_missing(cell)
        or is_truth(cell)
        or cell.lower().lstrip("+-") in {"inf", "infinity", "none"}
    ):
        return False
    if re.match(r"[-+(.,]*\d", cell):
        return bool(
            re.search(r"[^\W\d]{3}", cell) or (_DATE.fullmatch(cell) and not is_number(cell))
        )
    return True


def decimal_mark(cells: Iterable[tuple[int, str]], usual: str | None) -> str:
    """What the cells, each with its line, prove; or else `usual`, if the layout implies one."""
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        point, comma = parse(cell, "."), parse(cell, ",")
        if point is not None and comma is not None and point != comma:
            doubts.setdefault("," if "," in cell else ".", (line, cell))
        elif point != comma:
            mark = "." if comma is None else ","
            proofs.setdefault(mark, (line, cell))
            if _GROUPED[mark].fullmatch(cell):
                proofs.setdefault("grouped", (line, cell))
    marks = [mark for mark in ".," if mark in proofs]
    if len(marks) == 2:
        line, cell = max(proofs["."], proofs[","])
        raise ValueError(f"line {line}: {cell!r} has another decimal mark than numbers before it")
    mark = marks[0] if marks else "," if usual == "," and "," in doubts else "."
    other = "," if mark == "." else "."
    if other in doubts and "grouped" not in proofs:
        line, cell = doubts[other]
        raise ValueError(
            f"line {line}: {cell!r} is ambiguous, since {other!r} may mark decimals or thousands; "
            "give the decimal mark with --decimal"
        )
    return mark
