"""Whether a first row or column of numbers holds labels or data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from .cells import is_truth, is_whole
from .columns import Column

_IDENTIFIER = re.compile(
    r"id|idx|index|row|row[ _.]?(names?|id|number)|obs|no\.?|nr\.?|#|level_\d|.*[ _.]id|id[ _.].*",
    re.IGNORECASE,
)


class Guess(Enum):
    DATA = auto()
    LIKELY_DATA = auto()  # the likely ones are taken, aloud
    LIKELY_LABELS = auto()
    EITHER = auto()


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"|Unnamed: \d+|\.\.\.\d+", name) is not None


def is_identifier(name: str, column: Column) -> bool:
    is_named_so = _IDENTIFIER.fullmatch(name) or re.fullmatch(r".*[a-z](ID|Id)", name)
    return bool(is_named_so) and column.distinct_wholes() is not None


def is_counting(column: Column, start: int) -> bool:
    numbers = column.distinct_wholes()
    return numbers is not None and np.array_equal(numbers, start + np.arange(len(numbers)))


def are_distinct_and_whole(cells: Sequence[str]) -> bool:
    return all(map(is_whole, cells)) and len(set(cells)) == len(cells)


def counts(cells: Sequence[str], start: int) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def _is_never_whole(cells: Sequence[str]) -> bool:
    """A program that wrote 2.0 here would not write 2 in the same column."""
    return all(re.search("[.,eE]", cell) or is_truth(cell) for cell in cells)


def guess_row(whole: Sequence[Sequence[str]]) -> Guess:
    """Given the columns. pandas numbers those that have no names from 0."""
    first, columns = [cells[0] for cells in whole], [cells[1:] for cells in whole]
    if not (columns and columns[0] and are_distinct_and_whole(first)):
        return Guess.DATA
    unlike = [_is_never_whole(column) for column in columns]
    if counts(first, 0):
        return Guess.LIKELY_LABELS if any(unlike) else Guess.EITHER
    is_rising = len(first) > 1 and list(first) == sorted(first, key=int)
    shows_zeros = any(
        re.search("[.,]0$", cell) or is_truth(cell) for cells in columns for cell in cells[:99]
    )
    looks_apart = is_rising or shows_zeros or (len(first) > 1 and all(unlike))
    if len(columns[0]) > 1 and any(unlike) and looks_apart:
        return Guess.EITHER
    return Guess.LIKELY_DATA if len(first) > 2 and counts(first, int(first[0])) else Guess.DATA


def guess_column(first: Column, others: Sequence[Sequence[str]]) -> Guess:
    """For a table with no header. Row numbers may have gaps, and may be in any order."""
    wholes = first.distinct_wholes()
    if not others or wholes is None or len(wholes) < 2:
        return Guess.DATA
    numbers, rows = wholes.tolist(), len(wholes)
    if rows >= 3 and max(numbers) < 10 * rows and any(map(_is_never_whole, others)):
        return Guess.EITHER
    if rows >= 5 and max(numbers) <= 2 * rows:
        return Guess.EITHER
    is_odd_one = all(map(_is_never_whole, others))
    return Guess.LIKELY_DATA if numbers == sorted(numbers) or is_odd_one else Guess.DATA
