"""Workbooks and Parquet files as sheets, in which a typed value stays what it is."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import io
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any
from xml.etree.ElementTree import fromstring

import numpy as np

from ..._common.system import import_optional
from .bulk import Middle, numbers_of
from .cells import Duration, Typed
from .layout import Layout
from .names import listed
from .sheet import Row, Sheet
from .unpacking import require_within_limit

_END_ROWS = 30
_UNPACKED = "is too large once it is unpacked"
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


def _spelled(value: object) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return Duration(value / datetime.timedelta(days=1))
    if isinstance(value, float | decimal.Decimal) and math.isfinite(value):
        return Typed(value)
    text = "" if value is None else re.sub(r"\r\n?|\n", " ", str(value)).strip()
    return text.removesuffix(" 00:00:00") if isinstance(value, datetime.datetime) else text


def _of_cell(value: object) -> str:
    """A workbook has no type for whole numbers, and calamine leaves a long duration as text."""
    if isinstance(value, str) and (found := _LONG_DURATION.fullmatch(value)):
        sign, hours, minutes, seconds = found.groups()
        value = int(f"{sign}1") * datetime.timedelta(
            0, float(seconds) + 60 * int(minutes) + 3600 * int(hours)
        )
    return _spelled(int(value) if isinstance(value, float) and value.is_integer() else value)


def read_workbook(file: str, data: bytes, name: str | None, layout: Layout) -> Sheet:
    """The named sheet, or the first that holds anything. A formula gives its last value."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    require_within_limit(sum(m.file_size for m in archive.infolist()) if archive else 0, _UNPACKED)
    calamine = import_optional("python_calamine", "cli")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    if name is not None and name not in book.sheet_names:
        raise ValueError(f"has no sheet named {name!r}; it has {', '.join(book.sheet_names)}")
    usual = calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet
    shown = [each.name for each in book.sheets_metadata if (each.visible, each.typ) == usual]
    pages = map(book.get_sheet_by_name, [name] if name else shown)
    if (page := next((page for page in pages if page.end), None)) is None:
        return Sheet(file, layout)
    require_within_limit((page.end[0] + 1) * (page.end[1] + 1), _UNPACKED)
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


def _as_pandas_had_it(table: Any, declared: dict[str, Any]) -> tuple[Any, list[Any]]:
    """With periods as their first days and a named range as a column; and the index's names."""
    arrow, pandas = (import_optional(name, "cli") for name in ("pyarrow", "pandas"))
    for about in declared.get("columns", []):
        if (
            str(about["numpy_type"]).startswith("period[")
            and (name := about["field_name"]) in table.column_names
        ):
            column = table.column(name).combine_chunks()
            ordinals = getattr(column, "storage", column).fill_null(-(2**63)).to_numpy()
            periods = pandas.arrays.PeriodArray(
                ordinals, dtype=pandas.api.types.pandas_dtype(about["numpy_type"])
            )
            table = table.set_column(
                table.column_names.index(name), name, arrow.array(periods.to_timestamp())
            )
    labels = list(declared.get("index_columns", []))
    for about in [each for each in labels if isinstance(each, dict) and each["name"]]:
        values = range(about["start"], about["stop"], about["step"])
        if len(values) == table.num_rows and about["name"] not in table.column_names:
            table = table.append_column(str(about["name"]), arrow.array(values))
            labels.append(str(about["name"]))
    return table, labels


def read_parquet(file: str, data: bytes, layout: Layout) -> Sheet:
    """The names count as line 1."""
    source = import_optional("pyarrow.parquet", "cli").ParquetFile(io.BytesIO(data))
    about = source.metadata
    stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    require_within_limit(max(stored, 2 * about.num_rows * about.num_columns), _UNPACKED)
    batches, size = [], 0
    for batch in source.iter_batches(4096):  # repeated text is stored once
        require_within_limit(size := size + batch.nbytes // 4, _UNPACKED)
        batches.append(batch)
    table = import_optional("pyarrow", "cli").Table.from_batches(batches, source.schema_arrow)
    declared = table.schema.pandas_metadata or {}
    table, labels = _as_pandas_had_it(table, declared)
    kinds = {each["field_name"]: each["pandas_type"] for each in declared.get("columns", [])}
    order = sorted(range(table.num_columns), key=lambda c: table.column_names[c] not in labels)
    names = [re.sub(r"^__index_level_\d+__$", "", table.column_names[c]) for c in order]
    columns, count = [table.column(c) for c in order], table.num_rows

    def cells(c: int, start: int, stop: int) -> list[str]:
        return list(map(_spelled, columns[c][start:stop].to_pylist()))

    def rows(start: int, stop: int) -> list[Row]:
        found = zip(*(cells(c, start, stop) for c in range(len(columns))), strict=True)
        return [Row(line, list(row)) for line, row in enumerate(found, start + 2)]

    start, stop, middle = count, count, None
    if count >= 3 * _END_ROWS:
        start, stop = _END_ROWS, count - _END_ROWS
        numbers = [numbers_of(column[start:stop].to_pandas()) for column in columns]
        middle = Middle(np.arange(start, stop) + 2, numbers, lambda c: cells(c, start, stop), ".")
    ends = [Row(1, list(map(_spelled, names))), *rows(0, start), *rows(stop, count)]
    sheet = Sheet.of_rows(file, ends, replace(layout, header=True), middle)
    sheet.index = range(sum(name in labels for name in table.column_names))
    sheet.categories = [c for c, each in enumerate(columns) if hasattr(each.type, "index_type")]
    sheet.categories += [c for c, name in enumerate(names) if kinds.get(name) == "categorical"]
    return sheet
