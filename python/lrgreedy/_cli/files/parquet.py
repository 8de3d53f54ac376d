"""Parquet files as sheets, in which a typed value stays what it is."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.system import import_optional
from .bulk import Middle, numbers_of
from .cells import spelled
from .layout import Layout
from .sheet import Row, Sheet
from .unpacking import UNPACKED, require_within_limit

_END_ROWS = 30  # at each end, which Python reads as it does those of a text table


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
    require_within_limit(max(stored, 2 * about.num_rows * about.num_columns), UNPACKED)
    batches, size = [], 0
    for batch in source.iter_batches(4096):  # repeated text is stored once
        require_within_limit(size := size + batch.nbytes // 4, UNPACKED)
        batches.append(batch)
    table = import_optional("pyarrow", "cli").Table.from_batches(batches, source.schema_arrow)
    declared = table.schema.pandas_metadata or {}
    table, labels = _as_pandas_had_it(table, declared)
    kinds = {each["field_name"]: each["pandas_type"] for each in declared.get("columns", [])}
    order = sorted(range(table.num_columns), key=lambda c: table.column_names[c] not in labels)
    names = [re.sub(r"^__index_level_\d+__$", "", table.column_names[c]) for c in order]
    columns, count = [table.column(c) for c in order], table.num_rows

    def cells(c: int, start: int, stop: int) -> list[str]:
        return list(map(spelled, columns[c][start:stop].to_pylist()))

    def rows(start: int, stop: int) -> list[Row]:
        found = zip(*(cells(c, start, stop) for c in range(len(columns))), strict=True)
        return [Row(line, list(row)) for line, row in enumerate(found, start + 2)]

    start, stop, middle = count, count, None
    if count >= 3 * _END_ROWS:
        start, stop = _END_ROWS, count - _END_ROWS
        numbers = [numbers_of(column[start:stop].to_pandas()) for column in columns]
        middle = Middle(np.arange(start, stop) + 2, numbers, lambda c: cells(c, start, stop), ".")
    ends = [Row(1, list(map(spelled, names))), *rows(0, start), *rows(stop, count)]
    sheet = Sheet.of_rows(file, ends, replace(layout, header=True), middle)
    sheet.index = range(sum(name in labels for name in table.column_names))
    sheet.categories = [c for c, each in enumerate(columns) if hasattr(each.type, "index_type")]
    sheet.categories += [c for c, name in enumerate(names) if kinds.get(name) == "categorical"]
    return sheet
