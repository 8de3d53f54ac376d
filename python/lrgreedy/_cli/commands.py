"""The subcommands, and the rule that an error is one line."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import __version__
from .._common.arrays import is_sparse
from .._imaging.kspace import LooksLikeCoils
from .._imaging.methods import METHODS
from .._imaging.reconstruct import reconstruct
from .._synthesis import options as synthesis
from .._synthesis.runs import run as solve
from . import demo, report
from .files import Output, bart, read_array

_threads = click.option("--threads", type=int, help="By default, all cores.")
_decimal = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    help="The decimal mark, if a text table leaves doubt.",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]}, no_args_is_help=False)
@click.version_option(__version__, prog_name="lrgreedy")
def commands() -> None:
    """Sparse recovery from files.

    Reads .npy, .npz, .mat, Matrix Market, BART's .cfl and text tables. Name one of several arrays
    as FILE:NAME. Writes .npy, .mat, .cfl, .csv and .png.
    """


@commands.command("solve")
@click.argument("m_file")
@click.argument("y_file")
@click.option("-k", type=int, help="The most atoms to use.")
@click.option("--eps", type=float, help="Stop when |y - M x|^2 <= EPS.")
@click.option("--rtol", type=float, help="Stop when |y - M x| <= RTOL |y|.")
@click.option("--method", type=click.Choice(synthesis.METHODS), default="iolsr", show_default=True)
@click.option("-o", "--output", metavar="OUT", help="Write x to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--plot", metavar="PNG", help="Draw the coefficients and the residual.")
@_decimal
@_threads
def solve_command(
    *,
    m_file: str,
    y_file: str,
    method: str,
    output: str | None,
    as_json: bool,
    plot: str | None,
    decimal: str | None,
    threads: int | None,
    k: int | None,
    eps: float | None,
    rtol: float | None,
) -> None:
    """Find a sparse x with y close to M x. Y_FILE may hold a signal in each column."""
    if k is None and eps is None and rtol is None:
        raise click.UsageError("give at least one of -k, --eps and --rtol")
    options = synthesis.Options(
        method, k, eps, rtol, threads=threads, progress=sys.stderr.isatty()
    ).require_suited()
    x_file = None if output is None else Output(output)
    picture = None if plot is None else Output(plot, [".png"])
    M, y = read_array(m_file, decimal), read_array(y_file, decimal, maybe_vector=True)
    M = M[:, None] if M.ndim == 1 else M
    y = y.toarray() if is_sparse(y) else y
    if y.size == M.shape[0] and y.size in y.shape:
        y = y.ravel()
    result = solve(M, y, options)
    if x_file is not None:
        x_file.write_array(result.x)
    if picture is not None:
        picture.write(lambda path: report.plot(result, path))
    click.echo(json.dumps(report.as_json(result)) if as_json else report.as_text(result))


@commands.command("reconstruct")
@click.argument("kspace")
@click.option("--mask", metavar="FILE", help="By default, the entries that are not zero.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("-o", "--output", metavar="OUT", required=True, help="Write the image to this file.")
@click.option("--coil-axis", type=int, help="By default BART's, or one that looks like coils.")
@click.option("--slice-axis", type=int, help="An axis of separate images; by default BART's.")
@click.option("--sensitivities", metavar="FILE", help="Maps of the coils, as from `bart ecalib`.")
@click.option("--centered/--uncentered", default=True, help="Frequency zero: centre or corner.")
@click.option("--real", is_flag=True, help="The image is real.")
@click.option("--nonneg", is_flag=True, help="The image is real, with no negative pixel.")
@click.option("--noise-norm", type=float, help="Let |y - M x| be up to this.")
@click.option("-k", type=int, help="For a greedy method, the differences to free.")
@_decimal
@_threads
def reconstruct_command(
    *, kspace: str, mask: str | None, output: str, decimal: str | None, **options: Any
) -> None:
    """Reconstruct an image from samples of its Fourier transform."""
    image_file = Output(output)
    samples = read_array(kspace, decimal)
    sampled = None if mask is None else read_array(mask, decimal)
    if options["coil_axis"] is None and bart.stem_of(kspace) is not None:
        options["coil_axis"] = bart.coil_axis(samples)
    if options["slice_axis"] is None and bart.stem_of(kspace) is not None:
        options["slice_axis"] = bart.slice_axis(samples)
    if options["sensitivities"] is not None:
        options["sensitivities"] = bart.sets_last(read_array(options["sensitivities"]), samples)
    options["progress"] = sys.stderr.isatty()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", LooksLikeCoils)
            result = reconstruct(samples, sampled, **options)
    except LooksLikeCoils as found:
        click.echo(f"lrgreedy: taking axis {found.axis} for coils", err=True)
        result = reconstruct(samples, sampled, **{**options, "coil_axis": found.axis})
    image_file.write_array(result.x if image_file.suffix == ".cfl" else np.squeeze(result.x))
    click.echo(f"{output}: by {result.method}, with misfit {result.misfit:.3g}")


@commands.command("demo")
@click.option("-o", "--output", metavar="PNG", default="phantom.png", show_default=True)
@click.option("--size", type=click.IntRange(16), default=256, help="The side of the phantom.")
def demo_command(output: str, size: int) -> None:
    """Code patches of a photograph, and reconstruct a phantom."""
    picture = Output(output, [".png"])
    demo.code_patches()
    images = demo.reconstruct_phantom(size)
    picture.write(lambda path: report.plot_images(images, path))
    click.echo(f"The picture is in {Path(output)}")


def run(arguments: Sequence[str]) -> int:
    """Returns the exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)  # type: ignore[assignment, unused-ignore]
            commands.main(list(arguments), "lrgreedy", standalone_mode=False)
    except click.ClickException as error:
        _say("error", f"{error.format_message()} (see --help)")
        return error.exit_code
    except click.Abort:
        return 130
    except (ValueError, TypeError, OSError, MemoryError, ModuleNotFoundError) as error:
        _say("error", str(error) or type(error).__name__)
        return 1
    return 0


def _say(kind: str, message: object) -> None:
    text = str(message)
    for argument, option in _OPTIONS.items():
        text = text.replace(argument, option)
    click.echo(f"lrgreedy: {kind}: {' '.join(text.split())}", err=True)


_OPTIONS = {
    "centered=False": "--uncentered",
    "centered=True": "--centered",
    "give coil_axis": "give --coil-axis",
    "Pass sensitivities": "Pass --sensitivities",
    "nonneg=True": "--nonneg",
    "real=True": "--real",
}
