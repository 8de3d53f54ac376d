"""A table with named columns, as the features and the target of a regression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..._common.types import Array
from ..._regression.factors import Factor, Filling, with_gaps_as_level
from .columns import Body
from .heading import headed
from .kinds import Field, as_factor, interpreted, is_numeric, levels_of, why_no_feature
from .marks import has_proof
from .names import find, flag, key, listed, place_of, some
from .sheet import Sheet

_DATES = "dates, as days since 1970"


@dataclass(frozen=True)
class Wishes:
    """Names of columns. Those to include or exclude may also be levels, as `heating=oil`."""

    target: str
    aside: Mapping[str, str]  # the columns that are no features, by the flag that names them
    include: Collection[str]
    exclude: Collection[str]
    factors: Collection[str]
    drop_missing: bool
    may_be_words: bool  # of the target
    groups_factors: bool
    is_shrunk: bool
    is_signed: bool
    keep_missing: bool = False


@dataclass(frozen=True)
class Frame:
    X: Array
    y: Array
    target: str
    classes: list[str] | None  # that y numbers, if the target holds words
    aside: dict[str, Array]
    features: list[str]
    sources: list[str]  # for each feature, the column that it came from
    fields: dict[str, Field]  # those columns
    factors: dict[str, Factor]  # those that are
    summary: list[str]  # of how the table was understood
    include: Sequence[int] = ()
    exclude: Sequence[int] = ()
    fillings: dict[str, Filling] | None = None  # of the columns of numbers, if gaps are kept
    lines: Sequence[int] | Array = ()  # of the rows
    mark: str | None = None  # the decimal mark, if it was read from text

    def shown(self, features: Iterable[int]) -> list[int]:
        """In the order of the columns, and of the names of a factor's levels."""
        return sorted(
            features, key=lambda i: (self.fields[self.sources[i]].place, self.features[i])
        )

    def baselines(self, used: Sequence[str]) -> dict[str, list[str]]:
        """For each factor, the levels that have none of these features, if any."""
        unused = {name: factor.unused(set(used)) for name, factor in self.factors.items()}
        return {name: levels for name, levels in unused.items() if levels}


def read_frame(sheet: Sheet, wishes: Wishes) -> Frame:
    notes: list[str] = []
    names, body, finish = headed(sheet, wishes.target, notes)
    fields = _fields(sheet, names, body, wishes, notes)

    needed = fields[: 1 + len(wishes.aside)] if wishes.keep_missing else fields
    complete = _complete(needed, body.lines, wishes.drop_missing, notes)
    lines = body.lines[complete]
    columns = Body(body.lines, [field.column for field in fields]).take(complete).columns
    fields = [
        replace(field, column=column.with_truths_spelled_out())
        if column.numbers is None or column is not field.column
        else field
        for field, column in zip(fields, columns, strict=True)
    ]
    frame = _assembled(sheet, fields, lines, wishes, notes)
    rows = f"{len(lines):,}" + f" of {len(body.lines):,}" * (len(lines) < len(body.lines))
    include, exclude = (_features(frame, names, each) for each in (wishes.include, wishes.exclude))
    finish()
    summary = [f"{rows} rows are used, to predict {frame.summary[0]}", *frame.summary[1:]]
    return replace(
        frame, summary=summary, include=include, exclude=exclude, lines=lines, mark=sheet.found_mark
    )


def _column_of(asked: str, names: list[str]) -> int | None:
    """For the name of a column, or of one of its levels."""
    ends = [len(asked), *(end for end, sign in enumerate(asked) if sign == "=")]
    return next((c for end in ends if (c := find(asked[:end], names)) is not None), None)


def _fields(
    sheet: Sheet, names: list[str], body: Body, wishes: Wishes, notes: list[str]
) -> list[Field]:
    """The target, the columns aside, and then those that give features."""
    titles = [name or f"column {c + 1}" for c, name in enumerate(names)]
    target, form = place_of(wishes.target, names), sheet.layout.date_format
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

    fields = [interpreted(target, names[target], body.columns[target], form)]
    for option, name in wishes.aside.items():
        if (c := place_of(name, titles)) == target or c in wanted:
            raise ValueError(f"{option} names {titles[c]}, which is the target or included")
        barred.add(c)
        is_label = option == "--folds-by"
        fields.append(
            Field(c, name, body.columns[c], is_factor=True)
            if is_label
            else interpreted(c, name, body.columns[c], form)
        )
    for c, (name, column) in enumerate(zip(names, body.columns, strict=True)):
        if c == target or c in barred or (not name and column.is_blank):
            continue
        if c in factors:
            fields.append(as_factor(c, name, column, wishes.drop_missing))
            continue
        field = interpreted(c, name, column, form)
        if c not in wanted and (why := why_no_feature(field, sheet.layout.index, c in sheet.index)):
            notes.append(f"left out {field.where}: {why}")
        else:
            is_category = c in sheet.categories
            fields.append(as_factor(c, name, column, wishes.drop_missing) if is_category else field)
    if len(fields) == 1 + len(wishes.aside):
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


