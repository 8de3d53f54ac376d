"""The arrays that `reconstruct` is given, checked and brought to one layout."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common import arguments
from ..._common.arrays import numeric, require_finite, unit_of, working_dtype
from ..._common.errors import ArgumentError, ArgumentWarning, warn
from ..._common.types import Array
from ..._operators.public import MOST_AXES, mirrored
from .arrays import fitted_mask
from .layout import (
    LooksLikeCoils,
    LooksLikeSlices,
    echo_offset,
    flat_axis,
    looks_like_coils,
    looks_like_images,
    peak_of,
    spikes_in,
)
from .masks import LEAST_BLOCK, can_calibrate


@dataclass(frozen=True)
class KSpace:
    """Without axes of length 1, and in the caller's order of frequencies."""

    values: Array  # one row for each coil: kspace[mask]
    mask: Array
    centered: bool
    image_shape: tuple[int, ...]  # the caller's
    dtype: np.dtype[Any]
    offset: tuple[int, ...] | None = None  # of the caller's echo, which has been moved to zero

    @property
    def fft_mask(self) -> Array:
        return np.fft.ifftshift(self.mask) if self.centered else self.mask

    def in_fft_order(self, dtype: type = np.complex128) -> tuple[Array, Array]:
        """The zero-filled spectra, with entries of at most about 1, and the mask."""
        spectra: Array = np.zeros((len(self.values), *self.mask.shape), dtype)
        spectra[:, self.mask] = self.values.astype(np.complex128) / unit_of(self.values)
        if not self.centered:
            return spectra, self.mask
        return np.fft.ifftshift(spectra, tuple(range(1, spectra.ndim))), self.fft_mask

    def sizes(self) -> Array:
        """The norm over the coils of each sample, in FFT order."""
        sizes = np.zeros(self.mask.shape, np.float32)
        sizes[self.mask] = np.linalg.norm(self.values / np.float64(unit_of(self.values)), axis=0)
        return np.fft.ifftshift(sizes) if self.centered else sizes

    def moved_by(self, offset: tuple[int, ...]) -> KSpace:
        back, axes = tuple(-step for step in offset), tuple(range(len(offset)))
        places = np.full(self.mask.shape, -1)
        places[self.mask] = np.arange(self.values.shape[1])
        places = np.roll(places, back, axes)
        return replace(
            self, values=self.values[:, places[places >= 0]], mask=places >= 0, offset=offset
        )

    def in_callers_frame(self, images: Array) -> Array:
        """Moving the echo took a slope of phase out of the images."""
        for axis, step in enumerate(self.offset or (), 1):
            length = images.shape[axis]
            turns = step * (np.arange(length) - self.centered * (length // 2)) / length
            images = images * np.exp(2j * np.pi * turns).reshape(
                -1, *[1] * (images.ndim - axis - 1)
            )
        return images

    def without_spikes(self) -> tuple[KSpace, int]:
        """With zeros in their place, and their number."""
        spikes = spikes_in(self.sizes(), self.fft_mask)
        if not spikes:
            return self, 0
        is_spike = np.zeros(self.mask.shape, bool)
        is_spike[tuple(np.transpose(spikes))] = True
        is_spike = np.fft.fftshift(is_spike) if self.centered else is_spike
        return replace(self, values=np.where(is_spike[self.mask], 0, self.values)), len(spikes)

    def is_of_real_image(self) -> bool:
        """Whether many opposite frequencies are sampled, and all of them are conjugates."""
        if len(self.values) > 1 and not replace(self, values=self.values[:1]).is_of_real_image():
            return False
        spectra, mask = self.in_fft_order()
        paired = mask & mirrored(mask, mask.ndim)
        given, opposite = spectra[:, paired], mirrored(spectra, mask.ndim)[:, paired].conj()
        telling = np.abs(given) > 1e-6 * np.abs(given).max(initial=0)
        error = np.linalg.norm(given - opposite)
        rounding = 8 * np.finfo(self.dtype).eps * np.linalg.norm(given)
        return bool(np.count_nonzero(telling.any(axis=0)) >= 32 and error <= rounding)


def checked_kspace(
    array: Array, mask: ArrayLike | None, axis: int | None, centered: bool
) -> KSpace:
    """`axis` is that of the coils."""
    coils = array[None] if axis is None else np.moveaxis(array, axis, 0)
    shape = coils.shape[1:]
    lengths = tuple(length for length in shape if length > 1)
    if not 1 <= len(lengths) <= MOST_AXES:
        hint = "; if one of them holds slices or frames, give `slice_axis`"
        if axis is None:
            hint = (
                "; if one of them is of coils, give `coil_axis`, and for slices give `slice_axis`"
            )
        raise ArgumentError(
            f"kspace must have 1, 2 or 3 axes of frequencies, got shape {array.shape}"
            + hint * bool(lengths)
        )
    coils = coils.reshape(-1, *lengths)
    nonzero = (coils != 0).any(axis=0)
    if mask is None and not nonzero.any():
        raise ValueError("kspace is all zeros, and no mask says which of them are samples")
    sampled = nonzero if mask is None else fitted_mask(mask, array.shape, axis, lengths)
    values = coils[:, sampled]
    if not np.isfinite(values).all():
        where = np.expand_dims(sampled.reshape(shape), () if axis is None else axis)
        require_finite("kspace", np.where(where, array, 0))
    dtype = working_dtype(array.dtype, np.dtype(np.complex64))
    result = KSpace(values, sampled, centered, shape, dtype)
    _require_same_order(sampled, nonzero)
    sizes = result.sizes()
    if sizes.any() and not _warns_of_layout(result, sizes, axis):
        offset = echo_offset(sizes, result.fft_mask)
        result = result if offset is None else result.moved_by(offset)
    _require_declared_order(result, mask_given=mask is not None)
    return result


def checked_reference(calibration: ArrayLike, ndim: int, axis: int, data: KSpace) -> KSpace:
    """A reference scan, on the grid of `data`."""
    array = numeric("calibration", calibration)
    shape = array.shape[:axis] + array.shape[axis + 1 :]
    is_alike = array.ndim == ndim and array.shape[axis] == len(data.values)
    pairs = zip(shape, data.image_shape, strict=True)
    if not is_alike or any(own > whole or own == 1 < whole for own, whole in pairs):
        raise ValueError(
            f"calibration must have the axes of kspace and its {len(data.values)} coils on axis "
            f"{axis}, and be no larger; got shape {array.shape}"
        )
    require_finite("calibration", array)
    if not array.any():
        raise ValueError("calibration is all zeros")
    coils = np.moveaxis(array, axis, 0).reshape(len(data.values), *(n for n in shape if n > 1))
    axes = tuple(range(1, coils.ndim))
    coils = coils if data.centered else np.fft.fftshift(coils, axes)
    spare = zip(coils.shape[1:], data.mask.shape, strict=True)
    widths = [(whole // 2 - own // 2, whole - whole // 2 - own + own // 2) for own, whole in spare]
    coils = np.pad(coils, [(0, 0), *widths])
    mask = (coils != 0).any(axis=0)
    reference = KSpace(coils[:, mask], mask, True, data.image_shape, data.dtype)
    reference = reference.moved_by(peak_of(reference.sizes()))
    if not can_calibrate(reference.fft_mask):
        raise ValueError(
            f"calibration has no block of at least {LEAST_BLOCK} adjacent lines around its peak"
        )
    return reference


def _warns_of_layout(kspace: KSpace, sizes: Array, coil_axis: int | None) -> bool:
    """Of axes that do not hold frequencies."""
    spectra, mask = kspace.in_fft_order(np.complex64)
    axes = [axis for axis, length in enumerate(kspace.image_shape) if length > 1]
    axes = [axis + (coil_axis is not None and axis >= coil_axis) for axis in axes]
    flat = flat_axis(sizes, mask)
    found: list[ArgumentWarning] = []
    if looks_like_images(spectra, sizes):
        cause = "its energy is spread out, and that of its transform is not"
        found = [ArgumentWarning(f"kspace looks like images: {cause}. Transform them first")]
    elif mask.ndim == MOST_AXES and coil_axis is None:
        moved = spectra[0]
        if flat is None and (offset := echo_offset(sizes, mask)):
            moved = np.roll(moved, [-step for step in offset], range(MOST_AXES))
        found = [LooksLikeCoils(a) for i, a in enumerate(axes) if looks_like_coils(moved, mask, i)]
    elif flat is not None and mask.ndim == MOST_AXES:
        found = [LooksLikeSlices(axes[flat])]
    elif flat is not None:
        message = (
            f"kspace does not look like a grid of frequencies: it peaks all along axis "
            f"{axes[flat]}, as the arms of a spiral or radial scan do. Such samples must first be "
            "put on a grid, or go to a tool such as BART"
        )
        if abs(peak_of(sizes)[1 - flat]) > mask.shape[1 - flat] / 4:
            raise ValueError(message)
        found = [ArgumentWarning(message)]
    for warning in found:
        warn(warning)
    return bool(found)


def checked_axis(name: str, value: object, ndim: int) -> int | None:
    if value is None:
        return None
    axis = arguments.count(name, value, minimum=-ndim)
    if axis >= ndim:
        raise ValueError(f"{name} must be below the {ndim} axes of kspace, got {axis}")
    return axis % ndim


def _require_same_order(mask: Array, nonzero: Array) -> None:
    if (nonzero & ~mask).any() and (mask & ~nonzero).any():
        for shift in (np.fft.fftshift, np.fft.ifftshift):
            if not (nonzero & ~shift(mask)).any():
                raise ValueError(
                    "one of mask and kspace is centred and the other is not: the samples lie at "
                    f"np.fft.{shift.__name__}(mask)"
                )


def _require_declared_order(kspace: KSpace, mask_given: bool) -> None:
    """Images have their energy, and masks their samples, at low frequencies."""
    spectra, mask = kspace.in_fft_order(np.complex64)
    low = np.ones(mask.shape, bool)
    for frequency in np.meshgrid(*map(np.fft.fftfreq, mask.shape), indexing="ij", sparse=True):
        low &= np.abs(frequency) <= 1 / 8
    high = np.fft.fftshift(low) if not kspace.centered else np.fft.ifftshift(low)
    energy = np.sum(np.abs(spectra) ** 2, axis=0)
    near, far = (int(np.count_nonzero(mask & region)) for region in (low, high))
    mask_is_off = far > 2 * near and far - near > 5 * np.sqrt(near + far)
    data_is_off = energy[high].sum() > 20 * energy[low].sum() * max(far / max(near, 1), 1)
    looks = "uncentred (FFT order)" if kspace.centered else "centred"
    if data_is_off or (mask_is_off and not mask_given):
        subject = "kspace and the mask look" if mask_is_off and mask_given else "kspace looks"
        raise ArgumentError(f"{subject} {looks}, so pass `centered={not kspace.centered}`")
    if mask_is_off:
        raise ArgumentError(
            f"the mask looks {looks}: pass `centered={not kspace.centered}` if kspace is so too, "
            f"or else np.fft.{'' if kspace.centered else 'i'}fftshift(mask)"
        )
