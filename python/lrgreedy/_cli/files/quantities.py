"""Columns of numbers with a unit or a sign of currency."""

from __future__ import annotations

import re
from typing import NamedTuple

from .cells import Duration, is_missing, is_number, parse
from .columns import Column
from .decoding import plain_signs

_CURRENCY = (
    r"[A-Z]{0,2}[$\xa2-\xa5\u0e3f\u20a0-\u20c0]|Rs\.?|kr\.?|"
    "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR"
)
_QUANTITY = re.compile(
    rf"(?P<sign>[-+]?) *(?:(?P<before>{_CURRENCY}) *)?"
    r"(?P<number>[-+(]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?\)?|-) *"
    rf"(?P<after>{_CURRENCY}|[%\u2030\"']|(?:[^\W\d_]|[\xb0/])(?:[\w./\xb0\xb7^ ]{{0,10}}[\w.])?)?"
)


class Quantity(NamedTuple):
    bare: Column | None  # if there is one unit only
    units: list[str]


def quantity_of(column: Column) -> Quantity | None:
    """If most cells are numbers with a unit. The others stay as they are."""
    if isinstance(next(filter(None, column.sample), None), Duration):
        return Quantity(column, ["days"])
    given = [] if column.numbers is not None else [c for c in column.sample if not is_missing(c)]
    if all(map(is_number, given)):
        return None
    if 2 * sum(_split(cell) is not None for cell in given[:200]) <= len(given[:200]):
        return None
    parts = {level: _split(level) for level in column.levels}
    marked = column.where(lambda cell: (parts[cell] or ("", ""))[1]).sum()
    if marked <= column.where(lambda cell: parse(cell, ".") or parse(cell, ",")).sum():
        return None  # 15A among plain numbers is a code or a slip; only a 0 needs no unit
    units = {
        part[1].removesuffix("s") or "s": part[1] for part in parts.values() if part and part[1]
    }
    if "m" in units and {"m", "ms"} <= {part[1] for part in parts.values() if part}:
        units = {"m": "m", "ms": "ms"}
    if len(units) != 1:
        return Quantity(None, list(units.values())) if units else None
    return Quantity(column.changed(lambda cell: (parts[cell] or [cell])[0]), list(units.values()))


def _split(cell: str) -> tuple[str, str] | None:
    """The number and its unit. Accounts put a negative sum in brackets, and a dash for 0."""
    if is_number(cell):
        return cell, ""
    text = plain_signs(cell)
    is_debt = text[:1] + text[-1:] == "()"
    found = _QUANTITY.fullmatch(text[1:-1] if is_debt else text)
    if not found or (found["before"] and found["after"]):
        return None
    number, unit = (
        "-" * is_debt + found["sign"] + found["number"],
        found["before"] or found["after"],
    )
    number = "0" if number == "-" and re.fullmatch(_CURRENCY, unit or "") else number
    return (number, unit) if unit and is_number(number) else None
