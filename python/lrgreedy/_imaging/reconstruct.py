"""From k-space to an image, with nothing to tune."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import numeric
from .._common.errors import ArgumentWarning, warn
from .image import Request, one_image
from .kspace.arrays import from_pairs, has_pairs
from .kspace.samples import checked_axis
from .priors.methods import METHODS, Method
from .result import Reconstruction
from .stack import stack_of_images


def reconstruct(
    kspace: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    method: Method = "auto",
    coil_axis: int | None = None,
    slice_axis: int | None = None,
    sensitivities: ArrayLike | None = None,
    calibration: ArrayLike | None = None,
    centered: bool = True,
    real: bool = False,
    nonneg: bool = False,
    noise_norm: float | None = None,
    cosparsity: int | None = None,
    k: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Reconstruction:
    """Reconstruct an image from samples of its unitary DFT.

    Parameters
    ----------
    kspace : array_like
        The whole grid, with 1, 2 or 3 axes of frequencies. Axes of length 1 do not count.
    mask : array_like of bool, optional
        Which entries are samples; by default those that are not zero. The others are ignored.
        It may have any shape that broadcasts.
    method : str
        - "auto" returns an exact fit with few edges if it finds one. Otherwise it takes "sense"
          for several coils with a fully sampled centre. For one image, for few edges, or without
          such a centre, it takes the method that best predicts samples that it holds out.
        - "gap", "gals", "galsr" and "igals" free finite differences, from a relaxed start.
        - "tv" minimises total variation.
        - "relaxed" is "tv" with a power below 1, if held-out samples favour that.
        - "dct" does the same with local cosine transforms, which suit anatomy and photographs.
        - "sense" finds one image behind the sensitivities of the coils, or two where the object
          is wider than the field of view. It needs coils, and keeps the measured samples.
        - "zero-filled" is the inverse DFT.
    coil_axis : int, optional
        The axis of receiver coils.
    slice_axis : int, optional
        An axis of separate images, such as the slices of a 2-D scan. A volume whose third axis
        holds frequencies does not need it.
    sensitivities : array_like, optional
        Maps of the coils, for "sense", at any scale. They have the shape of kspace, or a further
        last axis for several sets. By default they come from the fully sampled centre of kspace.
        The slices of a stack may share one set.
    calibration : array_like, optional
        The k-space of a reference scan, to find the sensitivities from. It has the axes and the
        coils of kspace, and may be smaller.
    centered : bool
        Frequency zero is at the centre of kspace and of the mask, and the transform is ifftshift,
        FFT, fftshift. With False it is at the corner, as ``np.fft.fftn`` leaves it. An echo that
        is off that place is found.
    real : bool
        The image is real.
    nonneg : bool
        The image is real, and has no negative pixel.
    noise_norm : float, optional
        Let ``|y - M x|`` be up to this. Without it "auto", "relaxed" and "dct" judge the noise
        themselves, and the other methods fit the samples exactly.
    cosparsity, k : int, optional
        For a greedy method, the differences to keep or to free. By default the relaxed start says.
    threads : int, optional
        By default the cores that the process may use, or ``OMP_NUM_THREADS`` if that is fewer.
    progress : bool
        Show a bar of the slices, or a count of the iterations.

    Returns
    -------
    Reconstruction

    Warns
    -----
    RuntimeWarning
        If the mask skips lines at regular steps and the coils cannot undo that; if kspace has
        spikes; or if it looks like images, slices, a spiral, or pairs of real numbers.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> image = lrgreedy.datasets.shepp_logan(64)
    >>> kspace = np.fft.fft2(image, norm="ortho") * lrgreedy.datasets.radial_mask(64, 14)
    >>> result = lrgreedy.reconstruct(kspace, centered=False)
    >>> result.method, bool(abs(result.x - image).max() < 1e-9)
    ('galsr', True)
    """
    nonneg = arguments.flag("nonneg", nonneg)
    if sensitivities is not None and calibration is not None:
        raise ValueError("give sensitivities or calibration, not both: each settles the maps")
    kspace = numeric("kspace", kspace)
    coil_axis = checked_axis("coil_axis", coil_axis, kspace.ndim)
    slice_axis = checked_axis("slice_axis", slice_axis, kspace.ndim)
    if has_pairs(kspace) and kspace.ndim - 1 not in {coil_axis, slice_axis}:
        message = (
            "kspace is real with a last axis of 2, which is taken for real and imaginary parts"
        )
        warn(ArgumentWarning(message))
        kspace, mask = from_pairs(kspace), _without_pairs("mask", mask, kspace.ndim)
        sensitivities = _without_pairs("sensitivities", sensitivities, kspace.ndim + 1)
        calibration = _without_pairs("calibration", calibration, kspace.ndim + 1)
    request = Request(
        arguments.choice("method", method, METHODS),
        coil_axis,
        arguments.flag("centered", centered),
        arguments.flag("real", real) or nonneg,
        nonneg,
        arguments.tolerance("noise_norm", noise_norm),
        cosparsity,
        k,
        arguments.thread_count(threads),
        arguments.flag("progress", progress),
    )
    if slice_axis is None:
        return one_image(kspace, mask, sensitivities, calibration, request)
    return stack_of_images(kspace, mask, sensitivities, calibration, request, slice_axis)


def _without_pairs(name: str, given: ArrayLike | None, ndim: int) -> ArrayLike | None:
    """For the arrays beside a kspace that had `ndim` axes."""
    if given is None:
        return None
    array = numeric(name, given)
    if name == "mask":
        return array[..., 0] if array.ndim >= ndim - 1 and array.shape[-1] <= 2 else array
    return from_pairs(array) if has_pairs(array) else array
