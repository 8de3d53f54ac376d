"""`lrgreedy solve`"""

from __future__ import annotations

import json
import re
import sys
from typing import Any

import click
import numpy as np

from .._common.arrays import is_sparse
from .._common.types import Array
from .._synthesis.gram import from_gram
from .._synthesis.options import Options
from .._synthesis.runs import run
from . import flags, report
from .files import read_array, read_pair, read_whole
from .files.sheet import Layout

_LIST = re.compile(r"-?\d+(,-?\d+)*")


@click.command("solve")
@click.argument("m_file")
@click.argument("y_file")
@click.option("-k", type=int, help="The most atoms to use.")
@click.option("--eps", type=float, help="Stop when |y - M x|^2 <= EPS.")
@click.option("--rtol", type=float, help="Stop when |y - M x| <= RTOL |y|.")
@flags.method
@flags.nonneg
@click.option(
    "--include",
    metavar="LIST",
    help="Columns to keep, as 0,3; or a file with a mask for each signal.",
)
@click.option("--exclude", metavar="LIST", help="Columns never to use, in the same way.")
@click.option(
    "--groups",
    metavar="LIST",
    help="A number for each column, as 0,0,1,1 or in a file. -k counts groups.",
)
@flags.certify
@flags.time_limit
@click.option("--gram", is_flag=True, help="M_FILE holds M* M, and Y_FILE holds M* y.")
@click.option(
    "--energy", metavar="VALUE", help="With --gram: |y|^2, or a file with one for each signal."
)
@click.option("-o", "--output", metavar="OUT", help="Write x to this file.")
@flags.as_json
@click.option("--plot", metavar="PNG", help="Draw the coefficients and the residual.")
@flags.decimal
@flags.header
@flags.index
@click.option("--y-header/--no-y-header", default=None, help="For Y_FILE, if it differs.")
@click.option("--y-index/--no-y-index", default=None, help="For Y_FILE, if it differs.")
@flags.threads
def solve_command(
    *, m_file: str, y_file: str, output: str | None, plot: str | None, **given: Any
) -> None:
    """Find a sparse x with y close to M x. Y_FILE may hold a signal in each column."""
    if all(given[name] is None for name in ("k", "eps", "rtol")):
        raise click.UsageError("give at least one of -k, --eps and --rtol")
    if given["energy"] is not None and not given["gram"]:
        raise click.UsageError("--energy needs --gram")
    passed = {
        name: given[name]
        for name in ("method", "k", "eps", "rtol", "nonneg", "certify", "time_limit", "threads")
    }
    options = Options(**passed, progress=sys.stderr.isatty()).require_suited()
    outputs = flags.Outputs(
        [m_file, y_file, *(given[name] for name in ("include", "exclude", "groups", "energy"))]
    )
    x_file = None if output is None else outputs.array(output)
    picture = None if plot is None else outputs.picture(plot)

    M, y = _problem(m_file, y_file, given)
    labels = (
        None if given["groups"] is None else _whole_numbers("--groups", given["groups"]).ravel()
    )
    include, exclude = (
        _columns(f"--{name}", given[name], M.shape[1]) for name in ("include", "exclude")
    )
    result = run(M, y, options._replace(include=include, exclude=exclude, groups=labels))
    if x_file is not None:
        x_file.write_array(result.x)
    if picture is not None:
        picture.write(lambda path: report.plot(result, path))
    if given["as_json"]:
        click.echo(json.dumps(report.as_json(result, options.certify)))
    else:
        click.echo(report.as_text(result, options.certify))


def _problem(m_file: str, y_file: str, given: dict[str, Any]) -> tuple[Any, Any]:
    of_M = Layout(given["decimal"], given["header"], given["index"])
    header, index = (
        given[name] if given[f"y_{name}"] is None else given[f"y_{name}"]
        for name in ("header", "index")
    )
    M, y = read_pair((m_file, y_file), (of_M, Layout(of_M.decimal, header, index, True, "y-")))
    M = M[:, None] if M.ndim == 1 else M
    y = y.toarray() if is_sparse(y) else y
    if y.size == M.shape[0] and y.size in y.shape:
        y = y.ravel()
    if not given["gram"]:
        return M, y
    energy = given["energy"]
    try:
        energy = None if energy is None else float(energy)
    except ValueError:
        energy = read_array(energy, of_M.decimal, maybe_vector=True).ravel()
    return from_gram(M, y, energy)


def _whole_numbers(flag: str, source: str) -> Array:
    if _LIST.fullmatch(source):
        return np.array(source.split(","), int)
    values = read_whole(source)
    values = values.toarray() if is_sparse(values) else values
    if np.iscomplexobj(values) or not (np.abs(values) < 2**53).all() or (values % 1).any():
        raise ValueError(f"{source}: {flag} needs whole numbers")
    return np.asarray(values.astype(int))


def _columns(flag: str, source: str | None, atoms: int) -> Any:
    """A file with a row of zeros and ones for each column of M is a mask."""
    if source is None:
        return ()
    values = _whole_numbers(flag, source)
    if not _LIST.fullmatch(source) and len(values) == atoms and np.isin(values, (0, 1)).all():
        return values.reshape(atoms, -1).astype(bool)
    return values.ravel()
