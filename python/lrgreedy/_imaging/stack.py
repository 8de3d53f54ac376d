"""Separate images along one axis, each reconstructed alone."""

from __future__ import annotations

import statistics
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import norm, numeric
from .._common.monitor import Monitor
from .._common.types import Array
from .image import Request, one_image
from .kspace import checked_axis
from .result import Reconstruction


def stack_of_images(
    kspace: ArrayLike,
    mask: ArrayLike | None,
    sensitivities: ArrayLike | None,
    request: Request,
    slice_axis: int,
) -> Reconstruction:
    array = numeric("kspace", kspace)
    axis = checked_axis("slice_axis", slice_axis, array.ndim)
    coils = checked_axis("coil_axis", request.coil_axis, array.ndim)
    assert axis is not None
    if axis == coils:
        raise ValueError(f"slice_axis and coil_axis are the same axis, {axis}")
    count, of_image = array.shape[axis], axis - (coils is not None and coils < axis)
    maps = None if sensitivities is None else numeric("sensitivities", sensitivities)
    if maps is not None and maps.shape[: array.ndim] != array.shape:
        raise ValueError(
            f"sensitivities must have the shape of kspace, {array.shape}, or a further last axis "
            f"for several sets; got {maps.shape}"
        )
    masks = None if mask is None else numeric("mask", mask)
    image_ndim = array.ndim - (coils is not None)
    mask_axis = {image_ndim: of_image, array.ndim: axis}.get(0 if masks is None else masks.ndim)
    if masks is not None and mask_axis is not None and masks.shape[mask_axis] not in {1, count}:
        raise ValueError(f"mask has shape {masks.shape}, but kspace has {count} slices")

    bound = request.noise_norm and request.noise_norm / count**0.5
    each, parts = replace(request, noise_norm=bound, progress=False), []
    with Monitor("reconstruct", progress=request.progress).counting(count, "slice") as move_to:
        for index in range(count):
            samples, sampled = array.take([index], axis), _of_slice(masks, mask_axis, index)
            if sampled is None and not samples.any() and array.any():
                sampled = np.ones(samples.shape, bool)  # an empty slice
            parts.append(one_image(samples, sampled, _of_slice(maps, axis, index), each))
            move_to(index + 1)
    of_coils = [part.coil_images for part in parts if part.coil_images is not None]
    return Reconstruction(
        np.concatenate([part.x for part in parts], of_image),
        statistics.mode(part.method for part in parts),
        float(norm(np.array([part.misfit for part in parts]))),
        None,
        np.concatenate(of_coils, axis) if of_coils else None,
    )


def _of_slice(array: Array | None, axis: int | None, index: int) -> Array | None:
    if array is None or axis is None:
        return array
    return array.take([min(index, array.shape[axis] - 1)], axis)
