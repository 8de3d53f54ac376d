"""One image or volume: its checks, and its way to a method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.edges import find_edges
from .._analysis.estimate import unit_of
from .._analysis.fourier_setup import FourierPair
from .._analysis.operators import FiniteDifference, FourierSampling, fourier
from .._analysis.relaxation import Setting
from .._analysis.runs import RULES, checked_size
from .._common.arrays import norm, real_dtype
from .._common.monitor import Monitor
from .._common.system import require_memory
from .._common.types import Array
from .coils import CoilScan
from .kspace import KSpace, checked_axis, checked_kspace, checked_maps
from .methods import Imaging
from .result import Reconstruction
from .sampling import check_unfolding, regular_acceleration


@dataclass(frozen=True)
class Request:
    """The arguments of `reconstruct`, but its arrays."""

    method: str
    coil_axis: int | None
    centered: bool
    real: bool
    nonneg: bool
    noise_norm: float | None
    cosparsity: int | None
    k: int | None
    threads: int
    progress: bool


def one_image(
    kspace: ArrayLike, mask: ArrayLike | None, sensitivities: ArrayLike | None, request: Request
) -> Reconstruction:
    method = request.method
    data = checked_kspace(kspace, mask, request.coil_axis, request.centered)
    size = checked_size(data.mask.size * data.mask.ndim, request.cosparsity, request.k)
    if size is not None and method not in RULES:
        raise ValueError(f"method={method!r} takes no k or cosparsity; the greedy methods do")
    axis = checked_axis("coil_axis", request.coil_axis, np.ndim(kspace))
    if sensitivities is not None and method not in {"auto", "sense"}:
        raise ValueError(f"method={method!r} takes no sensitivities; 'sense' does")
    needs_coils = method == "sense" or sensitivities is not None
    if needs_coils and (len(data.values) < 2 or request.real):
        subject = "method='sense' needs" if sensitivities is None else "sensitivities need"
        raise ValueError(f"{subject} coil_axis with several coils, and complex images")
    maps = None
    if sensitivities is not None and axis is not None:
        maps = checked_maps(sensitivities, np.shape(kspace), axis, data)
    as_real = request.real or (not needs_coils and data.is_of_real_image())

    sampled = np.fft.ifftshift(data.mask) if data.centered else data.mask
    if method != "zero-filled":
        check_unfolding(sampled, len(data.values), maps is not None, stacklevel=3)
    may_be_coils = method == "auto" and len(data.values) > 1 and not (as_real or sampled.all())
    images, freed = None, None
    if (needs_coils or may_be_coils) and (maps is not None or sampled.flat[0]):
        images = _by_coils(data, maps, request, sure=needs_coils)
    if images is None:
        images, method, freed, misfit = _by_priors(data, as_real, size, request)
    else:
        method, misfit = "sense", 0.0

    images = images.astype(real_dtype(data.dtype) if request.real else data.dtype, copy=False)
    images = images.reshape(-1, *data.image_shape)
    if axis is None:
        return Reconstruction(images[0], method, misfit, freed, None)
    combined = norm(images, axis=0).astype(real_dtype(data.dtype))
    return Reconstruction(combined, method, misfit, freed, np.moveaxis(images, 0, axis))


def _by_coils(data: KSpace, maps: Array | None, request: Request, sure: bool) -> Array | None:
    """The coil images. Unless `sure`, None if another method should do better."""
    require_memory(64 * len(data.values) * data.mask.size, "this image")
    scan = CoilScan(*data.in_fft_order(np.complex64), maps)
    if not sure and (len(scan.coils.mixing) < 2 or _has_few_edges(scan, request.threads)):
        return None
    monitor = Monitor("reconstruct", progress=request.progress)
    with monitor.counting(scan.slice_count, "slice") as move_to:
        spectra = scan.spectra(request.threads, move_to, sure=sure)
    if spectra is None:
        return None
    scan.warn_if_maps_do_not_fit(stacklevel=4)
    del scan
    images, unit = np.empty(spectra.shape, data.dtype), np.float64(unit_of(data.values))
    for coil, spectrum in enumerate(spectra):
        whole = (np.fft.fftshift(spectrum) if data.centered else spectrum).astype(complex) * unit
        whole[data.mask] = data.values[coil]
        images[coil] = fourier(whole, whole.ndim, inverse=True, centered=data.centered)
    return images


def _has_few_edges(scan: CoilScan, threads: int) -> bool:
    """True coil images never have, and under regular skipping few edges would prove nothing."""
    values, mask = scan.strongest()
    if regular_acceleration(mask) > 1:
        return False
    pair = FourierPair(FourierSampling(mask), FiniteDifference(mask.shape))
    return find_edges(pair, pair.samples(values[None], values.dtype), Setting(threads)).are_few


def _by_priors(
    data: KSpace, as_real: bool, size: int | None, request: Request
) -> tuple[Array, str, Array | None, float]:
    """The images, the method that made them, the rows that it freed, and the misfit."""
    bound = request.noise_norm
    M = FourierSampling(data.mask, real=as_real, centered=data.centered)
    pair = FourierPair(M, FiniteDifference(data.mask.shape))
    samples = pair.samples(data.values, data.dtype)
    if bound is not None:
        samples.require_reachable(data.values, bound, data.dtype)
    with Monitor("reconstruct", progress=request.progress).tallying("iteration") as advance:
        imaging = Imaging(pair, samples, Setting(request.threads, request.nonneg, bound, advance))
        outcome = imaging.run(request.method, size)
    images = imaging.feasible_images(outcome.spectra) * samples.unit
    misfit = float(norm((data.values - M._forward(images)).ravel()))
    if request.nonneg:
        _require_nonnegative_fit(misfit, float(norm(data.values.ravel())), bound)
    return images, outcome.method, outcome.freed, misfit


def _require_nonnegative_fit(misfit: float, size: float, bound: float | None) -> None:
    """Without a bound, noise may explain a misfit, but not one of half of the data."""
    if misfit > (size / 2 if bound is None else bound + 1e-4 * size):
        raise ValueError(
            f"nonneg=True, but no image was found that has no negative pixel and fits the "
            f"samples: the misfit is {misfit:.3g}, and |y| is {size:.3g}"
        )
