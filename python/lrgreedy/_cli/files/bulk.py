"""Hands the middle of a long text table to pandas, whose parser is many times as fast as Python.

The first and the last lines tell the layout, and hold the titles and the totals. Where pandas might
read a line between them otherwise than `sheet.py` would, it is not used.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.system import import_optional
from ..._common.types import Array
from .cells import is_missing, is_number, parse
from .columns import Column

_LEAST_BYTES = 2**18
_END_BYTES = 2**18  # at each end, within the bounds below
_END_LINES = 30, 200
_COMMENT = re.compile(rb"\n[ \t]*(%|//|```|#)")
_GAPS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "?", "-", "."]


@dataclass(frozen=True)
class Middle:
    lines: Array
    numbers: list[Array | None]  # for each column
    spell: Callable[[int], list[str]]
    mark: str

    def joined(self, place: int, before: Sequence[str], after: Sequence[str]) -> Column:
        """One whole column, given its cells in the first and the last lines."""
        sample, numbers = [*before, *after], self.numbers[place]

        def spell() -> list[str]:
            return [*before, *self.spell(place), *after]

        if numbers is None:
            return Column(spell, sample)
        if numbers.dtype.kind == "i" and all(re.fullmatch(r"-?[0-9]{1,18}", c) for c in sample):
            ends: Array = np.array(sample, np.int64)
        else:
            parsed = [np.nan if is_missing(cell) else parse(cell, self.mark) for cell in sample]
            is_plain = not re.search(r"(?i)[^\d\n.,e+-]|[.,]\d*[.,]", _given(sample))
            if None in parsed or not is_plain:
                return Column(spell, sample)
            ends = np.array(parsed, float)
        whole = np.concatenate([ends[: len(before)], numbers, ends[len(before) :]])
        return Column(spell, sample, whole, self.mark)


def _given(cells: Sequence[str]) -> str:
    return "\n".join(cell for cell in cells if not is_missing(cell))


class Long:
    """A text of many lines. `head` and `tail` are its ends, and `tail_line` numbers the second."""

    def __init__(self, data: bytes, ends: Array, count: int) -> None:
        start, stop = int(ends[count - 1]), int(ends[-count]) + 1
        self.head, self.tail = data[:start].decode(), data[stop:].decode()
        self._data, self._count = data[start:stop], count  # from a line end to a line end
        self._ends = ends[count - 1 : len(ends) - count + 1] - start
        self.tail_line = count + len(self._ends)

    @staticmethod
    def of(text: str) -> Long | None:
        if len(text) < _LEAST_BYTES:
            return None
        data = text.encode()
        signs = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(signs == ord("\n"))
        count = int(np.clip(_END_BYTES * len(ends) // len(data), *_END_LINES))
        if len(ends) < 3 * count:
            return None
        if b'"' in data and np.any(np.searchsorted(np.flatnonzero(signs == ord('"')), ends) % 2):
            return None  # a cell may span lines
        long = Long(data, ends, count)
        if any(sign in data for sign in (b"%", b"//", b"`", b"#")):
            return None if _COMMENT.search(long._data) else long
        return long

    def middle(
        self, delimiter: str, model: Sequence[str], mark: str, split: Callable[[str], list[str]]
    ) -> Middle | None:
        """`model` is a row of data. None if not every line is such a row, or blank."""
        is_filled = np.diff(self._ends) > 1
        lines = self._count + 1 + np.arange(len(is_filled))
        rows = int(is_filled.sum())
        numeric = [c for c, cell in enumerate(model) if is_number(cell) or is_missing(cell)]
        texts = dict.fromkeys(set(range(len(model))) - set(numeric), str)
        try:
            gaps = dict.fromkeys(numeric, _GAPS) if texts else _GAPS
            frame = self._read(delimiter, dtype=texts or None, na_values=gaps, decimal=mark)
        except ValueError:
            return None
        if frame.shape != (rows, len(model)):
            return None
        last = frame[len(model) - 1]
        starts, stops = self._ends[:-1][is_filled] + 1, self._ends[1:][is_filled]
        for row in np.flatnonzero(last.isna() | (last == "")):  # pandas fills a short row up
            cells = split(self._data[starts[row] : stops[row]].decode())
            if len(cells) != len(model) or not any(cells):
                return None
        if np.any(stops - starts < len(model)) or (len(model) == 1 and rows < len(lines)):
            return None
        held = {c: frame[c] for c in texts}

        def spell(c: int) -> list[str]:
            if c not in held:
                held[c] = self._read(delimiter, dtype=str, na_filter=False, usecols=[c])[c]
            return list(map(str.strip, held[c].fillna("").tolist()))

        numbers = [numbers_of(column) for _, column in frame.items()]
        return Middle(lines[is_filled], numbers, spell, mark)

    def _read(self, delimiter: str, **options: Any) -> Any:
        pandas = import_optional("pandas", "cli")
        if tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1):
            options["float_precision"] = "round_trip"  # which later versions always are
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pandas.errors.DtypeWarning)  # such columns are spelled
            return pandas.read_csv(
                io.BytesIO(self._data),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                skipinitialspace=True,
                keep_default_na=False,
                engine="c",
                **options,
            )


def numbers_of(series: Any) -> Array | None:
    """Of a pandas column, unless it holds anything but finite numbers and gaps."""
    if not isinstance(series.dtype, np.dtype) or series.dtype.kind not in "if":
        return None
    values = series.to_numpy(np.int64 if series.dtype.kind == "i" else np.float64)
    return None if np.isinf(values).any() else values