def without_gaps(field: Field, gaps: Array) -> Field:
    """With another of its cells in each gap, so that it reads as it would without those rows."""
    return (
        replace(field, column=field.column.filled(gaps).with_truths_spelled_out())
        if gaps.any()
        else field
    )


def numbers_in(
    sheet: Sheet, fields: list[Field], lines: Array, roles: Sequence[str]
) -> dict[int, Array]:
    """Of the fields that are no factors, by their places. The first ones have these `roles`."""
    roles = [*roles, *[""] * (len(fields) - len(roles))]
    numeric = [i for i, field in enumerate(fields) if is_numeric(field, lines, roles[i])]
    body = Body(lines, [field.column for field in fields])
    # A spreadsheet takes 1.5% for text, and leaves its mark alone whatever the others have.
    marks = {i: "." for i in numeric if fields[i].is_date}
    marks |= {
        i: sheet.mark(body, [i]) for i in numeric if fields[i].unit and has_proof(body.columns[i])
    }
    rest = [i for i in numeric if i not in marks]
    is_mixed = len(set(marks.values())) > 1 or any(has_proof(body.columns[i]) for i in rest)
    shared = rest if is_mixed else [i for i in numeric if not fields[i].is_date]
    marks |= dict.fromkeys(rest, mark := sheet.mark(body, shared))
    if sheet.delimiter is not None and any(has_proof(body.columns[i]) for i in shared):
        sheet.found_mark = mark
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
    return values


def _assembled(
    sheet: Sheet, fields: list[Field], lines: Array, wishes: Wishes, notes: list[str]
) -> Frame:
    """The first line of its summary is the target's name."""
    roles = ["the target" * (not wishes.may_be_words), *wishes.aside]
    gaps = [field.gaps if wishes.keep_missing else np.zeros(len(lines), bool) for field in fields]
    is_kept = [not each.all() for each in gaps]
    notes += [
        f"left out {f.where}: it is empty"
        for f, each in zip(fields, gaps, strict=True)
        if each.all()
    ]
    fields, gaps = list(compress(fields, is_kept)), list(compress(gaps, is_kept))
    fields = [without_gaps(field, each) for field, each in zip(fields, gaps, strict=True)]
    values, classes, fillings = numbers_in(sheet, fields, lines, roles), None, {}
    if 0 not in values:
        levels, codes = levels_of(fields[0], notes.append)
        classes = sorted(levels)
        values[0] = np.argsort(np.argsort(levels, kind="stable"))[codes].astype(float)
    aside = {
        option: values[i] if i in values else fields[i].column.codes
        for i, option in enumerate(wishes.aside, 1)
    }
    rows: list[Array] = []
    features, sources, used, factors = [], [], {}, {}
    kinds: dict[str, list[str]] = {"numbers": [], _DATES: [], "factors": []}
    for i, field in enumerate(fields[len(roles) :], len(roles)):
        name = field.title
        levels, codes = ([name], values[i]) if i in values else levels_of(field, notes.append)
        if codes.min() == codes.max() and not gaps[i].any():
            notes.append(f"left out column {field.place + 1} ({name}): it has one value only")
            continue
        used[name] = field
        if i in values:
            columns, titles = values[i][None], [name]
            if wishes.keep_missing:
                numbers = np.where(gaps[i], np.nan, values[i])
                fillings[name] = filling = Filling.of(name, numbers)
                columns, titles = filling.columns(numbers), filling.terms
            rows.extend(columns)
            kinds[_DATES if field.is_date else "numbers"].append(field.with_unit)
        else:
            codes, levels = with_gaps_as_level(name, np.where(gaps[i], -1, codes), levels)
            is_held = key(name) in map(key, wishes.include)
            is_whole = is_held or wishes.groups_factors
            factor = Factor.of(
                name,
                levels,
                codes,
                is_whole,
                wishes.is_shrunk,
                not wishes.is_signed or (is_held and not wishes.is_shrunk),
            )
            rows.extend(factor.columns(codes))
            factors[name], titles = factor, factor.terms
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
    return Frame(
        X,
        values[0],
        fields[0].name,
        classes,
        aside,
        features,
        sources,
        used,
        factors,
        summary,
        fillings=fillings if wishes.keep_missing else None,
    )


def _features(frame: Frame, names: list[str], asked: Collection[str]) -> list[int]:
    """A factor's name stands for all of its levels."""
    titles = [name or f"column {c + 1}" for c, name in enumerate(names)]
    found: set[int] = set()
    for name in asked:
        if (c := find(name, titles)) is not None:
            found |= {i for i, source in enumerate(frame.sources) if source == titles[c]}
            continue
        for factor, (level,) in frame.baselines(frame.features).items():
            if key(name) == key(f"{factor}={level}"):
                raise ValueError(f"{name} is the baseline of {factor}: the intercept stands for it")
        found.add(place_of(name, frame.features))
    return sorted(found)
