"""A text table with named columns, as the features and the target of a regression."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..._common.system import require_memory
from ..._common.types import Array
from .cells import is_missing, is_number, is_truth
from .decoding import plain_signs
from .labels import are_distinct_and_whole, counts, is_identifier, is_unnamed
from .sheet import Row, Sheet, listed, require_rectangle, spell_out_truths
from .table import numbers

_SPLITS = {"train", "test", "is_train", "is_test", "split", "fold"}


@dataclass(frozen=True)
class Wishes:
    """Names of columns."""

    target: str
    include: Collection[str] = ()
    exclude: Collection[str] = ()
    factors: Collection[str] = ()
    drop_missing: bool = False


@dataclass(frozen=True)
class Frame:
    X: Array
    y: Array
    features: list[str]
    sources: list[str]  # for each feature, the column that it came from
    baselines: dict[str, str]  # for each factor, the level that has no feature


def read_frame(sheet: Sheet, wishes: Wishes) -> Frame:
    names, titles, rows = _heading(sheet, plain_signs(wishes.target).strip())
    target = _place(wishes.target, names)
    columns = {name: place for place, name in enumerate(names)}
    barred = {columns[name] for name in wishes.exclude if name in columns}
    factors = {_place(name, names) for name in wishes.factors}
    wanted = {
        c
        for c, name in enumerate(names)
        for asked in wishes.include
        if asked.partition("=")[0] == name or asked == name
    }
    notes, used = [], []
    for c, name in enumerate(names):
        cells = [row.cells[c] for row in rows]
        if c == target or c in barred or not (name or any(cells)):
            continue
        why = None if c in wanted | factors else _why_no_feature(name, cells, c, sheet.layout.index)
        if why is None:
            used.append(c)
        else:
            notes.append(f"left out column {c + 1}{f' ({name})' * bool(name)}: {why}")
    if not used:
        raise ValueError(f"has no feature beside the target. {'; '.join(notes)}")

    everything = rows
    rows = _complete(rows, [target, *used], names, wishes.drop_missing)
    if dropped := sorted({row.line for row in everything} - {row.line for row in rows}):
        notes.append(
            f"left out {len(dropped):,} of {len(everything):,} rows for missing values: "
            f"{listed('line', dropped)}"
        )
    numeric = [
        c
        for c in (target, *used)
        if c not in factors - {target} and _is_numeric(rows, c, names[c], c == target)
    ]
    mark = sheet.mark(rows, numeric)
    values = np.array([numbers(row, numeric, mark) for row in rows])
    if np.iscomplexobj(values):
        raise ValueError("holds complex numbers, which `lrgreedy solve` takes and `fit` does not")

    blocks, features, sources, baselines = [], [], [], {}
    for c in used:
        name = names[c] or f"column {c + 1}"
        if c in numeric:
            block, titled = values[:, [numeric.index(c)]], [name]
        else:
            block, titled = _dummies(name, [row.cells[c] for row in rows])
            if titled:
                baselines[name] = min(row.cells[c] for row in rows)
        if not np.ptp(block, axis=0).any():
            notes.append(f"left out column {c + 1} ({name}): it has one value only")
            continue
        blocks.append(block)
        features += titled
        sources += [name] * len(titled)
    if not blocks:
        raise ValueError("has no feature that varies")
    for name in (*wishes.include, *wishes.exclude):
        _place(name, [*names, *(feature for feature in features if feature not in names)])
    sheet.say_what_is_skipped(titles, everything)
    for note in notes:
        sheet.say(note)
    return Frame(np.hstack(blocks), values[:, 0], features, sources, baselines)


def _heading(sheet: Sheet, target: str) -> tuple[list[str], list[Row], list[Row]]:
    """The names, the rows above them, and the rows below."""
    if len(sheet.rows) < 2:
        raise ValueError("needs a line of column names, and rows below it")
    width = Counter(len(row.cells) for row in sheet.rows[1:]).most_common(1)[0][0]
    full = [
        i
        for i, row in enumerate(sheet.rows[:-1])
        if sum(map(bool, row.cells)) >= max(width / 2, min(width, 2))
    ]
    named = [i for i in full[:20] if target in sheet.rows[i].cells]
    place = (named or full or [0])[0]
    header, rows = sheet.rows[place], sheet.rows[place + 1 :]
    names = header.cells
    if not named and all(map(is_number, filter(None, names))):
        raise ValueError(f"line {header.line} holds numbers, but the columns need names")
    if len(names) == width - 1:  # R gives the row names none; or each row ends in a separator
        names = ["", *names] if any(row.cells[-1] for row in rows) else [*names, ""]
    while not names[-1] and any(len(row.cells) < len(names) for row in rows):
        names = names[:-1]
    require_rectangle(rows, len(names), Row(header.line, names))
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            places = [c + 1 for c, other in enumerate(names) if other == name]
            raise ValueError(
                f"line {header.line}: {listed('column', places)} are all named {name!r}"
            )
    return names, sheet.rows[:place], rows


def _place(asked: str, names: list[str]) -> int:
    name = plain_signs(asked).strip()
    if name in names:
        return names.index(name)
    known = {other.lower(): other for other in names if other}
    close = difflib.get_close_matches(name.lower(), known, 1)
    hint = (
        f"did you mean {known[close[0]]!r}?"
        if close
        else f"it has {listed('column', list(known.values()))}"
    )
    raise ValueError(f"has no column named {asked!r}; {hint}")


def _why_no_feature(name: str, cells: list[str], place: int, index: bool | None) -> str | None:
    given = [cell for cell in cells if not is_missing(cell)]
    distinct, keep = len(set(given)), f"; --include {name} keeps it"
    if not given:
        return "it is empty"
    if place == 0 and index is not None:
        return "it holds row labels" if index else None
    if is_unnamed(name) and (place == 0 or are_distinct_and_whole(given)):
        return "it has no name, and is taken for row labels" + "; --no-index keeps it" * (
            place == 0
        )
    is_row_count = place == 0 and name in {"X", "V1"} and counts(given, 1)
    if is_identifier(name, given) or is_row_count:
        return f"it identifies the rows{keep}"
    if name.lower() in _SPLITS and distinct <= 10 and (distinct <= 3 or name.lower() == "fold"):
        return f"it marks a split of the rows{keep}"
    is_wordy = 2 * sum(map(is_number, given[:1000])) < len(given[:1000])
    if is_wordy and distinct > 2 and (distinct == len(given) or distinct > max(len(given) / 2, 20)):
        return f"its text identifies the rows{keep}"
    return None


def _complete(rows: list[Row], used: list[int], names: list[str], drop: bool) -> list[Row]:
    gaps = {row.line: c for row in rows for c in reversed(used) if is_missing(row.cells[c])}
    if gaps and not drop:
        line = min(gaps)
        raise ValueError(
            f"line {line}, column {gaps[line] + 1} ({names[gaps[line]]}): the value is missing. "
            f"{len(gaps):,} of {len(rows):,} rows have such a gap, and --drop-missing leaves them "
            f"out"
        )
    if len(rows) - len(gaps) < 2:
        raise ValueError("has fewer than 2 rows without a missing value")
    return [row for row in rows if row.line not in gaps]


def _is_numeric(rows: list[Row], c: int, name: str, is_target: bool) -> bool:
    """A column of numbers with some text in it is more likely mistyped than a factor."""
    spell_out_truths(rows, c)
    tally = Counter(row.cells[c] for row in rows)
    odd = {cell for cell in tally if not is_number(cell)}
    if not odd:
        return True
    is_factor = 2 * sum(tally[cell] for cell in odd) > len(rows) or all(
        map(is_truth, set(tally) - odd)
    )
    if is_factor and not is_target:
        return False
    row = next(row for row in rows if row.cells[c] in odd)
    remedy = (
        "the target must be numeric"
        if is_target
        else f"if the column is a factor, pass --factor {name}"
    )
    raise ValueError(
        f"line {row.line}, column {c + 1} ({name}): {row.cells[c][:40]!r} is not a finite number; "
        f"{remedy}"
    )


def _dummies(name: str, cells: list[str]) -> tuple[Array, list[str]]:
    """A column for each level but the first in sorted order, for which the intercept stands."""
    levels, codes = np.unique(np.array(cells, object), return_inverse=True)
    require_memory(32 * len(cells) * len(levels), f"the {len(levels):,} levels of {name}")
    block = np.equal.outer(codes, np.arange(1, len(levels))).astype(float)
    return block, [f"{name}={level}" for level in levels[1:]]
