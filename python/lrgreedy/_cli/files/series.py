"""A table with named columns, as the channels of a series and their times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._common.types import Array
from .cells import is_number
from .columns import Body
from .heading import headed
from .kinds import interpreted
from .names import place_of
from .sheet import Sheet


def read_series(sheet: Sheet, asked: Sequence[str], time: str | None) -> tuple[Array, Array | None]:
    """Rows by channels, with NaN in the gaps, and the times."""
    notes: list[str] = []
    names, body, finish = headed(sheet, asked[0], notes)
    found: list[Array] = []
    for name in [*asked, *([] if time is None else [time])]:
        place = place_of(name, names)
        field = interpreted(place, names[place], body.columns[place])
        column, is_time = field.column, len(found) == len(asked)
        is_bad = field.gaps & is_time
        if column.numbers is None:
            is_bad |= ~(column.where(is_number) | field.gaps)
        if is_bad.any():
            row = int(np.argmax(is_bad))
            what = "has no time" if field.gaps[row] else f"{column.cells[row][:40]!r} is no number"
            cause = f"; {field.doubt}" * bool(field.doubt)
            raise ValueError(f"line {body.lines[row]}, {field.where}: {what}{cause}")
        values = column.values(
            "." if field.is_date else sheet.mark(Body(body.lines, [column]), [0])
        )
        if is_time and field.is_date:
            unit, count = ("ms", 86_400_000) if (values % 1).any() else ("D", 1)
            values = np.rint(values * count).astype(np.int64).astype(f"M8[{unit}]")
        found.append(values)
    finish()
    return np.column_stack(found[: len(asked)]), None if time is None else found[-1]
