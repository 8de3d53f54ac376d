"""From k-space to an image, with nothing to tune."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._common import arguments
from .image import Request, one_image
from .methods import METHODS
from .result import Reconstruction
from .stack import stack_of_images


def reconstruct(
    kspace: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    method: str = "auto",
    coil_axis: int | None = None,
    slice_axis: int | None = None,
    sensitivities: ArrayLike | None = None,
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
    centered : bool
        Frequency zero is at the centre of kspace and of the mask, and the transform is ifftshift,
        FFT, fftshift. With False it is at the corner, as ``np.fft.fftn`` leaves it.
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
        If the mask skips lines at regular steps and the coils cannot undo that.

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
    request = Request(
        arguments.choice("method", method, METHODS),
        coil_axis,
        centered,
        arguments.flag("real", real) or nonneg,
        nonneg,
        arguments.tolerance("noise_norm", noise_norm),
        cosparsity,
        k,
        arguments.thread_count(threads),
        arguments.flag("progress", progress),
    )
    if slice_axis is None:
        return one_image(kspace, mask, sensitivities, request)
    return stack_of_images(kspace, mask, sensitivities, request, slice_axis)
