"""One image or volume: its checks, and its way to a method."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.relaxation.edges import find_edges
from .._analysis.relaxation.fourier import Setting
from .._analysis.runs import RULES, checked_size
from .._analysis.setups.fourier import FourierSetup
from .._common.arrays import norm, real_dtype, unit_of
from .._common.errors import ArgumentError, ModelWarning, warn
from .._common.monitor import Monitor
from .._common.types import Array
from .._common.waiting import reporting
from .._operators.public import FiniteDifference, FourierSampling, fourier, mirrored
from .coils.scan import CoilScan
from .kspace.arrays import checked_maps
from .kspace.masks import can_calibrate, check_unfolding, regular_acceleration
from .kspace.samples import KSpace, checked_kspace, checked_reference
from .priors.held_out import held_beside_block
from .priors.methods import Imaging
from .result import Reconstruction

# Held-out samples flatter the coils, which cannot reach as far from a sample as few edges do.
_BETTER = 0.95
_FAR_BETTER = 0.5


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


class _Found(NamedTuple):
    images: Array  # one for each coil
    method: str
    freed: Array | None
    misfit: float


def one_image(
    kspace: Array,
    mask: ArrayLike | None,
    sensitivities: ArrayLike | None,
    calibration: ArrayLike | None,
    request: Request,
) -> Reconstruction:
    method, axis = request.method, request.coil_axis
    data = checked_kspace(kspace, mask, request.coil_axis, request.centered)
    size = checked_size(data.mask.size * data.mask.ndim, request.cosparsity, request.k)
    if size is not None and method not in RULES:
        raise ValueError(f"method={method!r} takes no k or cosparsity; the greedy methods do")
    aid = "sensitivities" if sensitivities is not None else "calibration"
    has_aid = sensitivities is not None or calibration is not None
    if has_aid and method not in {"auto", "sense"}:
        raise ValueError(f"method={method!r} takes no {aid}; 'sense' does")
    needs_coils = method == "sense" or has_aid
    if needs_coils and (len(data.values) < 2 or request.real):
        subject = f"{aid} need{'s' * (aid == 'calibration')}" if has_aid else "method='sense' needs"
        raise ValueError(f"{subject} coil_axis with several coils, and complex images")
    maps = reference = None
    if sensitivities is not None and axis is not None:
        maps = checked_maps(sensitivities, kspace.shape, axis, data.centered)
    if calibration is not None and axis is not None:
        reference = checked_reference(calibration, kspace.ndim, axis, data)
    as_real = request.real or (not needs_coils and data.is_of_real_image())

    sampled, removed = data.fft_mask, 0.0
    if method != "zero-filled":
        known = sampled | mirrored(sampled, sampled.ndim) if as_real else sampled
        check_unfolding(known, len(data.values), has_aid)
    if method in {"auto", "sense"} and len(data.values) > 1 and not sampled.all():
        data, removed = _without_spikes(data, request)
    found = None
    if has_aid:
        found = _by_coils(data, CoilScan(data, maps, reference=reference), request, sure=True)
    elif needs_coils and sampled.flat[0]:
        found = _by_coils(data, _scan(data, request), request, sure=True)
    elif method == "auto" and len(data.values) > 1 and sampled.flat[0] and not sampled.all():
        found = None if as_real else _by_coils_if_better(data, request)
    images, method, freed, misfit = found or _by_priors(data, as_real, size, request)

    images = images if request.real else data.in_callers_frame(images)
    misfit = math.hypot(misfit, removed)
    images = images.astype(real_dtype(data.dtype) if request.real else data.dtype, copy=False)
    images = images.reshape(-1, *data.image_shape)
    if axis is None:
        return Reconstruction(images[0], method, misfit, freed, None)
    combined = norm(images, axis=0).astype(real_dtype(data.dtype))
    return Reconstruction(combined, method, misfit, freed, np.moveaxis(images, 0, axis))


def _without_spikes(data: KSpace, request: Request) -> tuple[KSpace, float]:
    """Also the norm of what was taken out. Unfolding would amplify it."""
    clean, count = data.without_spikes()
    removed = float(norm((data.values - clean.values).ravel())) if count else 0.0
    if count:
        is_kept = request.noise_norm is not None
        warn(
            ModelWarning(
                f"kspace has {count} spike{'s' * (count > 1)}, far above the samples around: "
                + (
                    "expect stripes, since noise_norm keeps the samples"
                    if is_kept
                    else "taken for 0"
                )
            )
        )
    return (clean, removed) if request.noise_norm is None else (data, 0.0)


def _by_coils_if_better(data: KSpace, request: Request) -> _Found | None:
    """With a calibration block, coils win on anatomy. Elsewhere held-out samples decide."""
    scan = CoilScan(data, None)
    if len(scan.coils.mixing) < 2:
        return None
    has_few_edges = _has_few_edges(scan, request.threads)
    if can_calibrate(data.fft_mask) and not has_few_edges:
        return _by_coils(data, scan, request, sure=False)
    by_priors = _by_priors(data, False, None, request)
    held = held_beside_block(data.mask, data.centered)
    if by_priors.method in RULES or not held.any():
        return by_priors
    fewer = replace(data, values=data.values[:, ~held[data.mask]], mask=data.mask & ~held)
    quiet = replace(request, method=by_priors.method, progress=False)

    def error(found: _Found | None) -> float:
        assert found is not None
        spectra = fourier(found.images, held.ndim, centered=data.centered)
        return float(norm((spectra[:, held] - data.values[:, held[data.mask]]).ravel()))

    plain = _by_priors(fewer, False, None, quiet)
    rival = _by_coils(fewer, _scan(fewer, quiet, plain), quiet, sure=True)
    if error(rival) < (_FAR_BETTER if has_few_edges else _BETTER) * error(plain):
        return _by_coils(data, _scan(data, request, by_priors), request, sure=True)
    return by_priors


def _scan(data: KSpace, request: Request, plain: _Found | None = None) -> CoilScan:
    """Without a calibration block, it starts from the images of a method that needs none."""
    if can_calibrate(data.fft_mask):
        return CoilScan(data, None)
    plain = plain or _by_priors(data, False, None, replace(request, method="dct"))
    spectra = fourier(plain.images, data.mask.ndim, centered=data.centered)
    guess = replace(data, values=spectra.reshape(len(spectra), -1), mask=np.ones_like(data.mask))
    return CoilScan(data, None, guess)


def _by_coils(data: KSpace, scan: CoilScan, request: Request, sure: bool) -> _Found | None:
    """Unless `sure`, None if the channels do not behave as coils do."""
    monitor = Monitor("reconstruct", progress=request.progress)
    with monitor.counting(scan.slice_count, "slice") as move_to:
        spectra = scan.spectra(request.threads, move_to, sure=sure)
    if spectra is None:
        return None
    scan.warn_if_maps_do_not_fit()
    images, unit = np.empty(spectra.shape, data.dtype), np.float64(unit_of(data.values))
    for coil, spectrum in enumerate(spectra):
        whole = (np.fft.fftshift(spectrum) if data.centered else spectrum).astype(complex) * unit
        whole[data.mask] = data.values[coil]
        images[coil] = fourier(whole, whole.ndim, inverse=True, centered=data.centered)
    return _Found(images, "sense", None, 0.0)


def _has_few_edges(scan: CoilScan, threads: int) -> bool:
    """Under regular skipping few edges prove nothing, since ghosts have few too."""
    values, mask = scan.strongest()
    if regular_acceleration(mask) > 1:
        return False
    setup = FourierSetup(FourierSampling(mask), FiniteDifference(mask.shape))
    return find_edges(setup.bind(values, values.dtype), Setting(threads)).are_few


def _by_priors(data: KSpace, as_real: bool, size: int | None, request: Request) -> _Found:
    bound = request.noise_norm
    M = FourierSampling(data.mask, real=as_real, centered=data.centered)
    samples = FourierSetup(M, FiniteDifference(data.mask.shape)).bind(data.values, data.dtype)
    if bound is not None:
        samples.require_reachable(bound)
    with reporting("reconstruct", request.progress, "iteration"):
        imaging = Imaging(samples, Setting(request.threads, request.nonneg, bound))
        outcome = imaging.run(request.method, size)
    images = imaging.feasible_images(outcome.spectra) * samples.unit
    misfit = float(norm((data.values - M._forward(images)).ravel()))
    if request.nonneg:
        _require_nonnegative_fit(misfit, samples.size, bound)
    return _Found(images, outcome.method, outcome.freed, misfit)


def _require_nonnegative_fit(misfit: float, size: float, bound: float | None) -> None:
    """Without a bound, noise may explain a misfit, but not one of half of the data."""
    if misfit > (size / 2 if bound is None else bound + 1e-4 * size):
        raise ArgumentError(
            f"`nonneg=True`, but no image was found that has no negative pixel and fits the "
            f"samples: the misfit is {misfit:.3g}, and |y| is {size:.3g}"
        )
