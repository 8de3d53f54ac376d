"""Columns of numbers with a unit or a sign of currency, and columns of dates."""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from .cells import is_missing, is_number, parse
from .columns import Column
from .decoding import plain_signs

_CURRENCY = (
    r"[A-Z]{0,2}[$\xa2-\xa5\u0e3f\u20a0-\u20c0]|Rs\.?|kr\.?|"
    "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR"
)
_QUANTITY = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<before>{_CURRENCY}) ?)?"
    r"(?P<number>[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?) ?"
    rf"(?P<after>{_CURRENCY}|[%\u2030\"']|(?:[^\W\d_]|[\xb0/])(?:[\w./\xb0\xb7^ ]{{0,10}}[\w.])?)?"
)
_DATE = re.compile(
    r"(?P<day>\d{4}-\d\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|"
    r"[A-Za-z]{3,9} \d\d?,? \d{4})"
    r"(?:[ T](?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[AP]M)?"
    r"(?:Z| ?UTC|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)
_FORMATS = [
    *(f"%Y{sign}%m{sign}%d" for sign in "-/."),
    "%Y-%m",
    *(
        form.replace("Y", year)
        for year in "Yy"
        for form in ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y")
    ),
    *(form.replace("b", month) for month in "bB" for form in ("%d %b %Y", "%b %d, %Y", "%b %d %Y")),
]


class Quantity(NamedTuple):
    bare: Column | None  # if there is one unit only
    units: list[str]


def quantity_of(column: Column) -> Quantity | None:
    """If most cells are numbers with a unit. The others stay as they are."""
    given = [cell for cell in column.sample if not is_missing(cell)]
    if column.numbers is not None or all(map(is_number, given)):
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
    """The number and its unit. Accounts put a negative sum in brackets."""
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
    return (number, unit) if unit and is_number(number) else None


class Dates(NamedTuple):
    days: Column | None  # since 1970; None if the day and the month may be either way round


def dates_of(column: Column) -> Dates | None:
    """If every cell is a date or a gap."""
    if column.numbers is not None:
        return None
    first = next((cell for cell in column.sample if not is_missing(cell)), "")
    if not _DATE.fullmatch(plain_signs(first)):
        return None
    found = {level: _DATE.fullmatch(plain_signs(level)) for level in column.levels}
    matches = {level: match for level, match in found.items() if match}
    if not all(level in matches or is_missing(level) for level in found):
        return None
    days = sorted({match["day"] for match in matches.values()})
    is_version = any(re.fullmatch(r"\d\.\d+\.\d\d?|\d+\.\d\.\d\d?", day) for day in days)
    readings = (
        [] if is_version else [r for form in _FORMATS if (r := _days(days, form)) is not None]
    )
    if not readings or (len(days[0]) == 7 and days[0][4] == "-" and len(days) <= 12):
        return None  # a few such as 2010-11 may be seasons
    if any(not np.array_equal(readings[0], other) for other in readings):
        return Dates(None)
    starts = dict(zip(days, readings[0].tolist(), strict=True))
    exact = {cell: repr(starts[m["day"]] + _hours(m) / 24) for cell, m in matches.items()}
    return Dates(column.changed(lambda cell: exact.get(cell, "")))


def _days(days: list[str], form: str) -> Array | None:
    with contextlib.suppress(ValueError):
        times = (datetime.strptime(day, form).replace(tzinfo=timezone.utc) for day in days)
        return np.array([time.timestamp() / 86_400 for time in times])
    return None


def _hours(match: re.Match[str]) -> float:
    hour, minute, second, zone = (float(match[part] or 0) for part in ("h", "m", "s", "zone"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    zone += float(np.copysign(float(match["zone_m"] or 0) / 60, zone))
    return hour + minute / 60 + second / 3600 - zone
