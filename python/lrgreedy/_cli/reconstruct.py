"""`lrgreedy reconstruct`"""

from __future__ import annotations

import sys
import warnings
from typing import Any

import click
import numpy as np

from .._imaging.kspace.layout import LooksLikeCoils, LooksLikeSlices
from .._imaging.priors.methods import METHODS
from .._imaging.reconstruct import reconstruct
from . import flags
from .files import bart, files_of, hdf5, read_array


@click.command("reconstruct")
@click.argument("kspace")
@click.option("--mask", metavar="FILE", help="By default, the entries that are not zero.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("-o", "--output", metavar="OUT", required=True, help="Write the image to this file.")
@click.option("--coil-axis", type=int, help="By default BART's, or one that looks like coils.")
@click.option("--slice-axis", type=int, help="An axis of separate images; by default BART's.")
@click.option("--sensitivities", metavar="FILE", help="Maps of the coils, as from `bart ecalib`.")
@click.option("--calibration", metavar="FILE", help="The k-space of a reference scan.")
@click.option("--centered/--uncentered", default=True, help="Frequency zero: centre or corner.")
@click.option("--real", is_flag=True, help="The image is real.")
@click.option("--nonneg", is_flag=True, help="The image is real, with no negative pixel.")
@click.option("--noise-norm", type=float, help="Let |y - M x| be up to this.")
@click.option("-k", type=int, help="For a greedy method, the differences to free.")
@flags.decimal
@flags.header
@flags.index
@flags.threads
def reconstruct_command(
    *,
    kspace: str,
    mask: str | None,
    output: str,
    decimal: str | None,
    header: bool | None,
    index: bool | None,
    **options: Any,
) -> None:
    """Reconstruct an image from samples of its Fourier transform."""
    inputs = [kspace, mask, options["sensitivities"], options["calibration"]]
    image_file = flags.Outputs(inputs).array(output)
    samples = read_array(kspace, decimal, header=header, index=index)
    sampled = None if mask is None else read_array(mask, decimal, header=header, index=index)
    if options["coil_axis"] is None and bart.stem_of(kspace) is not None:
        options["coil_axis"] = bart.coil_axis(samples)
    if options["slice_axis"] is None and bart.stem_of(kspace) is not None:
        options["slice_axis"] = bart.slice_axis(samples)
    if options["sensitivities"] is not None:
        options["sensitivities"] = bart.sets_last(read_array(options["sensitivities"]), samples)
    if options["calibration"] is not None:
        options["calibration"] = read_array(options["calibration"])
    if (
        hdf5.is_fastmri(files_of(kspace)[0])
        and options["coil_axis"] is options["slice_axis"] is None
    ):
        options |= {"slice_axis": 0, "coil_axis": 1 if samples.ndim == 4 else None}
    options["progress"] = sys.stderr.isatty()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", LooksLikeCoils)
            result = reconstruct(samples, sampled, **options)
    except LooksLikeCoils as found:
        kind = "slice" if isinstance(found, LooksLikeSlices) else "coil"
        if options[f"{kind}_axis"] is not None:
            raise ValueError("kspace has two axes of slices or frames; take one frame") from None
        click.echo(f"lrgreedy: taking axis {found.axis} for {kind}s", err=True)
        result = reconstruct(samples, sampled, **{**options, f"{kind}_axis": found.axis})
    image = result.x if image_file.suffix == ".cfl" else np.squeeze(result.x)
    if image_file.suffix == ".cfl" and bart.stem_of(kspace) and options["coil_axis"] is not None:
        image = np.expand_dims(image, options["coil_axis"])  # or the later dimensions would move
    image_file.write_array(image)
    click.echo(f"{output}: by {result.method}, with misfit {result.misfit:.3g}")
