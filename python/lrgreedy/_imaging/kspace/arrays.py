"""The arrays beside k-space: masks and maps, and complex numbers that come as pairs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._common.arrays import numeric, require_finite, unit_of
from ..._common.types import Array
from ..._operators.public import checked_mask


def has_pairs(array: Array) -> bool:
    """Whether the last axis holds real and imaginary parts, as PyTorch stores them."""
    is_long = array.ndim > 2 and max(array.shape) > 2
    return is_long and array.shape[-1] == 2 and not np.iscomplexobj(array)


def from_pairs(array: Array) -> Array:
    return np.asarray(array[..., 0] + 1j * array[..., 1])


def checked_maps(
    sensitivities: ArrayLike, full: tuple[int, ...], axis: int, centered: bool
) -> Array:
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
    maps = maps.reshape(*maps.shape[:2], *(length for length in maps.shape[2:] if length > 1))
    return np.fft.ifftshift(maps, tuple(range(2, maps.ndim))) if centered else maps


def fitted_mask(
    mask: ArrayLike, full: tuple[int, ...], axis: int | None, lengths: tuple[int, ...]
) -> Array:
    """A mask may have any shape that broadcasts to the image or to kspace."""
    array = numeric("mask", mask)
    shape = full if axis is None else full[:axis] + full[axis + 1 :]
    if axis is not None and array.ndim == len(full) and array.shape[axis] in {1, full[axis]}:
        if (array != np.take(array, [0], axis)).any():
            raise ValueError("mask differs between coils; they must share their samples")
        array = np.take(array, 0, axis)
    for target in sorted((shape, lengths), key=lambda target: len(target) != array.ndim):
        if len(target) != array.ndim and array.squeeze().shape == lengths:
            break
        ends = zip(array.shape[::-1], target[::-1], strict=False)
        if array.ndim <= len(target) and all(size in {1, whole} for size, whole in ends):
            return checked_mask(np.broadcast_to(array, target).reshape(lengths))
    if array.squeeze().shape == lengths:
        return checked_mask(array.squeeze())
    raise ValueError(
        f"mask has shape {np.shape(mask)}, which does not broadcast to the image's shape {shape}"
    )
