"""Excel workbooks and Parquet files, as the sheets that their CSV would give."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.system import import_optional
from .bulk import Middle, numbers_of
from .layout import Layout
from .sheet import Row, Sheet
from .unpacking import require_within_limit

_END_ROWS = 30
_UNPACKED = "is too large once it is unpacked"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    members = set(archive.namelist())
    if {"content.xml", "xl/workbook.bin"} & members:
        raise ValueError("is an OpenDocument or a binary workbook: save it as .xlsx or CSV")
    return "xl/workbook.xml" in members


def _spelled(value: object) -> str:
    if (
        isinstance(value, datetime.datetime)
        and value.time() == datetime.time()
        and not value.tzinfo
    ):
        value = value.date()
    return "" if value is None else re.sub(r"\r\n?|\n", " ", str(value)).strip()


def read_workbook(file: str, data: bytes, name: str | None, layout: Layout) -> Sheet:
    """The named sheet, or the first that holds anything. A formula gives its last value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:  # which reads no more than a member claims
        require_within_limit(sum(member.file_size for member in archive.infolist()), _UNPACKED)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
        book = import_optional("openpyxl", "cli").load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        pages = {page.title: page for page in book.worksheets}
        if name is not None and name not in pages:
            raise ValueError(f"has no sheet named {name!r}; it has {', '.join(pages)}")
        shown = [title for title, page in pages.items() if page.sheet_state == "visible"]
        read = ((title, _rows_of(pages[title])) for title in ([name] if name else shown))
        title, rows = next((pair for pair in read if pair[1]), ("", []))
    sheet = Sheet.of_rows(file, rows, layout)
    if name is None and len(shown) > 1 and rows:
        sheet.say(f"read the sheet {title!r} of {len(shown)}; FILE:SHEET picks another")
    return sheet


def _rows_of(page: Any) -> list[Row]:
    page.reset_dimensions()  # which a file may misstate
    rows, width = [], 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        filled = [c for c, value in enumerate(values) if value is not None]
        if filled and any(cells := list(map(_spelled, values[: filled[-1] + 1]))):
            rows.append(Row(line, cells))
            width = max(width, len(cells))
            require_within_limit(len(rows) * width, _UNPACKED)
    margin = min((next(c for c, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(line, cells[margin:] + [""] * (width - len(cells))) for line, cells in rows]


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
    labels = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda c: table.column_names[c] not in labels)
    names = [re.sub(r"^__index_level_\d+__$", "", table.column_names[c]) for c in order]
    columns, count = [table.column(c) for c in order], table.num_rows

    def cells(c: int, start: int, stop: int) -> list[str]:
        return list(map(_spelled, columns[c][start:stop].to_pylist()))

    def rows(start: int, stop: int) -> list[Row]:
        found = zip(*(cells(c, start, stop) for c in range(len(columns))), strict=True)
        return [Row(line, list(row)) for line, row in enumerate(found, start + 2)]

    header, layout = [Row(1, list(map(_spelled, names)))], replace(layout, header=True)
    if count < 3 * _END_ROWS:
        return Sheet.of_rows(file, header + rows(0, count), layout)
    start, stop = _END_ROWS, count - _END_ROWS
    numbers = [numbers_of(column[start:stop].to_pandas()) for column in columns]
    middle = Middle(np.arange(start, stop) + 2, numbers, lambda c: cells(c, start, stop), ".")
    return Sheet.of_rows(file, header + rows(0, start) + rows(stop, count), layout, middle)
