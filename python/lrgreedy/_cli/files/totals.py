"""Finds the rows of a table that sum up other rows."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from ..._common.types import Array
from .cells import is_number
from .columns import Body, Column
from .quantities import quantity_of

_LABEL = re.compile(
    r"(?i)(.{0,40}\W)?((sub|grand)?tota(l|ls|le|al|ux)|\w*summe|\w*gesamt\w*)(\W.{0,40})?|"
    r"(sum|somme|suma|soma|som|all|overall|mean|average|avg|mittelwert|durchschnitt|moyenne|media|"
    r"promedio|\u03a3|\u0438\u0442\u043e\u0433\u043e|\u5408\u8a08|\u5408\u8ba1)[.:]?"
)
_MOST_COLUMNS = 40  # that are looked at
_MOST_LABELLED = 2000


def rows_of_totals(body: Body) -> tuple[Array, list[int]]:
    """Which rows are totals or means; and the last rows that are only labelled so.

    At an end of the table, such a label needs one column that bears it out, and no label is needed
    if most columns do. Between the ends it takes both.
    """
    count = len(body.lines)
    found, labelled = np.zeros(count, bool), np.zeros(count, bool)
    columns = body.columns[: _MOST_COLUMNS // 2] + body.columns[_MOST_COLUMNS // 2 :][-20:]
    for column in columns:
        if column.numbers is None:
            labelled |= column.where(_LABEL.fullmatch)
    if labelled.sum() > min(count / 3, _MOST_LABELLED):
        labelled[:] = False  # it is a level of a factor
    if count < 4 or not (readings := [v for v in map(_readings, columns) if v]):
        return found, []
    kept = readings
    if labelled.any():
        kept = [[np.where(labelled, np.nan, values) for values in each] for each in readings]
        wholes = [[_Part(values) for values in each] for each in kept]
    start = 0
    for row in np.flatnonzero(labelled).tolist():
        votes = sum(
            any(
                whole.is_summed_up_by(values[row]) or _Part(rest[start:row]).sums_to(values[row])
                for values, rest, whole in zip(*each, strict=True)
            )
            for each in zip(readings, kept, wholes, strict=True)
        )
        is_at_end = row == 0 or labelled[row:].all()
        least = 1 if is_at_end else max(min(2, len(readings)), len(readings) / 2)
        found[row], start = votes >= least, row
    for row in {0, count - 1} - set(np.flatnonzero(labelled).tolist()):
        votes = sum(
            any(
                _Part(values[:-1] if row else values[1:]).sums_to(values[row], 1e-9)
                for values in each
            )
            for each in kept
        )
        found[row] = votes >= max(len(readings) / 2, 2)
    doubtful = labelled[-2:] & ~found[-2:] & (labelled.sum() <= 2)
    return found, body.lines[-2:][doubtful].tolist()


def _readings(column: Column) -> list[Array]:
    """Its numbers with each decimal mark that they may have."""
    if column.numbers is not None:
        return [column.values(column.mark)]
    quantity = quantity_of(column)
    column = (quantity and quantity.bare) or column
    if 2 * sum(map(is_number, column.sample[:50])) <= len(column.sample[:50]):
        return []
    return [column.values(mark).real for mark in ".,"]


class _Part:
    """Of a column. Zeros and ones would add up by chance, so it takes three different numbers."""

    def __init__(self, values: Array) -> None:
        self._sum = float(values.sum())
        self._values = values = values[~np.isnan(values)] if np.isnan(self._sum) else values
        self._sum = float(values.sum()) if np.isnan(self._sum) else self._sum
        self._tells = len(values) >= 2 and len(np.unique(values[:1000])) >= min(len(values), 3)

    @cached_property
    def _spread(self) -> float:
        return float(self._values.std())

    def sums_to(self, value: float, tolerance: float = 1e-3) -> bool:
        return self._tells and value != 0 and abs(value - self._sum) <= tolerance * abs(value)

    def is_summed_up_by(self, value: float) -> bool:
        if not self._tells:
            return False
        is_mean = abs(value - self._sum / len(self._values)) <= 2e-3 * self._spread
        return self.sums_to(value) or is_mean
