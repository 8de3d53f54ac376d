"""Workbooks as sheets, in which a typed value stays what it is."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from typing import Any
from xml.etree.ElementTree import fromstring

from ..._common.system import import_optional
from .cells import spelled
from .layout import Layout
from .names import listed
from .sheet import Row, Sheet
from .unpacking import UNPACKED, require_within_limit

_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col)\b[^>]*\bhidden=.(?:1|true)[^>]*")
_LONG_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M(\d+(?:\.\d+)?)S")
_NEGATIVE = re.compile(rb"<(?:\w+:)?c\b[^>]*\br=.([A-Z]+)(\d+)[^>]*>\s*<(?:\w+:)?v>(-[\d.][^<]*)")
_ERROR = re.compile(rb"<(?:\w+:)?c\b(?=[^>]*\bt=.e\b)[^>]*\br=.[A-Z]+(\d+)")
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def _of_cell(value: object) -> str:
    """A workbook has no type for whole numbers, and calamine leaves a long duration as text."""
    if isinstance(value, str) and (found := _LONG_DURATION.fullmatch(value)):
        sign, hours, minutes, seconds = found.groups()
        value = int(f"{sign}1") * datetime.timedelta(
            0, float(seconds) + 60 * int(minutes) + 3600 * int(hours)
        )
    return spelled(int(value) if isinstance(value, float) and value.is_integer() else value)


def read_workbook(file: str, data: bytes, name: str | None, layout: Layout) -> Sheet:
    """The named sheet, or the first that holds anything. A formula gives its last value."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    require_within_limit(sum(m.file_size for m in archive.infolist()) if archive else 0, UNPACKED)
    calamine = import_optional("python_calamine", "cli")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    if name is not None and name not in book.sheet_names:
        raise ValueError(f"has no sheet named {name!r}; it has {', '.join(book.sheet_names)}")
    usual = calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet
    shown = [each.name for each in book.sheets_metadata if (each.visible, each.typ) == usual]
    pages = map(book.get_sheet_by_name, [name] if name else shown)
    if (page := next((page for page in pages if page.end), None)) is None:
        return Sheet(file, layout)
    require_within_limit((page.end[0] + 1) * (page.end[1] + 1), UNPACKED)
    grid = page.to_python(skip_empty_area=False)
    notes = [f"read the sheet {page.name!r} of {len(shown)}; FILE:SHEET picks another"]
    notes *= name is None and len(shown) > 1
    if archive and "xl/workbook.xml" in archive.namelist():
        notes += _unseen(archive, page.name, grid)
    else:
        notes.append("only in an .xlsx file are hidden rows and formulas looked for")
        is_ods = archive and "content.xml" in archive.namelist()
        if archive and is_ods and re.search(rb'-spanned="(?!1")', archive.read("content.xml")):
            notes.append("merged cells of an .ods file are not repeated over their ranges")
    notes += ["repeated each merged cell over its range"] * _fill(grid, page.merged_cell_ranges)
    rows = [Row(at, list(map(_of_cell, row[page.start[1] :]))) for at, row in enumerate(grid, 1)]
    sheet = Sheet.of_rows(file, [row for row in rows if any(row.cells)], layout)
    for note in notes:
        sheet.say(note)
    return sheet


def _fill(grid: list[list[Any]], ranges: Any) -> bool:
    """A title or a note that has its row to itself stays one cell."""
    filled = False
    for (top, left), (bottom, right) in ranges or ():
        if top < len(grid) and left < len(grid[0]) and len(grid[0]) - grid[top].count("") > 1:
            for row in grid[top : bottom + 1]:
                row[left : right + 1], filled = [grid[top][left]] * len(row[left : right + 1]), True
    return filled


def _unseen(archive: zipfile.ZipFile, title: str, grid: list[list[Any]]) -> Iterator[str]:
    """What calamine does not tell. Formulas that were never computed leave the grid."""
    book, links = map(archive.read, ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"))
    entry = next(e for e in fromstring(book).iterfind("*/{*}sheet") if e.get("name") == title)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(e.attrib["Target"] for e in fromstring(links) if e.get("Id") == key)
    text = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    for kind, noun in (b"row", "row"), (b"col", "column"):
        hidden = [found[0] for found in _HIDDEN.finditer(text) if found[1] == kind]
        ends = [re.findall(rb"\b(?:r|min|max)=.(\d+)", tag) for tag in hidden]
        if places := ["-".join(sorted({e.decode() for e in pair}, key=int)) for pair in ends]:
            yield f"the sheet hides {listed(noun, places)}; hidden cells are read like any others"
    _restore_negative_days(text, grid, has_dates=not re.search(rb"date1904=.(1|true)", book))
    lines = sorted(set(map(int, _ERROR.findall(text))))
    if lost := [at for at in lines if at > len(grid) or set(grid[at - 1]) == {""}]:
        yield f"left out {listed('line', lost)}: only errors such as #N/A"
    formulas = _FORMULA.findall(text)
    # XlsxWriter stores 0 for each, and asks the spreadsheet to compute them.
    are_stand_ins = b"fullCalcOnLoad" in book and all(v in {b"", b"0"} for _, v in formulas)
    lacking = b"".join(tag for tag, v in formulas if are_stand_ins or not (v or b'"str"' in tag))
    cells = re.findall(r"\br=.([A-Z]+)(\d+)", lacking.decode())
    for letters, line in cells:
        with contextlib.suppress(IndexError):
            grid[int(line) - 1][_place_of(letters)] = ""
    if lacking:
        where = listed("cell", list(map("".join, cells)))
        yield f"no formula was computed in {where}; open the workbook in a spreadsheet, and save it"


def _place_of(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters, 0) - 1


def _restore_negative_days(text: bytes, grid: list[list[Any]], *, has_dates: bool) -> None:
    """Calamine makes a time of day of each. They are durations, or else dates before 1900, which a
    workbook that counts from 1904 does not have."""
    for letters, line, value in _NEGATIVE.findall(text):
        with contextlib.suppress(IndexError, OverflowError):
            row, place = grid[int(line) - 1], _place_of(letters.decode())
            if isinstance(row[place], datetime.time):
                days = datetime.timedelta(float(value))
                row[place] = _DAY_ZERO + days if has_dates and days.days < -1 else days
