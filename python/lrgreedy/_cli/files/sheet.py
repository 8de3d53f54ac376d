"""The cells of a table, each with its place in the file."""

from __future__ import annotations

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.errors import ArgumentAdvice, warn
from ..._common.types import Array
from .bulk import Long, Middle
from .cells import is_error, is_number, is_text, parse
from .columns import Body, Column
from .delimiter import SAMPLE, delimiter_of, split
from .layout import Layout
from .marks import decimal_mark
from .names import listed

_COMMENT = re.compile(r"\s*(%+|//|```|#+)\s*")
_OPENING = re.compile(r'(^|[,;|\t ])"([^"]|"")*$')
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([-+\u2212]) +(?=[-\d.,]+([eE][-+]?\d+)?[ijIJ]\b)")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    """`rows` are neither blank nor comments. Of a long table they are only the ends."""

    def __init__(self, name: str, layout: Layout) -> None:
        self.name, self.layout = name, layout
        self.delimiter: str | None = None
        self.rows: list[Row] = []
        self._middle: Middle | None = None
        self._comments: list[Row] = []
        self._empty: list[int] = []
        self._footnotes: list[int] = []
        self.index: Collection[int] = ()  # the columns that the file declares so
        self.categories: list[int] = []
        self.found_mark: str | None = None  # the decimal mark, once the cells have proved it

    @staticmethod
    def of_rows(name: str, rows: list[Row], layout: Layout, middle: Middle | None = None) -> Sheet:
        sheet = Sheet(name, layout)
        sheet.rows, sheet._middle = rows, middle
        if middle is None and rows:
            sheet._empty = sorted(set(range(1, rows[-1].line)) - {row.line for row in rows})
        return sheet._without_footnotes()

    @staticmethod
    def of_text(name: str, text: str, layout: Layout) -> Sheet:
        sheet, long = Sheet(name, layout), Long.of(text)
        if long is not None and not _has_complex(long.head):
            sheet._take([*_records(long.head), *_records(long.tail, long.tail_line)])
            if sheet._take_middle(long):
                return sheet._without_footnotes()
        sheet = Sheet(name, layout)
        text = _SPACED_COMPLEX.sub(r"\1", text) if _has_complex(text) else text
        sheet._take(list(_records(text)))
        return sheet._without_footnotes()

    @property
    def usual_cells(self) -> float:
        """That are filled, in a row."""
        return float(np.median([sum(map(bool, row.cells)) for row in self.rows[-99:]] or 0))

    def _without_footnotes(self) -> Sheet:
        """Short rows of text at the end. With a number in them, they must follow an empty row."""
        first, usual = len(self.rows), self.usual_cells
        for place in range(first - 1, max(first - SAMPLE, 2), -1):
            line, whole = self.rows[place]
            cells, is_bare = list(filter(None, whole)), not any(map(is_number, whole))
            if not (cells and is_text(cells[0]) and (is_bare or len(cells) != usual)):
                break
            is_short = len(cells) <= usual / 2 or len(whole) != len(self.rows[2].cells)
            is_apart = line > self.rows[place - 1].line + 1 and (is_short or len(cells) < usual)
            first = place if is_apart or (is_bare and is_short and first == place + 1) else first
        self._footnotes = [row.line for row in self.rows[first:]]
        del self.rows[first:]
        return self

    def _take(self, lines: list[tuple[int, str]]) -> None:
        declared = _DECLARED.fullmatch(lines[0][1].rstrip(" ")) if lines else None
        lines = lines[declared is not None :]
        filled = [(number, line) for number, line in lines if line.strip(' \t,;|"\f\xa0')]
        plain = [(number, line) for number, line in filled if not _COMMENT.match(line)]
        delimiter = declared[1] if declared else delimiter_of(plain or filled, self.layout)
        widths = Counter(len(split(line, delimiter)) for _, line in plain[-SAMPLE:])
        self.delimiter, width = delimiter, max(widths, key=widths.__getitem__, default=1)
        for number, line in lines:
            cells = split(line, delimiter)
            if not any(cells):
                if line.strip() == '""' and width == 1 and self.rows:
                    self.rows.append(Row(number, [""]))
                elif line or width == 1:
                    self._empty.append(number)
            elif _COMMENT.match(line) and not _is_data(cells, width):
                self._comments.append(Row(number, cells))
            else:
                self.rows.append(Row(number, cells))

    def _take_middle(self, long: Long) -> bool:
        """The rows before it must have reached the data."""
        delimiter = self.delimiter or ""
        before = [row.cells for row in self.rows if row.line < long.tail_line][-10:]
        if len(before) < 10 or len(set(map(len, before))) > 1 or not delimiter.isascii():
            return False
        if not all(any(map(is_number, cells)) for cells in before):
            return False
        cells = (cell for row in self.rows[-SAMPLE:] for cell in row.cells[:200] if "," in cell)
        has_commas = any(parse(cell, ".") is None and is_number(cell) for cell in cells)
        mark = self.layout.decimal or ("," if has_commas else ".")
        if mark != delimiter:
            self._middle = long.middle(delimiter, before[-1], mark, lambda s: split(s, delimiter))
        return self._middle is not None

    def __len__(self) -> int:
        return len(self.rows) + (0 if self._middle is None else len(self._middle.lines))

    def comment_above(self, width: int) -> Row | None:
        """The comment just above the first row, if it has a cell for each column."""
        above = [row for row in self._comments if self.rows and row.line < self.rows[0].line]
        if not above:
            return None
        line, cells = above[-1]
        if self.delimiter == " " and len(cells) == width + 1 and _COMMENT.fullmatch(cells[0]):
            cells = cells[1:]
        return Row(line, cells) if len(cells) == width and not any(map(is_number, cells)) else None

    def adopt(self, header: Row) -> None:
        """Makes that comment the first row."""
        self._comments = [row for row in self._comments if row.line != header.line]
        self.rows.insert(0, header)

    def body(self, first: int, width: int | None = None) -> Body:
        """From `rows[first]` on. Short rows are filled up. Cells beyond `width` must be empty."""
        rows, middle = self.rows[first:], self._middle
        lines = np.array([row.line for row in rows])
        cells = list(itertools.zip_longest(*(row.cells for row in rows), fillvalue=""))
        if middle is None:
            return Body(lines, list(map(Column.of, cells[:width])))
        cut = bisect.bisect(lines, middle.lines[0])
        lines, count = np.insert(lines, cut, middle.lines), len(middle.numbers)
        columns = [middle.joined(c, each[:cut], each[cut:]) for c, each in enumerate(cells[:count])]
        blanks = [""] * len(middle.lines)
        columns += [Column.of([*each[:cut], *blanks, *each[cut:]]) for each in cells[count:]]
        for c in range(width or len(columns), len(columns)):
            if not columns[c].is_blank:
                line = lines[np.argmax(columns[c].where(bool))]
                raise ValueError(f"line {line} has {c + 1} values, but there are {width} names")
        return Body(lines, columns[:width])

    def say(self, message: str) -> None:
        warn(ArgumentAdvice(f"{self.name}: {message}"))

    def say_what_is_skipped(self, titles: Sequence[Row], body: Array) -> None:
        """`body` are the lines of the data."""
        for lines, why in (
            ([row.line for row in titles], "text above the table"),
            ([row.line for row in self._comments], "a comment"),
            (self._footnotes, "a note below the table"),
            ([line for line in self._empty if body[0] < line < body[-1]], "empty"),
        ):
            if lines:
                self.say(f"left out {listed('line', lines)}: {why}")

    def mark(self, body: Body, used: Sequence[int]) -> str:
        """The decimal mark of these columns."""
        return self.layout.decimal or decimal_mark(body, used, self.delimiter)


def _has_complex(text: str) -> bool:
    return " " in text and re.search(r"[ijIJ](?<=\d.)", text) is not None


def _records(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Lines, but a quoted cell may span several."""
    lines = enumerate(text.split("\n"), first)
    for number, line in lines:
        parts = [line]
        is_open = bool(line.count('"') % 2 and _OPENING.search(line) and not _COMMENT.match(line))
        while is_open:
            if (following := next(lines, None)) is None:
                raise ValueError(f"line {number}: a quotation mark is never closed")
            parts.append(following[1])
            is_open = following[1].count('"') % 2 == 0
        yield number, " ".join(parts)


def _is_data(cells: list[str], width: int) -> bool:
    """Whether a line that starts like a comment is a row, with an error or a label in front."""
    if len(cells) != width:
        return False
    if width == 1 or is_error(cells[0]):
        return is_error(cells[0])
    rest = _COMMENT.sub("", cells[0], 1)
    is_row_put_aside = is_number(rest) and (rest != cells[0][1:] or all(map(is_number, cells[1:])))
    return bool(rest) and not is_row_put_aside and any(map(is_number, cells[1:]))


def require_rectangle(rows: Iterable[Row], width: int, model: Row) -> None:
    for row in rows:
        if len(row.cells) < width or any(row.cells[max(width, len(model.cells)) :]):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, but line {model.line} has "
                f"{len(model.cells)}"
            )
