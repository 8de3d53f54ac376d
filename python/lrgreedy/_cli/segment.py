"""`lrgreedy segment`"""

from __future__ import annotations

import contextlib
import json
from functools import partial
from typing import Any

import click
import numpy as np

from .._common.system import import_optional
from .._common.types import Array
from .._segment.result import Segmentation
from .._segment.solver import NOISES, SHAPES, segment
from . import flags, report
from .files import read_named_columns
from .files.layout import Layout
from .files.names import printable
from .files.series import read_series


@click.command("segment")
@click.argument("table")
@click.option(
    "--column",
    "columns",
    required=True,
    multiple=True,
    metavar="NAME",
    help="The series. Repeat it, or list more names, for channels that change together.",
)
@click.argument("more", nargs=-1, metavar="")
@click.option("--time", metavar="NAME", help="A column of numbers or dates. By default the rows.")
@click.option("--time-format", metavar="FORMAT", help="That of the dates, like %d/%m/%Y.")
@click.option("-k", type=int, help="The number of changes. By default it is chosen.")
@click.option(
    "--shape",
    type=click.Choice(SHAPES),
    default="auto",
    show_default=True,
    help="Flat pieces, lines that may jump, or lines that meet.",
)
@click.option("--min-length", type=int, metavar="N", help="The fewest rows in a piece.")
@click.option(
    "--period",
    default="auto",
    show_default=True,
    metavar="P",
    help="Of a season: a number of rows, a duration like 7D, or none.",
)
@click.option("--spread", is_flag=True, help="A change in the size of the noise counts too.")
@click.option("--penalty", type=float, help="The price of a change, in variances of the noise.")
@click.option("--noise", type=click.Choice(NOISES), default="auto", show_default=True)
@click.option("--plot", metavar="PNG", help="Draw the series and its pieces.")
@flags.as_json
@flags.decimal
def segment_command(*, table: str, time: str | None, plot: str | None, **given: Any) -> None:
    """Find the change points in columns of a table.

    TABLE is text, compressed or not, an .xlsx or a Parquet file. Give - for standard input.
    """
    picture = None if plot is None else flags.Outputs([table]).picture(plot)
    if given["time_format"] and time is None:
        raise ValueError("--time-format needs --time")
    names = list(dict.fromkeys([*given["columns"], *given["more"]]))
    read = partial(read_series, asked=names, time=time)
    y, t = read_named_columns(
        table, Layout(given["decimal"], date_format=given["time_format"]), read
    )
    frame = import_optional("pandas", "cli").DataFrame(y, columns=names)
    series = frame if len(names) > 1 else frame[names[0]]
    options = {name: given[name] for name in ("shape", "min_length", "spread", "penalty", "noise")}
    found = segment(series, given["k"], t=t, period=_period(given["period"]), **options)
    if picture is not None:
        figure = found._draw(report.new_figure(8, 3))
        picture.write(lambda path: figure.savefig(path, format="png", dpi=120))
    click.echo(json.dumps(_as_json(found)) if given["as_json"] else printable(_as_text(found)))


def _period(text: str) -> Any:
    if text in {"auto", "none"}:
        return None if text == "none" else text
    for read in (float, import_optional("pandas", "cli").Timedelta):
        with contextlib.suppress(ValueError):
            return read(text)
    raise ValueError(f"--period must be a number, a duration like 7D, auto or none; got {text!r}")


def _plain(values: Array) -> Any:
    """Dates as ISO 8601, and None for NaN."""
    if values.dtype.kind == "M":
        is_daily = (values == values.astype("M8[D]")).all()
        return np.datetime_as_string(values, "D" if is_daily else "auto").tolist()
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload, unused-ignore]


def _as_json(found: Segmentation) -> dict[str, Any]:
    columns = {name: _plain(column.to_numpy()) for name, column in found.to_frame().items()}
    arrays = "changes", "times", "intervals", "outliers", "autocorrelation", "noise_std"
    return {
        "shape": found.shape,
        "period": found.period,
        **{name: _plain(np.asarray(getattr(found, name))) for name in arrays},
        "pieces": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
    }


def _as_text(found: Segmentation) -> str:
    def shown(time: Any) -> str:
        return time if isinstance(time, str) else f"{time:.{12 if abs(time) < 1e9 else 16}g}"

    lines = [
        f"changes: {len(found.changes)}, shape: {found.shape}, outliers: {len(found.outliers)}, "
        f"autocorrelation: {found.autocorrelation:g}"
        + ("" if found.period is None else f", period: {found.period:g} rows")
    ]
    for time, (low, high) in zip(_plain(found.times), _plain(found.intervals), strict=True):
        lines.append(f"  at {shown(time)} (95%: {shown(low)} to {shown(high)})")
    ends = dict.fromkeys(["start", "end"], shown) if found.times.dtype.kind == "f" else None
    return "\n".join([*lines, "", found.to_frame().to_string(index=False, formatters=ends)])
