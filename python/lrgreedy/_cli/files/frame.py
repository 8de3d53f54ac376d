"""A table with named columns, as the features and the target of a regression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ..._common.types import Array
from .cells import is_number
from .columns import Body
from .kinds import Field, as_factor, dummies, interpreted, is_numeric, why_no_feature
from .marks import has_proof
from .names import find, flag, key, listed, place_of, some
from .sheet import Row, Sheet, require_rectangle
from .totals import rows_of_totals

_DATES = "dates, as days since 1970"


@dataclass(frozen=True)
class Wishes:
    """Names of columns. Those to include or exclude may also be levels, as `heating=oil`."""

    target: str
    include: Collection[str] = ()
    exclude: Collection[str] = ()
    factors: Collection[str] = ()
    drop_missing: bool = False


@dataclass(frozen=True)
class Frame:
    X: Array
    y: Array
    target: str
    features: list[str]
    sources: list[str]  # for each feature, the column that it came from
    baselines: dict[str, str]  # for each factor, the level that has no feature
    summary: list[str]  # of how the table was understood
    include: Sequence[int] = ()
    exclude: Sequence[int] = ()


def headed(sheet: Sheet, name: str, notes: list[str]) -> tuple[list[str], Body, Callable[[], None]]:
    """The names of the columns, the rows that are data, and a function that says the notes."""
    names, titles, first = _heading(sheet, name)
    whole = sheet.body(first, len(names))
    totals, doubtful = rows_of_totals(whole, sheet.layout.decimal or ".,"[sheet.delimiter == ";"])
    if totals.any():
        notes.append(f"left out {listed('line', whole.lines[totals].tolist())}: it sums up others")
    if doubtful:
        why = "labelled as a total, but it does not add up"
        notes.append(f"kept {listed('line', doubtful)}: {why}")

    def finish() -> None:
        sheet.say_what_is_skipped(titles, whole.lines)
        for note in notes:
            sheet.say(note)

    return names, whole.take(~totals), finish


def read_frame(sheet: Sheet, wishes: Wishes) -> Frame:
    notes: list[str] = []
    names, body, finish = headed(sheet, wishes.target, notes)
    fields = _fields(sheet, names, body, wishes, notes)

    complete = _complete(fields, body.lines, wishes.drop_missing, notes)
    lines = body.lines[complete]
    columns = Body(body.lines, [field.column for field in fields]).take(complete).columns
    fields = [
        replace(field, column=column.with_truths_spelled_out())
        if column.numbers is None or column is not field.column
        else field
        for field, column in zip(fields, columns, strict=True)
    ]
    frame = _assembled(sheet, fields, lines, notes)
    rows = f"{len(lines):,}" + f" of {len(body.lines):,}" * (len(lines) < len(body.lines))
    include, exclude = (_features(frame, names, each) for each in (wishes.include, wishes.exclude))
    finish()
    summary = [f"{rows} rows are used, to predict {frame.summary[0]}", *frame.summary[1:]]
    return replace(frame, summary=summary, include=include, exclude=exclude)


def _heading(sheet: Sheet, target: str) -> tuple[list[str], list[Row], int]:
    """The names, the rows above them, and the place of the first row below."""
    if len(sheet.rows) < 2:
        raise ValueError("needs a line of column names, and rows below it")
    width = Counter(len(row.cells) for row in sheet.rows[1:]).most_common(1)[0][0]
    least = max(sheet.usual_cells / 2, min(width, 2))
    full = [i for i, row in enumerate(sheet.rows[:-1]) if sum(map(bool, row.cells)) >= least]
    naming = groupby(full[:20], lambda i: find(target, sheet.rows[i].cells) is not None)
    named = next((max(rows) for has_name, rows in naming if has_name), None)  # it may span rows
    comment = sheet.comment_above(width) if named is None else None
    if comment and (find(target, comment.cells) is not None or _is_data(sheet.rows[0])):
        sheet.adopt(comment)
        named = 0
    place = named if named is not None else (full or [0])[0]
    header, rows = sheet.rows[place], sheet.rows[place + 1 :]
    names = list(map(str, header.cells))
    if named is None and _is_data(header):
        raise ValueError(f"line {header.line} holds numbers, but the columns need names")
    if len(names) == width - 1:  # R gives the row names none; or each row ends in a separator
        names = ["", *names] if any(row.cells[-1] for row in rows) else [*names, ""]
    shortest = min(len(row.cells) for row in rows)
    while not names[-1] and shortest < len(names):
        names = names[:-1]
    require_rectangle(rows, len(names), Row(header.line, names))
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            places = [c + 1 for c, other in enumerate(names) if other == name]
            raise ValueError(
                f"line {header.line}: {listed('column', places)} are all named {name!r}"
            )
    return names, sheet.rows[:place], place + 1


def _is_data(row: Row) -> bool:
    return all(map(is_number, filter(None, row.cells)))


def _column_of(asked: str, names: list[str]) -> int | None:
    """For the name of a column, or of one of its levels."""
    ends = [len(asked), *(end for end, sign in enumerate(asked) if sign == "=")]
    return next((c for end in ends if (c := find(asked[:end], names)) is not None), None)


def _fields(
    sheet: Sheet, names: list[str], body: Body, wishes: Wishes, notes: list[str]
) -> list[Field]:
    """The target, and then the columns that give features."""
    titles = [name or f"column {c + 1}" for c, name in enumerate(names)]
    target = place_of(wishes.target, names)
    factors = {place_of(name, titles) for name in wishes.factors}
    for asked in (*wishes.include, *wishes.exclude):
        if _column_of(asked, titles) is None:
            place_of(asked, titles)
    barred = {find(name, titles) for name in wishes.exclude}
    wanted = {_column_of(name, titles) for name in wishes.include}
    if target in barred | wanted:
        raise ValueError(f"{names[target]} is the target, and cannot be included or excluded")
    if both := barred & wanted - {None}:
        raise ValueError(f"--include and --exclude both name {titles[both.pop() or 0]}")

    fields = [interpreted(target, names[target], body.columns[target])]
    for c, (name, column) in enumerate(zip(names, body.columns, strict=True)):
        if c == target or c in barred or (not name and column.is_blank):
            continue
        if c in factors:
            fields.append(as_factor(c, name, column, wishes.drop_missing))
            continue
        field = interpreted(c, name, column)
        if c not in wanted and (why := why_no_feature(field, sheet.layout.index, c in sheet.index)):
            notes.append(f"left out {field.where}: {why}")
        else:
            is_category = c in sheet.categories
            fields.append(as_factor(c, name, column, wishes.drop_missing) if is_category else field)
    if len(fields) == 1:
        raise ValueError(f"has no feature beside the target. {'; '.join(notes)}")
    return fields


def _complete(fields: list[Field], lines: Array, drop: bool, notes: list[str]) -> Array:
    """Which rows have no gap."""
    gappy = [(field, gaps) for field in fields if (gaps := field.gaps).any()]
    lacking = np.any([np.zeros(len(lines), bool), *(gaps for _, gaps in gappy)], axis=0)
    left = int(np.sum(~lacking))
    worst = sorted(gappy, key=lambda pair: -pair[1].sum())
    where = some([f"{field.title} ({gaps.sum():,})" for field, gaps in worst], 8)
    sparse = [f for f, gaps in worst if 2 * gaps.sum() > len(lines) and f is not fields[0]]
    bar = " ".join(flag("--exclude", field.title) for field in sparse[:20])
    rather = f"; {bar} leaves out the emptiest instead" * bool(sparse)
    if left < 2:
        raise ValueError(
            "has fewer than 2 rows without a missing value"
            + f". The gaps are in {where}{rather}" * bool(gappy)
        )
    if gappy and not drop:
        row = int(np.argmax(lacking))
        field = next(field for field, gaps in gappy if gaps[row])
        is_na = field.column.numbers is None and field.column.cells[row] == "NA"
        is_word = (
            is_na and field is not fields[0] and as_factor(0, "", field.column, False).keeps_na
        )
        raise ValueError(
            f"line {lines[row]}, {field.where}: the value is missing. {lacking.sum():,} of "
            f"{len(lines):,} rows have such a gap, in {where}, and --drop-missing leaves them "
            f"out{rather}" + f". If NA is a level, pass {flag('--factor', field.title)}" * is_word
        )
    if gappy:
        notes.append(
            f"left out {lacking.sum():,} of {len(lines):,} rows for missing values in {where}: "
            f"{listed('line', lines[lacking].tolist())}{rather}"
        )
    return np.asarray(~lacking)


def _assembled(sheet: Sheet, fields: list[Field], lines: Array, notes: list[str]) -> Frame:
    """The first line of its summary is the target's name."""
    numeric = [i for i, field in enumerate(fields) if is_numeric(field, lines, i == 0)]
    body = Body(lines, [field.column for field in fields])
    # A spreadsheet takes 1.5% for text, and leaves its mark alone whatever the others have.
    marks = {i: "." for i in numeric if fields[i].is_date}
    marks |= {
        i: sheet.mark(body, [i]) for i in numeric if fields[i].unit and has_proof(body.columns[i])
    }
    rest = [i for i in numeric if i not in marks]
    is_mixed = len(set(marks.values())) > 1 or any(has_proof(body.columns[i]) for i in rest)
    shared = rest if is_mixed else [i for i in numeric if not fields[i].is_date]
    marks |= dict.fromkeys(rest, sheet.mark(body, shared))
    values = {i: fields[i].column.values(marks[i]) for i in numeric}
    for i, column in values.items():
        if np.iscomplexobj(column):
            raise ValueError("holds complex numbers, which only `lrgreedy solve` takes")
        if fields[i].column.numbers is not column and np.isnan(column).any():
            row = int(np.argmax(np.isnan(column)))
            raise ValueError(
                f"line {lines[row]}, {fields[i].where}: {fields[i].column.cells[row][:40]!r} is "
                f"not a finite number with the decimal mark {marks[i]!r}"
            )

    rows: list[Array] = []
    features, sources, baselines = [], [], {}
    kinds: dict[str, list[str]] = {"numbers": [], _DATES: [], "factors": []}
    for i, field in enumerate(fields[1:], 1):
        name = field.title
        block, levels = (values[i], [name]) if i in values else dummies(field, notes.append)
        if len(levels) < 2 if i not in values else block.min() == block.max():
            notes.append(f"left out column {field.place + 1} ({name}): it has one value only")
            continue
        if i in values:
            rows.append(block)
            titles = [name]
            kinds[_DATES if field.is_date else "numbers"].append(field.with_unit)
        else:
            rows.extend(block.T)
            baselines[name], titles = levels[0], [f"{name}={level}" for level in levels[1:]]
            kinds["factors"].append(f"{name} ({len(levels):,} levels)")
            if field.doubt:
                notes.append(f"{field.where} is taken for a factor, since {field.doubt}")
        features += titles
        sources += [name] * len(titles)
    if not rows:
        raise ValueError("has no feature that varies")
    if (commonest := Counter(features).most_common(1)[0])[1] > 1:
        raise ValueError(f"two of its features would be named {commonest[0]!r}; rename a column")
    kinds["numbers"].sort(key=lambda title: "(in " not in title)
    summary = [f"{kind}: {some(found, 12)}" for kind, found in kinds.items() if found]
    X, summary = np.array(rows, float).T, [fields[0].with_unit, *summary]
    return Frame(X, values[0], fields[0].name, features, sources, baselines, summary)


def _features(frame: Frame, names: list[str], asked: Collection[str]) -> list[int]:
    """A factor's name stands for all of its levels."""
    titles = [name or f"column {c + 1}" for c, name in enumerate(names)]
    found: set[int] = set()
    for name in asked:
        if (c := find(name, titles)) is not None:
            found |= {i for i, source in enumerate(frame.sources) if source == titles[c]}
            continue
        for factor, level in frame.baselines.items():
            if key(name) == key(f"{factor}={level}"):
                raise ValueError(f"{name} is the baseline of {factor}: the intercept stands for it")
        found.add(place_of(name, frame.features))
    return sorted(found)
