"""Finds the rows of a table that sum up other rows."""

from __future__ import annotations

import re

import numpy as np

from ..._common.types import Array
from .cells import is_number
from .columns import Body, Column
from .quantities import quantity_of

_LABEL = re.compile(
    r"(?i)(.{0,40}\W)?((sub|grand)?tota(l|ls|le|al|ux)|\w*summe|\w*gesamt\w*)(\W.{0,40})?|"
    r"(sum|somme|suma|soma|som|all|overall|mean|average|avg|mittelwert|durchschnitt|moyenne|media|"
    r"promedio|(min|max)(imum|imo)?|median[ae]?|count|anzahl|n|s\.?d|st(d|dev|d\.? ?dev|abw)|"
    r"var(iance)?|standard ?(deviation|abweichung)|[27]5%|50%|"
    r"\u03a3|\u0438\u0442\u043e\u0433\u043e|\u5408\u8a08|\u5408\u8ba1)[.:]?"
)
_MOST_COLUMNS = 40  # that are looked at
_MOST_LABELLED = 2000


def rows_of_totals(body: Body, mark: str) -> tuple[Array, list[int]]:
    """Which rows are totals, means or other summaries; and the last rows that are only labelled so.

    At an end of the table, such a label needs one column that bears it out, and no label is needed
    if most columns do. Between the ends it takes both. A block of labelled rows at the end goes
    as a whole.
    """
    count = len(body.lines)
    found, labelled = np.zeros(count, bool), np.zeros(count, bool)
    columns = body.columns[: _MOST_COLUMNS // 2] + body.columns[_MOST_COLUMNS // 2 :][-20:]
    for column in columns:
        if column.numbers is None:
            labelled |= column.where(_LABEL.fullmatch)
    if labelled.sum() > min(count / 3, _MOST_LABELLED):
        labelled[:] = False  # it is a level of a factor
    numbers = [each for column in columns if (each := _numbers(column, mark)) is not None]
    if count < 4 or not numbers:
        return found, []
    kept = [np.where(labelled, np.nan, each) for each in numbers] if labelled.any() else numbers
    parts, start = (
        list(zip(numbers, kept, map(_Part, kept), strict=True)) if labelled.any() else [],
        0,
    )
    for row in np.flatnonzero(labelled).tolist():
        votes = sum(
            whole.is_summed_up_by(values[row]) or _Part(rest[start:row]).sums_to(values[row])
            for values, rest, whole in parts
        )
        found[row], start = votes >= max(min(2, len(parts)), len(parts) / 2), row
        if row == 0 or labelled[row:].all():
            describing = sum(whole.is_described_by(values[row]) for values, _, whole in parts)
            found[row] = votes > 0 or describing > len(parts) / 2
    block = np.logical_and.accumulate(labelled[::-1])[::-1]
    found |= block & np.logical_or.accumulate(found & block)
    for row in {0, count - 1} - set(np.flatnonzero(labelled).tolist()):
        others = slice(-1) if row else slice(1, None)
        votes = sum(_Part(values[others]).sums_to(values[row], 1e-9) for values in kept)
        found[row] = votes >= max(len(kept) / 2, 2)
    doubtful = labelled[-2:] & ~found[-2:] & (labelled.sum() <= 2)
    return found, body.lines[-2:][doubtful].tolist()


def _numbers(column: Column, usual: str) -> Array | None:
    """With the decimal mark that suits most cells, or else the usual one."""
    if column.numbers is not None:
        return column.values(column.mark)
    quantity = quantity_of(column)
    column = (quantity and quantity.bare) or column
    if 2 * sum(map(is_number, column.sample[:50])) <= len(column.sample[:50]):
        return None
    readings = (column.values(mark).real for mark in usual + ".,".replace(usual, ""))
    return min(readings, key=lambda values: int(np.isnan(values).sum()))


class _Part:
    """Of a column. Zeros and ones would add up by chance, so it takes three different numbers."""

    def __init__(self, values: Array) -> None:
        self._values = values = values[~np.isnan(values)] if np.isnan(values.sum()) else values
        self._sum = float(values.sum())
        self._tells = len(values) >= 2 and len(np.unique(values[:1000])) >= min(len(values), 3)

    def sums_to(self, value: float, tolerance: float = 1e-3) -> bool:
        return self._tells and value != 0 and abs(value - self._sum) <= tolerance * abs(value)

    def is_summed_up_by(self, value: float) -> bool:
        return self._tells and (self.sums_to(value) or self._is_near(value, self._values.mean()))

    def is_described_by(self, value: float) -> bool:
        values = self._values
        spreads = [values.var(ddof=lost) ** p for lost in (0, 1) * self._tells for p in (0.5, 1)]
        others = [len(values), *np.quantile(values, [0, 0.25, 0.5, 0.75, 1])] if spreads else []
        return any(self._is_near(value, each) for each in spreads + others)

    def _is_near(self, value: float, statistic: float) -> bool:
        return bool(abs(value - statistic) <= 2e-3 * self._values.std())
