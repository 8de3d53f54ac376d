"""A table with named columns, as the channels of a series and their times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._common.types import Array
from .cells import is_number
from .columns import Body
from .dates import dates_of
from .heading import headed
from .kinds import DOUBT, Field, interpreted
from .names import place_of
from .sheet import Sheet


def read_series(sheet: Sheet, asked: Sequence[str], time: str | None) -> tuple[Array, Array | None]:
    """Rows by channels, with NaN in the gaps, and the times."""
    notes: list[str] = []
    names, body, finish = headed(sheet, asked[0], notes)
    channels = [_numbers(sheet, body, names, name, is_time=False) for name in asked]
    times = None
    if time is not None:
        times = _dates(sheet, body, names, time, notes)
        times = _numbers(sheet, body, names, time, is_time=True) if times is None else times
    finish()
    return np.column_stack(channels), times


def _dates(sheet: Sheet, body: Body, names: list[str], name: str, notes: list[str]) -> Array | None:
    """None if the column holds none, or has a gap."""
    place, form = place_of(name, names), sheet.layout.date_format
    column, where = body.columns[place], Field(place, names[place], body.columns[place]).where
    dates = dates_of(column, form, is_time=True)
    if form and not (dates and dates.form == form):
        raise ValueError(f"{where} does not suit --time-format {form}")
    if dates is None or column.gaps.any():
        return None
    if dates.nanoseconds is None:
        raise ValueError(f"{where}: {DOUBT}; pass --time-format, like %d/%m/%Y")
    if dates.has_zone:
        notes.append(f"the times of {where} are given in UTC")
    elif column.numbers is not None and not form:
        notes.append(f"{where} is taken for dates of the format {dates.form}")
    return dates.stamps(column)


def _numbers(sheet: Sheet, body: Body, names: list[str], name: str, *, is_time: bool) -> Array:
    place = place_of(name, names)
    field = interpreted(place, names[place], body.columns[place], None)
    column, is_bad = field.column, field.gaps & is_time
    if column.numbers is None and not is_bad.any():
        is_bad = ~(column.where(is_number) | field.gaps)
    if is_bad.any():
        row = int(np.argmax(is_bad))
        what = "has no time" if field.gaps[row] else f"{column.cells[row][:40]!r} is no number"
        cause = f"; {field.doubt}" * bool(field.doubt)
        remedy = "; for dates, pass --time-format" * (is_time and not field.gaps[row])
        raise ValueError(f"line {body.lines[row]}, {field.where}: {what}{cause}{remedy}")
    return column.values("." if field.is_date else sheet.mark(Body(body.lines, [column]), [0]))
