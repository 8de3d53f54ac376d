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
from .files import files_of, read_array, read_pair
from .files.layout import Layout
from .files.names import find, place_of, printable
from .files.reading import read_whole

_LIST = re.compile(r"-?\d+(,-?\d+)*")


@click.command("solve")
@click.argument("m_file")
@click.argument("y_file")
@click.option("-k", type=int, help="The most atoms to use.")
@click.option("--eps", type=float, help="Stop when |y - M x|^2 <= EPS.")
@click.option("--rtol", type=float, help="Stop when |y - M x| <= RTOL |y|.")
@click.option("--penalty", type=float, help="An atom must lower |y - M x|^2 by more than this.")
@click.option("--total", type=float, help="The sum of x. It implies --method best_subset.")
@click.option("--init", type=click.Choice(["relaxed"]), help="Start from a convex fit.")
@flags.method
@flags.nonneg
@click.option("--joint", is_flag=True, help="All signals use the same columns.")
@click.option(
    "--weights", metavar="FILE", help="One for each row of y, or for each of its entries."
)
@click.option(
    "--include",
    metavar="LIST",
    help="Columns to keep, as 0,3 or by name; or a file with a mask for each signal.",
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
    if all(given[name] is None for name in ("k", "eps", "rtol", "penalty")):
        raise click.UsageError("give at least one of -k, --eps and --rtol, or --penalty")
    source = click.get_current_context().get_parameter_source("method")
    if given["total"] is not None and source is click.core.ParameterSource.DEFAULT:
        given["method"] = "best_subset"
    if given["energy"] is not None and not given["gram"]:
        raise click.UsageError("--energy needs --gram")
    options = Options.among(given, progress=sys.stderr.isatty()).require_suited()
    if given["weights"] is not None and given["gram"]:
        raise click.UsageError("--weights cannot be combined with --gram, which has no rows left")
    files = ("include", "exclude", "groups", "energy", "weights")
    outputs = flags.Outputs([m_file, y_file, *(given[name] for name in files)])
    x_file = None if output is None else outputs.array(output)
    picture = None if plot is None else outputs.picture(plot)

    M, y, names = _problem(m_file, y_file, given)
    labels = (
        None if given["groups"] is None else _whole_numbers("--groups", given["groups"]).ravel()
    )
    include, exclude = (
        _columns(f"--{name}", given[name], M.shape[1], names) for name in ("include", "exclude")
    )
    weights = None if given["weights"] is None else _weights(given["weights"], given, len(y))
    options = options._replace(include=include, exclude=exclude, groups=labels)
    result = run(M, y, options._replace(weights=weights))
    if x_file is not None:
        x_file.write_array(result.x)
    if picture is not None:
        picture.write(lambda path: report.plot(result, path))
    if given["as_json"]:
        limit = {} if options.time_limit is None else {"timed_out": result.timed_out}
        click.echo(json.dumps(report.as_json(result, options.certify, names) | limit))
    else:
        click.echo(printable(report.as_text(result, options.certify, names)))


def _problem(m_file: str, y_file: str, given: dict[str, Any]) -> tuple[Any, Any, list[str] | None]:
    of_M = Layout(given["decimal"], given["header"], given["index"])
    header, index = (
        given[name] if given[f"y_{name}"] is None else given[f"y_{name}"]
        for name in ("header", "index")
    )
    M, y, names = read_pair(
        (m_file, y_file), (of_M, Layout(of_M.decimal, header, index, True, "y-"))
    )
    M = M[:, None] if M.ndim == 1 else M
    y = y.toarray() if is_sparse(y) else y
    if y.size == M.shape[0] and y.size in y.shape:
        y = y.ravel()
    if not given["gram"]:
        return M, y, names
    energy = given["energy"]
    try:
        energy = None if energy is None else float(energy)
    except ValueError:
        energy = read_array(energy, of_M.decimal, maybe_vector=True).ravel()
    return *from_gram(M, y, energy), names


def _weights(source: str, given: dict[str, Any], rows: int) -> Array:
    weights = read_array(source, given["decimal"], maybe_vector=True, length=rows)
    weights = weights.toarray() if is_sparse(weights) else weights
    return np.asarray(weights.ravel() if weights.size == rows else weights)


def _whole_numbers(flag: str, source: str) -> Array:
    if _LIST.fullmatch(source):
        return np.array(source.split(","), int)
    values = read_whole(source)
    values = values.toarray() if is_sparse(values) else values
    if np.iscomplexobj(values) or not (np.abs(values) < 2**53).all() or (values % 1).any():
        raise ValueError(f"{source}: {flag} needs whole numbers")
    return np.asarray(values.astype(int))


def _columns(flag: str, source: str | None, atoms: int, names: list[str] | None) -> Any:
    """A file with a row of zeros and ones for each column of M is a mask."""
    if source is None:
        return ()
    if names and not _LIST.fullmatch(source) and not files_of(source)[0].exists():
        asked = [source] if find(source, names) is not None else source.split(",")
        try:
            return [place_of(name, names) for name in asked]
        except ValueError as error:
            raise ValueError(f"{flag} {source} names no file, and M {error}") from None
    values = _whole_numbers(flag, source)
    if not _LIST.fullmatch(source) and len(values) == atoms and np.isin(values, (0, 1)).all():
        return values.reshape(atoms, -1).astype(bool)
    return values.ravel()
