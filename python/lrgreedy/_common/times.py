"""The times of samples: numbers, dates or durations."""

from __future__ import annotations

import datetime
import re
import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .arrays import numeric, require_unmasked
from .types import Array

Moment: TypeAlias = float | np.datetime64 | np.timedelta64 | datetime.datetime

_UTC = datetime.timezone.utc
_ENDS_IN_ZONE = re.compile(r".*\d:\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)")


@dataclass(frozen=True)
class Times:
    labels: Array  # in the caller's order. Dates with a zone are in UTC
    zone: datetime.tzinfo | None = None

    @staticmethod
    def of(t: Any) -> Times:
        """The labels are a copy, and may still hold gaps."""
        require_unmasked("t", t)
        if hasattr(t, "iloc") and t.ndim == 1:
            t = sys.modules["pandas"].Index(t)
        if hasattr(t, "to_timestamp") and t.ndim == 1:
            t = t.to_timestamp()
        if (zone := getattr(t, "tz", None)) is not None:
            return Times(np.array(t.tz_convert(None)), zone)
        labels = np.asarray(t)
        if labels.dtype.kind in "mM":
            return Times(labels.copy(), _zone_of_column(t))
        if labels.dtype.kind in "OUT" and (found := _from_objects(labels)) is not None:
            return found
        if (labels := numeric("t", t)).dtype.kind == "c":
            raise TypeError("t must be real, got complex numbers")
        return Times(labels.copy())

    @property
    def are_numbers(self) -> bool:
        return self.labels.dtype.kind not in "mM"

    def since_first(self) -> Array:
        """In the unit of the labels.

        Whole numbers are subtracted as such, since time stamps exceed the digits of a float. The
        difference has no sign, so that nanoseconds can span more than 292 years.
        """
        if self.labels.dtype.kind == "f":
            return np.asarray(self.labels.astype(float) - float(self.labels.min()))
        whole = self.labels.astype(np.uint64 if self.labels.dtype.kind == "u" else np.int64)
        first = whole[[np.argmin(whole)]]
        return np.asarray((whole.view(np.uint64) - first.view(np.uint64)).astype(float))

    @property
    def _duration(self) -> str:
        """The dtype of a difference of dates."""
        return self.labels.dtype.str.replace("M8", "m8")

    @property
    def unit(self) -> float:
        """The unit of the labels in days, or 1 for numbers. A month has its mean length."""
        if self.are_numbers:
            return 1
        return float(_in_days(np.ones(1, self._duration))[0])

    def before(self, rows: Array, offsets: Array | None = None) -> Array:
        """The labels of these rows, or the times so far before them, with their zone."""
        found = self.labels[rows]
        if offsets is not None:
            are_numbers = self.are_numbers
            found = found - (offsets if are_numbers else np.rint(offsets).astype(self._duration))
        return self._with_zone(found)

    def _with_zone(self, labels: Array) -> Array:
        if self.zone is None:
            return np.asarray(labels)
        if pandas := sys.modules.get("pandas"):
            stamps = pandas.DatetimeIndex(labels.ravel(), tz="UTC").tz_convert(self.zone)
        else:
            naive = labels.astype("M8[us]").ravel().tolist()
            stamps = [each.replace(tzinfo=_UTC).astimezone(self.zone) for each in naive]
        return np.asarray(stamps, object).reshape(labels.shape)


def _zone_of_column(t: Any) -> datetime.tzinfo | None:
    """The zone of a polars or an Arrow column, whose conversion to NumPy drops it."""
    name = getattr(getattr(t, "dtype", None), "time_zone", None)
    name = name or getattr(getattr(t, "type", None), "tz", None)
    if name is None:
        return None
    import zoneinfo  # noqa: PLC0415 - it loads the build's configuration, which is slow

    is_offset = name[0] in "+-"
    return datetime.datetime.strptime(name, "%z").tzinfo if is_offset else zoneinfo.ZoneInfo(name)


def _from_objects(labels: Array) -> Times | None:
    """From Python's dates and durations, or from ISO 8601. None if they are neither."""
    first = labels.flat[0] if labels.size else None
    if isinstance(first, datetime.timedelta):
        return Times(labels.astype("m8[us]"))
    if not (isinstance(first, datetime.date) or (isinstance(first, str) and first[4:5] == "-")):
        return None
    try:
        stamps = [_parsed_if_zoned(each) for each in labels.ravel().tolist()]
        present = [each for each in stamps if each is not None and str(each) != "NaT"]
        zones = [getattr(each, "tzinfo", None) for each in present]
        if any(zones) and not all(zones):
            raise ValueError("some dates have a zone, and others have none")
        in_utc = np.array([_in_utc(each) for each in stamps], "M8")
    except ValueError as error:
        raise TypeError(f"t must hold numbers or dates: {error}") from None
    return Times(in_utc.reshape(labels.shape), zones[0] if zones else None)


def _parsed_if_zoned(value: Any) -> Any:
    """NumPy reads ISO 8601 too, but drops the zone."""
    if isinstance(value, str) and _ENDS_IN_ZONE.fullmatch(value):
        return datetime.datetime.fromisoformat(value.replace("Z", "+00:00"))
    return value


def _in_utc(value: Any) -> Any:
    if hasattr(value, "to_datetime64"):  # a stamp of pandas, which has nanoseconds
        return value.to_datetime64()
    return value.astimezone(_UTC).replace(tzinfo=None) if getattr(value, "tzinfo", None) else value


def days_after(origin: Moment, days: Array) -> Array:
    """Times of the kind of the origin. If that is a number, `days` are times already."""
    if isinstance(origin, float):
        return days
    steps = np.rint(days * 86_400e6).astype("m8[us]")
    if not isinstance(origin, datetime.datetime):
        return np.asarray(origin.astype(f"{origin.dtype.kind}8[us]") + steps)
    start = np.datetime64(_in_utc(origin), "us")
    return Times(start + steps, origin.tzinfo).before(np.arange(len(steps)))


def days_since(t: Any, origin: Moment) -> Array:
    """New times as the numbers of a fit with this origin. They must be of its kind."""
    labels = Times.of([t] if np.ndim(t) == 0 else t).labels.reshape(np.shape(t))
    kind = "f" if isinstance(origin, float) else "m" if isinstance(origin, np.timedelta64) else "M"
    if kind != (labels.dtype.kind if labels.dtype.kind in "mM" else "f"):
        wanted = {"f": "numbers", "m": "durations", "M": "dates"}[kind]
        raise TypeError(f"t must hold {wanted}, as it did in the fit; got dtype {labels.dtype}")
    if kind == "M":
        days = _days_between(Times.of([origin]).labels, labels.ravel()).reshape(labels.shape)
    else:
        days = labels.astype(float) if kind == "f" else _in_days(labels)
    if not np.isfinite(days).all():
        raise ValueError("t must be finite")
    return np.asarray(days)


def _is_calendar(labels: Array) -> bool:
    return np.datetime_data(labels.dtype)[0] in {"Y", "M"}


def _in_days(durations: Array) -> Array:
    """A year or a month has its mean length."""
    even = durations.astype("m8[s]") if _is_calendar(durations) else durations
    return np.asarray(even / np.timedelta64(1, "D"))


def _days_between(first: Array, dates: Array) -> Array:
    """Whole days are subtracted apart, since a difference of nanoseconds ends at 292 years."""
    if _is_calendar(first) and _is_calendar(dates):
        return _in_days(dates - first)
    first_day, days = first.astype("M8[D]"), dates.astype("M8[D]")
    within = _in_days(dates - days) - _in_days(first - first_day)
    return np.asarray(_in_days(days - first_day) + within)
