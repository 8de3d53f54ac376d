"""The one reader of dates. It judges a whole column, with its order and its span as evidence."""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from .cells import is_missing
from .columns import Column
from .decoding import plain_signs

_CLOCK = (
    r"(?:[ T](?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?P<fraction>\.\d+)?)? ?(?P<half>[AP]M)?"
    r"(?:Z| ?UTC|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)
_DAYS = (
    r"\d{4}[-/]\d\d|\d\d?/\d{4}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}|"
    r"[A-Za-z]{3,9} \d\d?,? \d{4}"
)
# These are also written for numbers or labels, so they count as dates only in a column of times.
_PERIODS = (
    r"\d\d\.(?:19|20)\d\d|(?:19|20)\d{4}(?:\d\d)?|[A-Za-z]{3,9}[- ]\d{4}|"
    r"\d{4}[- ]?Q[1-4]|Q[1-4][- /]\d{4}"
)
_DATE = re.compile(rf"(?P<day>{_DAYS}){_CLOCK}")
_TIME = re.compile(rf"(?P<day>{_DAYS}|{_PERIODS}){_CLOCK}")
_QUARTER = re.compile(r"(?=.*(\d{4}))(?=.*Q(\d))")
_FORMATS = [
    *(f"%{year}{sign}%m{sign}%d" for year in "Yy" for sign in "-/."),
    *("%Y-%m", "%Y/%m", "%m/%Y", "%m.%Y", "%Y%m", "%Y%m%d"),
    *(
        form.replace("Y", year)
        for year in "Yy"
        for form in ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y")
    ),
    *(
        form.replace("b", month)
        for month in "bB"
        for form in ("%d %b %Y", "%b %d, %Y", "%b %d %Y", "%b %Y", "%b-%Y")
    ),
]
_EPOCH, _DAY = datetime(1970, 1, 1), 86_400 * 10**9
_LAST_SHORT_YEAR = 2050  # that two digits stand for
_REGULAR = 1.2  # the longest step over the shortest, as that of months is
_SHORTER = 3  # times: a span by which one place of the year is far likelier than another


class Dates(NamedTuple):
    nanoseconds: dict[str, int] | None  # since 1970 in UTC, for each cell. None if in doubt
    form: str = ""  # of the days, or of the whole cells
    has_zone: bool = False

    def days(self, column: Column) -> Column:
        """The days since 1970, with the gaps empty."""
        found = self.nanoseconds or {}
        return column.changed(lambda cell: repr(found[cell] / _DAY) if cell in found else "")

    def stamps(self, column: Column) -> Array:
        """In the coarsest unit that loses nothing, for a column without gaps."""
        values = [(self.nanoseconds or {})[level] for level in column.levels]
        units = {"D": _DAY, "ms": 10**6, "us": 10**3, "ns": 1}
        unit = next(name for name, size in units.items() if not any(v % size for v in values))
        return np.asarray(np.array([v // units[unit] for v in values], f"M8[{unit}]")[column.codes])


def dates_of(column: Column, form: str | None = None, *, is_time: bool = False) -> Dates | None:
    """None unless every cell is a date or a gap. A `form` that suits them all settles any doubt."""
    first = plain_signs(next((cell for cell in column.sample if not is_missing(cell)), ""))
    pattern = _TIME if is_time else _DATE
    if form and _parsed([first], form) and (whole := _by_form(column, form)):
        return whole
    if not pattern.fullmatch(first):
        return None
    given = [level for level in column.levels if not is_missing(level)]
    matches = [match for level in given if (match := pattern.fullmatch(plain_signs(level)))]
    days = list(dict.fromkeys(map(_day_of, matches)))
    if len(matches) < len(given) or (not is_time and _are_labels(days)):
        return None
    readings = {found: each for each in reversed(_FORMATS) if (found := _parsed(days, each))}
    if form and (found := _parsed(days, form)):
        readings = {found: form}
    if not readings:
        return None
    if (chosen := _likeliest(readings)) is None:
        return Dates(None)
    starts = dict(zip(days, chosen, strict=True))
    values = (_since_epoch(starts[_day_of(match)]) + _clock(match) for match in matches)
    has_zone = any(match["zone"] for match in matches)
    return Dates(dict(zip(given, values, strict=True)), readings[chosen], has_zone)


def _by_form(column: Column, form: str) -> Dates | None:
    given = [level for level in column.levels if not is_missing(level)]
    if not (found := _parsed(list(map(plain_signs, given)), form)):
        return None
    return Dates(dict(zip(given, map(_since_epoch, found), strict=True)), form, "%z" in form)


def _day_of(match: re.Match[str]) -> str:
    """A quarter is its first month."""
    quarter = _QUARTER.match(match["day"])
    return f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}" if quarter else match["day"]


def _are_labels(days: list[str]) -> bool:
    """Versions such as 1.2.10, or seasons such as 2010-11."""
    if any(re.fullmatch(r"\d\.\d+\.\d\d?|\d+\.\d\.\d\d?", day) for day in days):
        return True
    return len(days) <= 12 and all(re.fullmatch(r"\d{4}[-/]\d\d", day) for day in days)


def _parsed(texts: list[str], form: str) -> tuple[datetime, ...]:
    """Empty unless all suit the form."""
    if form in {"%Y%m", "%Y%m%d"} and len(texts[0]) != len(form) + 2:  # 201911 is no 1 January
        return ()
    with contextlib.suppress(ValueError, re.error):
        found = [datetime.strptime(text, form) for text in texts]
        return tuple(_in_one_century(found) if "%y" in form else found)
    return ()


def _in_one_century(dates: list[datetime]) -> list[datetime]:
    """Two digits of a year are read so that the dates span least."""
    years = sorted({date.year % 100 for date in dates})
    gaps = {later: (later - earlier) % 100 for earlier, later in pairwise([years[-1], *years])}
    start = max(gaps, key=gaps.__getitem__)
    first = 2000 + start
    while first + max((year - start) % 100 for year in years) > _LAST_SHORT_YEAR:
        first -= 100
    return [date.replace(year=first + (date.year - start) % 100) for date in dates]


def _likeliest(readings: dict[tuple[datetime, ...], str]) -> tuple[datetime, ...] | None:
    """Each test keeps the readings that pass it, if any do. None if several are left."""
    left = list(readings)
    shortest = min(max(each) - min(each) for each in left)
    years_move = len({form.startswith("%y") for form in readings.values()}) > 1
    for passes in (
        lambda each: not years_move or max(each) - min(each) <= _SHORTER * shortest,
        _is_in_order,
        _is_regular,
    ):
        left = list(filter(passes, left)) or left
    return left[0] if len(left) == 1 else None


def _is_in_order(dates: tuple[datetime, ...]) -> bool:
    """Of enough dates that this is no chance."""
    return len(dates) >= 6 and len({later > earlier for earlier, later in pairwise(dates)}) == 1


def _is_regular(dates: tuple[datetime, ...]) -> bool:
    steps = [abs(later - earlier) for earlier, later in pairwise(dates)]
    return _is_in_order(dates) and max(steps) <= _REGULAR * min(steps)


def _since_epoch(date: datetime) -> int:
    epoch = _EPOCH if date.tzinfo is None else _EPOCH.replace(tzinfo=timezone.utc)
    return 1000 * ((date - epoch) // timedelta(microseconds=1))


def _clock(match: re.Match[str]) -> int:
    """The nanoseconds since midnight in UTC."""
    hour, minute, second = (int(match[part] or 0) for part in ("h", "m", "s"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    zone = match["zone"] or "+0"
    minute -= (60 * int(zone[1:]) + int(match["zone_m"] or 0)) * int(f"{zone[0]}1")
    return ((60 * hour + minute) * 60 + second) * 10**9 + round(float(match["fraction"] or 0) * 1e9)
