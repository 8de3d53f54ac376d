"""The names of a table's columns, and the rows below them that are data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import groupby

from .cells import is_missing, is_number
from .columns import Body
from .names import find, listed
from .sheet import Row, Sheet, require_rectangle
from .totals import rows_of_totals

_ROWS_OF_PROOF = 6  # that tell a row of units from data


def headed(sheet: Sheet, name: str, notes: list[str]) -> tuple[list[str], Body, Callable[[], None]]:
    """The names of the columns, the rows that are data, and a function that says the notes."""
    names, titles, first = _heading(sheet, name)
    if _holds_units(sheet.rows[first : first + _ROWS_OF_PROOF]):
        notes.append(f"left out line {sheet.rows[first].line}: it is taken for units")
        first += 1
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


def _holds_units(rows: list[Row]) -> bool:
    """Whether the first has no number, and text above half of the columns of numbers."""
    if len(rows) < _ROWS_OF_PROOF or any(map(is_number, rows[0].cells)):
        return False
    columns = zip(*(row.cells for row in rows), strict=False)
    above = [cells[0] for cells in columns if all(map(is_number, cells[1:]))]
    return bool(above) and 2 * sum(not is_missing(cell) for cell in above) >= len(above)


def _is_data(row: Row) -> bool:
    return all(map(is_number, filter(None, row.cells)))
