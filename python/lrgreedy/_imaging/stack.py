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
from .result import Reconstruction


def stack_of_images(
    array: Array,
    mask: ArrayLike | None,
    sensitivities: ArrayLike | None,
    calibration: ArrayLike | None,
    request: Request,
    axis: int,
) -> Reconstruction:
    coils = request.coil_axis
    if axis == coils:
        raise ValueError(f"slice_axis and coil_axis are the same axis, {axis}")
    count, of_image = array.shape[axis], axis - (coils is not None and coils < axis)
    maps = _for_slices("sensitivities", sensitivities, array, axis)
    references = _for_slices("calibration", calibration, array, axis)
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
            aids = _of_slice(maps, axis, index), _of_slice(references, axis, index)
            parts.append(one_image(samples, sampled, *aids, each))
            move_to(index + 1)
    of_coils = [part.coil_images for part in parts if part.coil_images is not None]
    return Reconstruction(
        np.concatenate([part.x for part in parts], of_image),
        statistics.mode(part.method for part in parts),
        float(norm(np.array([part.misfit for part in parts]))),
        None,
        np.concatenate(of_coils, axis) if of_coils else None,
    )


def _for_slices(name: str, given: ArrayLike | None, kspace: Array, axis: int) -> Array | None:
    """With the axis of the slices, which has length 1 if they share the array."""
    if given is None:
        return None
    array = numeric(name, given)
    shared = kspace.shape[:axis] + kspace.shape[axis + 1 :]
    has_axis = array.shape[axis + 1 : kspace.ndim] == kspace.shape[axis + 1 :]
    has_sets = array.shape[:-1] == shared and not (
        has_axis and array.shape[axis] in {1, kspace.shape[axis]}
    )
    if array.ndim == kspace.ndim - 1 or (has_sets and name == "sensitivities"):
        array = np.expand_dims(array, axis)
    if array.ndim < kspace.ndim or array.shape[axis] not in {1, kspace.shape[axis]}:
        raise ValueError(
            f"{name} must have the axes of kspace, {kspace.shape}, with one slice or with all of "
            f"them; got shape {np.shape(given)}"
        )
    return array


def _of_slice(array: Array | None, axis: int | None, index: int) -> Array | None:
    if array is None or axis is None:
        return array
    return array.take([min(index, array.shape[axis] - 1)], axis)
