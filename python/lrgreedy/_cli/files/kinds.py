"""What each column of a regression's table is: numbers, dates, a factor, or no feature."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._common.types import Array
from .cells import is_missing, is_number, is_truth
from .columns import Column
from .dates import dates_of
from .labels import is_counting, is_identifier, is_unnamed
from .names import flag, key, some
from .quantities import quantity_of

_SPLITS = {"train", "test", "is_train", "is_test", "split", "fold"}
_MANY_LEVELS = 10
DOUBT = "its day, month and year may be either way round"


@dataclass(frozen=True)
class Field:
    """A column, with any unit taken off and any date turned into days."""

    place: int
    name: str
    column: Column
    unit: str = ""
    is_date: bool = False
    is_factor: bool = False  # by the user's word; others turn out to be
    keeps_na: bool = False
    doubt: str = ""
    date_format: str | None = None

    @property
    def title(self) -> str:
        return self.name or f"column {self.place + 1}"

    @property
    def with_unit(self) -> str:
        return self.title + f" (in {self.unit})" * bool(self.unit)

    @property
    def where(self) -> str:
        return f"column {self.place + 1}" + f" ({self.name})" * bool(self.name)

    @property
    def gaps(self) -> Array:
        if self.keeps_na:
            return self.column.where(lambda cell: cell != "NA" and is_missing(cell))
        return self.column.gaps


def interpreted(place: int, name: str, column: Column, date_format: str | None) -> Field:
    field = Field(place, name, column)
    if dates := dates_of(column, date_format):
        if dates.nanoseconds is None:
            return replace(field, is_date=True, doubt=DOUBT)
        return replace(field, column=dates.days(column), is_date=True, date_format=dates.form)
    if quantity := quantity_of(column):
        bare = quantity.bare
        if bare is None:
            is_many = len(column.levels) > _MANY_LEVELS and len(quantity.units) <= 5
            return replace(field, doubt=f"it mixes the units {some(quantity.units)}" * is_many)
        is_clean = bare.numbers is not None or (bare.gaps | bare.where(is_number)).all()
        if is_clean or len(column.levels) > _MANY_LEVELS:
            return replace(field, column=bare, unit=quantity.units[0])
    return field


def as_factor(place: int, name: str, column: Column, drops_gaps: bool) -> Field:
    """NA is a level among words, unless gaps are expected. Among codes like EU it always is."""
    others = [level for level in column.levels if not is_missing(level)]
    are_codes = all(len(level) > 1 and level.isalpha() and level.isupper() for level in others)
    is_level = "NA" in column.levels and not all(map(is_number, others))
    keeps_na = is_level and (are_codes or not drops_gaps)
    return Field(place, name, column, is_factor=True, keeps_na=keeps_na)


def why_no_feature(field: Field, index: bool | None, is_declared_index: bool) -> str | None:
    name, column, place = field.name, field.column, field.place
    keep = f"; {flag('--include', name)} keeps it" * bool(name)
    if (column.numbers is None or not column.sample[0]) and column.gaps.all():
        return "it is empty"
    if not name and 2 * column.gaps.sum() > len(column.gaps):
        return "it has no name and few cells, and is taken for notes"
    if is_declared_index and index is not False:
        return f"the file marks it as its index{keep}"
    if place == 0 and index is not None:
        return "it holds row labels" if index else None
    if is_unnamed(name) and (place == 0 or column.distinct_wholes() is not None):
        keep = "; --no-index keeps it" * (place == 0)
        return f"it has no name, and is taken for row labels{keep}"
    is_of_r = place == 0 and name in {"X", "V1"} and is_counting(column, 1)
    if is_of_r or is_identifier(name, column):
        return f"it identifies the rows{keep}"
    if column.numbers is not None and not field.is_date and name.lower() not in _SPLITS:
        return None
    levels = [level for level in column.levels if not is_missing(level)]
    distinct, given = len(levels), int(np.sum(~column.gaps))
    if name.lower() in _SPLITS and distinct <= 10 and (distinct <= 3 or name.lower() == "fold"):
        return f"it marks a split of the rows{keep}"
    as_levels = f"; {flag('--factor', name)} makes a factor of it" * bool(name)
    is_label = distinct > 2 and (distinct == given or distinct > max(given / 2, 20))
    if field.is_date and field.doubt:
        return f"it holds dates, but {field.doubt}, so pass --date-format, like %d/%m/%Y{as_levels}"
    if field.is_date:
        return f"its dates identify the rows{keep}, as days" if is_label else None
    first = [cell for cell in column.cells[:2000] if not is_missing(cell)][:1000]
    if is_label and 2 * sum(map(is_number, first)) < len(first):
        return f"{field.doubt or 'its text identifies the rows'}{as_levels}"
    return None


def is_numeric(field: Field, lines: Array, role: str = "") -> bool:
    """A column of numbers with some text in it is more likely mistyped than a factor. One with
    a `role` cannot be a factor."""
    column = field.column
    if field.is_factor or column.numbers is not None:
        return not field.is_factor
    odd = ~column.where(is_number)
    if not odd.any():
        return True
    is_factor = 2 * odd.sum() > len(odd) or all(map(is_truth, filter(is_number, column.levels)))
    if is_factor and not role and not field.is_date:
        return False
    row = int(np.argmax(odd))
    remedy = f"if the column is a factor, pass {flag('--factor', field.title)}"
    remedy = f"{role} must be numeric" if role else remedy
    cause = "; " + field.doubt if field.doubt else ""
    raise ValueError(
        f"line {lines[row]}, {field.where}: {column.cells[row][:40]!r} is not a finite number"
        f"{cause}; {remedy}"
    )


def levels_of(field: Field, say: Callable[[str], None]) -> tuple[list[str], Array]:
    """In the order of their first rows, and the number of each row's."""
    column = field.column
    spelling = {level: str(level) for level in column.levels}
    if not field.is_factor:
        spelling = _usual_spellings(field, say)
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(spelling[each], len(places)) for each in column.levels])
    return list(places), codes[column.codes]


def _usual_spellings(field: Field, say: Callable[[str], None]) -> dict[str, str]:
    """Words that differ in case are one level, but not codes like the genotypes Aa and AA."""
    counts = Counter(dict(zip(field.column.levels, np.bincount(field.column.codes), strict=True)))
    groups: dict[str, list[str]] = {}
    for level, _ in counts.most_common():
        groups.setdefault(key(level).casefold(), []).append(level)
    spelling: dict[str, str] = {}
    merged, apart = list[str](), list[str]()
    for word, levels in groups.items():
        cases = {word, word.upper(), word.title(), word.capitalize()}
        is_word = len(word) > 2 and sum(key(level) not in cases for level in levels) <= 1
        is_one = is_word or word == "no" or len(set(map(key, levels))) == 1
        spelling |= {level: str(levels[0] if is_one else level) for level in levels}
        if len(levels) > 1:
            (merged if is_one else apart).append(" and ".join(map(repr, levels)))
    if merged:
        keep = flag("--factor", field.title)
        say(f"{field.where}: {some(merged, 3)} are taken for one level; {keep} keeps them apart")
    if apart:
        say(f"{field.where}: {some(apart, 3)} differ only in case, and are separate levels")
    return spelling
