"""The arrays that `reconstruct` is given, checked and brought to one layout."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.estimate import unit_of
from .._analysis.fourier_setup import mirrored
from .._analysis.operators import MOST_AXES, checked_mask
from .._common import arguments
from .._common.arrays import numeric, require_finite, working_dtype
from .._common.types import Array


class LooksLikeCoils(RuntimeWarning):
    def __init__(self, axis: int) -> None:
        super().__init__(axis)
        self.axis = axis

    def __str__(self) -> str:
        return (
            f"axis {self.axis} of kspace is taken for frequencies, but looks like coils; "
            f"if so, pass coil_axis={self.axis}, and if it holds slices, slice_axis={self.axis}"
        )


@dataclass(frozen=True)
class KSpace:
    """Without axes of length 1, and in the caller's order of frequencies."""

    values: Array  # one row for each coil: kspace[mask]
    mask: Array
    centered: bool
    image_shape: tuple[int, ...]  # the caller's
    dtype: np.dtype[Any]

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
    kspace: ArrayLike, mask: ArrayLike | None, coil_axis: object, centered: object
) -> KSpace:
    array = numeric("kspace", kspace)
    axis = checked_axis("coil_axis", coil_axis, array.ndim)
    coils = array[None] if axis is None else np.moveaxis(array, axis, 0)
    shape = coils.shape[1:]
    lengths = tuple(length for length in shape if length > 1)
    if not 1 <= len(lengths) <= MOST_AXES:
        hint = "; if one of them is of coils, give coil_axis" if lengths and axis is None else ""
        raise ValueError(
            f"kspace must have 1, 2 or 3 axes of frequencies, got shape {array.shape}{hint}"
        )
    coils = coils.reshape(-1, *lengths)
    nonzero = (coils != 0).any(axis=0)
    if mask is None and not nonzero.any():
        raise ValueError("kspace is all zeros, and no mask says which of them are samples")
    sampled = nonzero if mask is None else _fitted_mask(mask, array.shape, axis, lengths)
    values = coils[:, sampled]
    if not np.isfinite(values).all():
        where = (
            sampled.reshape(shape) if axis is None else np.expand_dims(sampled.reshape(shape), axis)
        )
        require_finite("kspace", np.where(where, array, 0))
    dtype = working_dtype(array.dtype, np.dtype(np.complex64))
    result = KSpace(values, sampled, arguments.flag("centered", centered), shape, dtype)
    _require_same_order(sampled, nonzero)
    if axis is None and len(lengths) == MOST_AXES:
        _warn_of_coils(result)
    _require_declared_order(result, mask_given=mask is not None)
    return result


def checked_axis(name: str, value: object, ndim: int) -> int | None:
    if value is None:
        return None
    axis = arguments.count(name, value, minimum=-ndim)
    if axis >= ndim:
        raise ValueError(f"{name} must be below the {ndim} axes of kspace, got {axis}")
    return axis % ndim


def checked_maps(sensitivities: ArrayLike, full: tuple[int, ...], axis: int, data: KSpace) -> Array:
    """As (sets, coils, *image) in FFT order, with entries of at most about 1."""
    given = numeric("sensitivities", sensitivities)
    lengths = [length for length in full if length > 1]
    found = [length for length in given.shape if length > 1]
    if found[: len(lengths)] != lengths or len(found) > len(lengths) + 1:
        raise ValueError(
            f"sensitivities must have the shape of kspace, {full}, or a further last axis for "
            f"several sets; got {given.shape}"
        )
    require_finite("sensitivities", given)
    if not given.any():
        raise ValueError("sensitivities are all zeros")
    maps = np.moveaxis(given.reshape(*full, -1), (-1, axis), (0, 1))
    maps = (maps / np.float64(unit_of(given))).astype(np.complex64)
    maps = maps.reshape(*maps.shape[:2], *data.mask.shape)
    return np.fft.ifftshift(maps, tuple(range(2, maps.ndim))) if data.centered else maps


def _fitted_mask(
    mask: ArrayLike, full: tuple[int, ...], axis: int | None, lengths: tuple[int, ...]
) -> Array:
    """A mask may have the shape of the image or of kspace, with length 1 where it repeats."""
    array = numeric("mask", mask)
    shape = full if axis is None else full[:axis] + full[axis + 1 :]
    if axis is not None and array.ndim == len(full) and array.shape[axis] in {1, full[axis]}:
        if (array != np.take(array, [0], axis)).any():
            raise ValueError("mask differs between coils; they must share their samples")
        array = np.take(array, 0, axis)
    for target in (shape, lengths):
        sizes = zip(array.shape, target, strict=False)
        if array.ndim == len(target) and all(size in {1, whole} for size, whole in sizes):
            return checked_mask(np.broadcast_to(array, target).reshape(lengths))
    if array.squeeze().shape == lengths:
        return checked_mask(array.squeeze())
    raise ValueError(f"mask has shape {np.shape(mask)}, but the image has shape {shape}")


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
        raise ValueError(f"{subject} {looks}, so pass centered={not kspace.centered}")
    if mask_is_off:
        raise ValueError(
            f"the mask looks {looks}: pass centered={not kspace.centered} if kspace is so too, "
            f"or else np.fft.{'' if kspace.centered else 'i'}fftshift(mask)"
        )


def _warn_of_coils(kspace: KSpace) -> None:
    """Energy falls off along an axis of frequencies, but not along one of coils."""
    spectra, mask = kspace.in_fft_order()
    axes = [axis for axis, length in enumerate(kspace.image_shape) if length > 1]
    for position, axis in enumerate(axes):
        others = tuple(other for other in range(mask.ndim) if other != position)
        energy = np.sum(np.abs(spectra[0]) ** 2, axis=others)
        repeats = (mask == np.take(mask, [0], position)).all()
        typical = np.median(energy)
        peaked = energy[0] > max(4 * typical, energy.max() / 2)
        sloping = min(energy[1], energy[-1]) + 1e-9 * energy[0] >= typical / 2
        if repeats and 4 <= len(energy) <= 128 and not (peaked and sloping):
            warnings.warn(LooksLikeCoils(axis), stacklevel=5)
