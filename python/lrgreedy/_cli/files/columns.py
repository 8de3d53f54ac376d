"""The body of a table, by columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._common.types import Array
from .cells import is_missing, is_whole, parse


class Column:
    """Plain numbers are held as an array, and anything else as its distinct cells."""

    def __init__(
        self,
        spell: Callable[[], Sequence[str]],
        sample: Sequence[str],
        numbers: Array | None = None,
        mark: str = ".",
    ) -> None:
        """`spell` gives all cells, which can take long. `sample` is some of them, and the first and
        the last are its own. `numbers` were read with this decimal `mark`, and NaN is a gap. They
        are integers only if they were written so."""
        self._spell, self.sample, self.numbers, self.mark = spell, sample, numbers, mark

    @staticmethod
    def of(cells: Sequence[str]) -> Column:
        return Column(lambda: cells, cells, plain_numbers(cells))

    @cached_property
    def cells(self) -> Sequence[str]:
        return self._spell()

    @cached_property
    def _tally(self) -> tuple[list[str], Array]:
        places: dict[str, int] = {}
        codes = [places.setdefault(cell, len(places)) for cell in self.cells]
        return list(places), np.array(codes, np.intp)

    @property
    def levels(self) -> list[str]:
        """The distinct cells, in the order in which they come."""
        return self._tally[0]

    @property
    def codes(self) -> Array:
        return self._tally[1]

    def where(self, test: Callable[[str], object]) -> Array:
        return np.array([bool(test(level)) for level in self.levels], bool)[self.codes]

    @cached_property
    def gaps(self) -> Array:
        return self.where(is_missing) if self.numbers is None else np.isnan(self.numbers)

    @property
    def is_blank(self) -> bool:
        return not any(self.sample) and not any(self.levels)

    def take(self, rows: Array) -> Column:
        """Those that are True."""
        return self.at(np.flatnonzero(rows))

    def filled(self, gaps: Array) -> Column:
        """With the first other cell in each of these gaps."""
        return (
            self.at(np.where(gaps, np.argmin(gaps), np.arange(len(gaps)))) if gaps.any() else self
        )

    def at(self, places: Array) -> Column:
        def spell() -> list[str]:
            return list(map(self.cells.__getitem__, places.tolist()))

        if self.numbers is None or len(self.sample) == len(self.numbers):
            return Column.of(spell())
        return Column(spell, self.sample, self.numbers[places], self.mark)

    def changed(self, change: Callable[[str], str]) -> Column:
        levels = list(map(change, self.levels))
        return Column.of(list(map(levels.__getitem__, self.codes.tolist())))

    def with_truths_spelled_out(self) -> Column:
        """T and F are truth values only in a column that holds nothing else."""
        if self.numbers is None and {"T", "F"} >= set(self.sample[:9]) | set(self.levels):
            return self.changed(lambda cell: str(cell == "T"))
        return self

    def values(self, mark: str) -> Array:
        """NaN where a cell holds no finite number."""
        if self.numbers is not None and (mark == self.mark or self.numbers.dtype.kind == "i"):
            return self.numbers.astype(float, copy=False)
        parsed = (parse(level, mark) for level in self.levels)
        return np.array([np.nan if value is None else value for value in parsed])[self.codes]

    def distinct_wholes(self) -> Array | None:
        """Its numbers, gaps aside, if they are whole, not negative and all different."""
        if not all(is_whole(cell) or is_missing(cell) for cell in self.sample):
            return None
        given = self.values(self.mark)[~self.gaps]
        if self.numbers is not None and self.numbers.dtype.kind == "i":
            given = self.numbers
        is_plain = np.isrealobj(given) and np.all((given >= 0) & (given % 1 == 0))
        return given if is_plain and len(np.unique(given)) == len(given) else None


def plain_numbers(cells: Sequence[str]) -> Array | None:
    """If all are finite, and written as a program would."""
    try:
        numbers = np.array(cells, np.float64)
    except ValueError:
        return None
    joined = "".join(cells)
    if "_" in joined or not np.isfinite(numbers).all():
        return None
    is_integral = is_whole(joined.replace("-", "")[:18]) and joined.replace("-", "").isdecimal()
    return np.array(cells, np.int64) if is_integral and np.abs(numbers).max() < 1e18 else numbers


@dataclass(frozen=True)
class Body:
    lines: Array  # of the file, for each row
    columns: list[Column]

    def take(self, rows: Array) -> Body:
        if rows.all():
            return self
        return Body(self.lines[rows], [column.take(rows) for column in self.columns])

    def matrix(self, used: Sequence[int], mark: str) -> Array:
        """In Fortran order. Refuses the first cell that is no number."""
        values = np.array([self.columns[c].values(mark) for c in used]).T
        for c in used:  # a standard error stands in brackets below its estimate
            if re.fullmatch(r"([^(]\()+", "".join(cell[:1] for cell in self.columns[c].sample)):
                values[1, used.index(c)] = np.nan
        if not (finite := np.isfinite(values)).all():
            row, place = np.argwhere(~finite)[0]
            cell = self.columns[used[place]].cells[row]
            found = f"{cell[:40]!r} is not a finite number" if cell else "the value is missing"
            raise ValueError(f"line {self.lines[row]}, column {used[place] + 1}: {found}")
        return values
