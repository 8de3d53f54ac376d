"""A table as a matrix. Each cell is used, or left out aloud, or the cause of an error."""

from __future__ import annotations

import itertools

from ..._common.types import Array
from .cells import is_missing, is_number, is_text
from .columns import Body, Column
from .labels import (
    Guess,
    are_distinct_and_whole,
    counts,
    guess_column,
    guess_row,
    is_counting,
    is_identifier,
    is_unnamed,
)
from .names import listed
from .quantities import quantity_of
from .sheet import Row, Sheet, require_rectangle
from .totals import rows_of_totals


class Table:
    """Whether a first row of numbers is a header can wait for the size of another file."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._layout = sheet, sheet.layout
        self.names: list[str] | None = None  # of the columns of `array`
        first = _first_of_numbers(sheet.rows)
        comment = sheet.comment_above(len(sheet.rows[-1].cells)) if sheet.rows else None
        is_numbers = first == 0 and self._layout.header is None
        if comment and is_numbers and sheet.delimiter != " " and len(comment.cells) > 1:
            sheet.adopt(comment)
            first = 1
        if self._layout.header is False:
            first = 0
        elif self._layout.header:
            first = max(first, 1)
        self._heading, self._rows = sheet.rows[:first], sheet.rows[first:]
        if not self._rows:
            raise ValueError("holds no table of numbers")
        self._guess = Guess.DATA
        if self._layout.header is None and not (self._heading and self._names(self._heading[-1])):
            columns = itertools.zip_longest(*(row.cells for row in self._rows), fillvalue="")
            numeric = [cells for cells in columns if is_number(cells[-1])]
            self._guess = guess_row(numeric[bool(self._layout.index) :])

    @property
    def lengths(self) -> set[int]:
        """The numbers of rows that it may have."""
        count = len(self._sheet) - len(self._heading)
        return {count, count - (self._guess != Guess.DATA)}

    def array(self, length: int | None = None) -> Array:
        heading, rows = self._heading, self._rows
        doubt = f"line {rows[0].line} may be a header that numbers the columns, or data"
        no = self._layout.flags("header")[1]
        is_settled = length in self.lengths
        if max(self.lengths) - 1 == length if is_settled else self._guess == Guess.LIKELY_LABELS:
            self._sheet.say(f"{doubt}; it is taken for a header, unless you pass {no}")
            heading, rows = [*heading, rows[0]], rows[1:]
        names = self._names(heading[-1]) if heading else None
        whole = self._sheet.body(len(heading))
        quantities = [quantity_of(column) for column in whole.columns]
        columns = [
            (quantity and quantity.bare) or column.with_truths_spelled_out()
            for quantity, column in zip(quantities, whole.columns, strict=True)
        ]
        left_out = self._labels(names, columns)
        filled = [c for c, each in enumerate(columns) if not each.is_blank or (names and names[c])]
        used = [c for c in range(filled[0], filled[-1] + 1) if c not in left_out]
        if not used:
            raise ValueError("holds no column of numbers")
        require_rectangle(rows, used[-1] + 1, max(rows, key=lambda row: len(row.cells)))
        body = Body(whole.lines, columns)
        values = body.matrix(used, mark := self._sheet.mark(body, used))
        self.names = (
            [str(names[c]) for c in used] if names and not counts(names[used[0] :], 0) else None
        )

        if not is_settled:
            self._settle(self._guess, doubt, "header")
        if self._layout.index is None and used[0] == filled[0]:
            self._doubt_first_column(names, [columns[c] for c in used], used[0])
        self._sheet.say_what_is_skipped(heading[: len(heading) - (names is not None)], body.lines)
        for column, why in left_out.items():
            self._sheet.say(f"column {column + 1} of the table {why}")
        for c in used:
            if (quantity := quantities[c]) is not None:
                unit = quantity.units[0]
                self._sheet.say(f"column {c + 1} of the table is read as numbers in {unit}")
        if names and (totals := rows_of_totals(body, mark)[0]).any():
            lines = listed("line", body.lines[totals].tolist())
            self._sheet.say(f"{lines} seems to sum up other rows, but is used as data")
        return values

    def _names(self, header: Row) -> list[str] | None:
        """One for each column, or None for a title. R leaves out that of the row names."""
        width, names = max(len(row.cells) for row in self._rows), header.cells
        if len(names) == width - 1 and all(names) and any(row.cells[-1] for row in self._rows):
            first = [row.cells[0] for row in self._rows]
            if are_distinct_and_whole(first) or all(map(is_text, first)) or self._layout.index:
                return ["", *names]
        named = sum(map(bool, names))
        last = sum(map(bool, self._rows[-1].cells))
        if named < last - 1 and (names[0] or not named) and not self._layout.header:
            return None
        return None if any(names[width:]) else [*names, *[""] * width][:width]

    def _labels(self, names: list[str] | None, columns: list[Column]) -> dict[int, str]:
        """The columns to leave out, with the reason."""
        why, keep = "holds row labels, and is left out", self._layout.flags("index")[1]
        declared = self._sheet.index if self._layout.index is not False else ()
        found = dict.fromkeys(declared, f"{why} unless you pass {keep}")
        found |= dict.fromkeys(self._sheet.categories, "holds categories, and is left out")
        if self._layout.index and len(columns) > 1:
            found[0] = why
        elif self._layout.index is None and names and any(names):
            for c, column in enumerate(columns[:-1]):
                is_index = is_unnamed(names[c]) or (c == 0 and is_identifier(names[c], column))
                if not is_index:
                    break
                if not column.is_blank:
                    found[c] = f"{why} unless you pass {keep}"
        text = {
            c: "holds text, and is left out"
            for c, column in enumerate(columns)
            if column.numbers is None
            and any(map(is_text, column.levels))
            and all(is_text(cell) or is_missing(cell) or cell == "None" for cell in column.levels)
            and not {"T", "F", "NA", ""} >= set(column.levels)
        }
        is_all = len(text) == sum(not column.is_blank for column in columns)
        return found if is_all or (len(columns[0].sample) == 1 and not names) else found | text

    def _doubt_first_column(
        self, names: list[str] | None, columns: list[Column], place: int
    ) -> None:
        guess = guess_column(columns[0], [column.sample for column in columns[1:]])
        if names and names[place]:
            is_count = guess != Guess.DATA and any(is_counting(columns[0], i) for i in (0, 1))
            guess = Guess.LIKELY_DATA if is_count else Guess.DATA
        self._settle(guess, f"column {place + 1} may be row numbers, or data", "index")

    def _settle(self, guess: Guess, doubt: str, flag: str) -> None:
        yes, no = self._layout.flags(flag)
        if guess == Guess.EITHER:
            raise ValueError(f"{doubt}; settle it with {yes} or {no}")
        if guess == Guess.LIKELY_DATA:
            self._sheet.say(f"{doubt}; it is taken for data, unless you pass {yes}")


def _first_of_numbers(rows: list[Row]) -> int:
    """The place of the first row below the titles and the header."""
    last = rows[-1].cells if rows else []
    labels = {c for c, cell in enumerate(last) if is_text(cell) and any(map(is_number, last))}
    for place, row in enumerate(rows):
        cells = [cell for c, cell in enumerate(row.cells) if c not in labels and cell]
        cells = cells or row.cells
        words, figures = sum(map(is_text, cells)), sum(map(is_number, cells))
        is_title = words > 0 and is_text(row.cells[0]) and len(row.cells) != len(last)
        has_corner = row.cells[0] == "" and last[0] != "" and len(last) > 1
        names = row.cells[has_corner:]
        is_indexed = has_corner or len(names) == len(last) - 1
        is_count = is_indexed and row is not rows[-1] and counts(names, 0)
        is_count |= row.cells == [f"({c})" for c in range(1, max(len(last), 2) + 1)]
        if (
            is_indexed
            and not is_count
            and place == 0 < len(rows) - 2
            and are_distinct_and_whole(names)
        ):
            below = [other.cells[0] for other in rows[1:]]
            is_count = are_distinct_and_whole(below) or all(map(is_text, below))
        is_truths = min(words, place) > 0 and {"T", "F"} >= set(filter(is_text, cells))
        if is_truths or not (is_title or words > figures or is_count or (has_corner and words)):
            return place
    return len(rows)
