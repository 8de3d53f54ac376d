"""From k-space to an image, with nothing to tune."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.fourier_setup import FourierPair
from .._analysis.operators import FiniteDifference, FourierSampling
from .._analysis.relaxation import Setting
from .._analysis.runs import RULES, checked_size
from .._common import arguments
from .._common.arrays import norm, real_dtype
from .._common.immutable import Immutable
from .._common.monitor import Monitor
from .._common.types import Array
from .kspace import checked_kspace
from .methods import METHODS, Imaging


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(Immutable):
    """What `reconstruct` returns. Its arrays are read-only.

    Attributes
    ----------
    x : ndarray
        The image, in the shape of kspace without its coil axis. It is complex, unless `real` or
        `nonneg` was given, or `coil_axis`: then it is the root sum of squares of the coils.
    method : str
        The method that made it; for "auto", the one that was chosen.
    misfit : float
        ``|y - M x|`` over all coils.
    support : ndarray or None
        For a greedy method, the rows of `FiniteDifference` that it freed.
    coil_images : ndarray or None
        With `coil_axis`, the image of each coil, in the shape of kspace.
    """

    x: Array
    method: str
    misfit: float
    support: Array | None
    coil_images: Array | None

    def __repr__(self) -> str:
        return (
            f"Reconstruction({' x '.join(map(str, self.x.shape))}, method={self.method!r}, "
            f"misfit={self.misfit:.6g})"
        )


def reconstruct(
    kspace: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    method: str = "auto",
    coil_axis: int | None = None,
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
        - "auto" returns an exact fit with few edges if it finds one. Otherwise it takes whichever
          of "tv", "relaxed", "dct" and "sense" best predicts samples that it holds out.
        - "gap", "gals", "galsr" and "igals" free finite differences, from a relaxed start.
        - "tv" minimises total variation.
        - "relaxed" is "tv" with a power below 1, if held-out samples favour that.
        - "dct" does the same with local cosine transforms, which suit anatomy and photographs.
        - "sense" goes on from "dct" with one image and smooth sensitivities. It needs coils.
        - "zero-filled" is the inverse DFT.
    coil_axis : int, optional
        The axis of receiver coils. They share their edges.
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
        Show a count of the iterations.

    Returns
    -------
    Reconstruction

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> image = lrgreedy.datasets.shepp_logan(64)
    >>> kspace = np.fft.fft2(image, norm="ortho") * lrgreedy.datasets.radial_mask(64, 14)
    >>> result = lrgreedy.reconstruct(kspace, centered=False)
    >>> result.method, bool(abs(result.x - image).max() < 1e-9)
    ('galsr', True)
    """
    arguments.choice("method", method, METHODS)
    nonneg = arguments.flag("nonneg", nonneg)
    real = arguments.flag("real", real) or nonneg
    bound = arguments.tolerance("noise_norm", noise_norm)
    data = checked_kspace(kspace, mask, coil_axis, centered)
    size = checked_size(data.mask.size * data.mask.ndim, cosparsity, k)
    if size is not None and method not in RULES:
        raise ValueError(f"method={method!r} takes no k or cosparsity; the greedy methods do")
    if method == "sense" and (len(data.values) < 2 or real):
        raise ValueError("method='sense' needs coil_axis with several coils, and complex images")

    as_real = real or (method != "sense" and data.is_of_real_image())
    M = FourierSampling(data.mask, real=as_real, centered=data.centered)
    pair = FourierPair(M, FiniteDifference(data.mask.shape))
    samples = pair.samples(data.values, data.dtype)
    if bound is not None:
        samples.require_reachable(data.values, bound, data.dtype)

    with Monitor("reconstruct", progress=progress).tallying("iteration") as advance:
        setting = Setting(arguments.thread_count(threads), nonneg, bound, advance)
        imaging = Imaging(pair, samples, setting)
        outcome = imaging.run(method, size)
    images = imaging.feasible_images(outcome.spectra) * samples.unit
    misfit = float(norm((data.values - M._forward(images)).ravel()))

    if nonneg:
        _require_nonnegative_fit(misfit, float(norm(data.values.ravel())), bound)

    images = images.astype(real_dtype(data.dtype) if real else data.dtype)
    images = images.reshape(-1, *data.image_shape)
    if coil_axis is None:
        return Reconstruction(images[0], outcome.method, misfit, outcome.freed, None)
    combined = norm(images, axis=0).astype(real_dtype(data.dtype))
    coils = np.moveaxis(images, 0, int(coil_axis))
    return Reconstruction(combined, outcome.method, misfit, outcome.freed, coils)


def _require_nonnegative_fit(misfit: float, size: float, bound: float | None) -> None:
    """Without a bound, noise may explain a misfit, but not one of half of the data."""
    if misfit > (size / 2 if bound is None else bound + 1e-4 * size):
        raise ValueError(
            f"nonneg=True, but no image was found that has no negative pixel and fits the "
            f"samples: the misfit is {misfit:.3g}, and |y| is {size:.3g}"
        )
