"""Columns of numbers with a unit or a sign of currency, and columns of dates."""

from __future__ import annotations

import contextlib
import math
import re
from datetime import datetime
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
_DATE = re.compile(
    r"(?P<day>\d{4}-\d\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|"
    r"[A-Za-z]{3,9} \d\d?,? \d{4})"
    r"(?:[ T](?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[AP]M)?"
    r"(?:Z| ?UTC|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)
_EPOCH = datetime(1970, 1, 1)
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


def dates_of(column: Column) -> Quantity | None:
    """If every cell is a date or a gap: the days since 1970, unless the day and the month may be
    either way round."""
    first = next((cell for cell in column.sample if not is_missing(cell)), "")
    if not _DATE.fullmatch(plain_signs(first)):
        return None
    given = [level for level in column.levels if not is_missing(level)]
    matches = [match for level in given if (match := _DATE.fullmatch(plain_signs(level)))]
    days = sorted({match["day"] for match in matches})
    is_version = any(re.fullmatch(r"\d\.\d+\.\d\d?|\d+\.\d\.\d\d?", day) for day in days)
    is_season = len(days[0]) == 7 and days[0][4] == "-" and len(days) <= 12  # such as 2010-11
    readings = set()
    for form in _FORMATS:
        with contextlib.suppress(ValueError):
            readings.add(tuple((datetime.strptime(day, form) - _EPOCH).days for day in days))
    if len(matches) < len(given) or is_version or is_season or not readings:
        return None
    starts = dict(zip(days, readings.pop(), strict=True))
    exact = dict(
        zip(given, (repr(starts[m["day"]] + _hours(m) / 24) for m in matches), strict=True)
    )
    return Quantity(None if readings else column.changed(lambda cell: exact.get(cell, "")), [])


def _hours(match: re.Match[str]) -> float:
    hour, minute, second, zone = (float(match[part] or 0) for part in ("h", "m", "s", "zone"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    zone += math.copysign(float(match["zone_m"] or 0) / 60, zone)
    return hour + minute / 60 + second / 3600 - zone
