"""The command, and the rule that an error is one line."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import click

from .. import __version__
from .._common.errors import NamesArguments
from . import demo, report
from .files import Output
from .files.names import printable
from .fit import fit_command
from .reconstruct import reconstruct_command
from .segment import segment_command
from .solve import solve_command


@click.group(context_settings={"help_option_names": ["-h", "--help"]}, no_args_is_help=False)
@click.version_option(__version__, prog_name="lrgreedy")
def commands() -> None:
    """Sparse recovery from files.

    Reads .npy, .npz, .mat, HDF5, Matrix Market, BART's .cfl, Excel, Parquet and text tables. Name
    one of several arrays or sheets as FILE:NAME. Writes .npy, .mat, .cfl, .csv and .png.
    """


for command in (fit_command, segment_command, solve_command, reconstruct_command):
    commands.add_command(command)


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
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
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
        _say("error", error if str(error) else type(error).__name__)
        return 1
    return 0


def _say(kind: str, message: object) -> None:
    text = message.worded(_OPTIONS) if isinstance(message, NamesArguments) else str(message)
    lines = " ".join(line.strip() for line in text.split("\n"))
    click.echo(printable(f"lrgreedy: {kind}: {lines}"), err=True)


_OPTIONS = {
    "centered=False": "--uncentered",
    "centered=True": "--centered",
    "coil_axis": "--coil-axis",
    "slice_axis": "--slice-axis",
    "slice_axis=": "--slice-axis ",
    "coil_axis=": "--coil-axis ",
    "calibration": "--calibration",
    "sensitivities": "--sensitivities",
    "max_nonzero_coefs": "-k",
    "one_standard_error": "--one-standard-error",
    "k": "-k",
    "ridge": "--ridge",
    "certify": "--certify",
    "nonneg": "--nonneg",
    "min_length": "--min-length",
    "nonneg=True": "--nonneg",
    "real=True": "--real",
}
