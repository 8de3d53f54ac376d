"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import cmath
import datetime
import decimal
import math
import re

from .decoding import plain_signs

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ])((\d{3}\1)*|(\d\d\1)+)\d{3}(\.\d*)?"),  # or 2,45,100
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ])\d{3}(\1\d{3})*(,\d*)?"),
}
_DEBT = re.compile(r"\(([\d.,' ]+)\)")  # as accounts write it
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_IMAGINARY = re.compile(r"(?<=[\d.])\*?[ijIJ]")
_TRUTH = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"], 1.0)
_TRUTH |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], 0.0)
_MISSING = {"", "-", ".", "?", "na", "n/a", "<na>", "nan", "-nan", "null"}
_ERROR = re.compile(r"#{3,}|#[\xa1\xbf]?[^\sa-z\d#][^\sa-z]*|Err:\d{3}")  # in any language
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d(:[\d.]+)?")


class Typed(str):
    """The text of a cell that a workbook or a Parquet file holds as a number. No decimal mark
    applies to it, so it differs from a text that is spelled alike."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and str.__eq__(self, other)

    __hash__ = str.__hash__


class Duration(Typed):
    """In days."""


def parse(cell: str, mark: str) -> complex | None:
    """The finite number in a cell whose decimal mark is `mark`, if it holds one."""
    if isinstance(cell, Typed):
        return float(cell)
    cell = _signed(cell)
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


def _signed(cell: str) -> str:
    cell = plain_signs(cell)
    return f"-{debt[1].strip()}" if (debt := _DEBT.fullmatch(cell)) else cell


def is_grouped(cell: str, mark: str) -> bool:
    """Whether it has a separator of thousands."""
    return _GROUPED[mark].fullmatch(_signed(cell)) is not None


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
    return plain_signs(cell).lower() in _MISSING or is_error(cell)


def is_text(cell: str) -> bool:
    """Neither a number, nor a mistyped one, nor a sign that one is missing."""
    cell = plain_signs(cell)
    if is_missing(cell) or is_truth(cell) or re.fullmatch(r"(?i)[-+]*(inf|infinity|none)", cell):
        return False
    is_figure = re.match(r"[-+(.,]*\d", cell) and not re.search(r"[^\W\d]{3}", cell)
    return not is_figure or bool(_DATE.fullmatch(cell) and not is_number(cell))


def spelled(value: object) -> str:
    """A value of a typed file as a cell."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return Duration(value / datetime.timedelta(days=1))
    if isinstance(value, float | decimal.Decimal) and math.isfinite(value):
        return Typed(value)
    text = "" if value is None else re.sub(r"\r\n?|\n", " ", str(value)).strip()
    return text.removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else text
