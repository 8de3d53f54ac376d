"""What a mask is like. Masks here are in FFT order."""

from __future__ import annotations

import numpy as np

from ..._common.errors import ArgumentError, ArgumentWarning, warn
from ..._common.types import Array

LEAST_BLOCK = 10  # lines, for sensitivities from the block alone
_LONGEST_STEP = 16


def full_axes(mask: Array) -> tuple[int, ...]:
    """The axes along which nothing is skipped, such as a scanner's readout."""
    return tuple(axis for axis in range(mask.ndim) if (mask == mask.take([0], axis)).all())


def radii(shape: tuple[int, ...]) -> Array:
    """The size of each frequency, in cycles per pixel."""
    axes = np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij", sparse=True)
    return np.asarray(np.sqrt(sum(np.square(f, dtype=np.float32) for f in axes)))


def calibration_block(mask: Array, longest: int) -> tuple[Array, ...]:
    """The frequencies, along each axis, of a fully sampled box around frequency zero."""
    if not mask.flat[0]:
        return (np.arange(0),) * mask.ndim
    block = [np.arange(1)] * mask.ndim
    ends = [(axis, side) for axis in range(mask.ndim) for side in (-1, 1)]
    while ends:
        axis, side = ends.pop(0)
        line = block[axis][0 if side < 0 else -1] + side
        face = [np.array([line]) if other == axis else at for other, at in enumerate(block)]
        has_room = len(block[axis]) < min(longest, mask.shape[axis])
        if has_room and mask[np.ix_(*face)].all():
            block[axis] = np.sort(np.append(block[axis], line))
            ends.append((axis, side))
    return tuple(block)


def can_calibrate(mask: Array) -> bool:
    block = calibration_block(mask, 2 * LEAST_BLOCK)
    return all(len(at) >= min(LEAST_BLOCK, n) for at, n in zip(block, mask.shape, strict=True))


def widest_gap(mask: Array) -> int:
    """How many steps along the axes lead from the loneliest inner frequency to a sample."""
    inner, reached = radii(mask.shape) < 0.25, mask
    for gap in range(_LONGEST_STEP):
        if reached[inner].all():
            return gap
        moved = [np.roll(reached, side, axis) for axis in range(mask.ndim) for side in (-1, 1)]
        reached = np.logical_or.reduce([reached, *moved])
    return _LONGEST_STEP


def regular_acceleration(mask: Array) -> int:
    """One in how many samples is kept outside the centre, if at regular steps; otherwise 1."""
    centred = np.fft.fftshift(mask)
    if not any(_repeats(np.moveaxis(centred, axis, 0)) for axis in range(mask.ndim)):
        return 1
    # Count within the ellipse that an elliptical shutter would leave.
    radius: Array = np.zeros(mask.shape)
    indices: tuple[Array, ...] = np.indices(mask.shape, sparse=True)
    for index, used in zip(indices, np.nonzero(centred), strict=True):
        middle = index.size // 2
        reach = max(middle - used.min(), used.max() - middle) + 0.5
        is_within = (index >= used.min()) & (index <= used.max())
        radius = radius + np.where(is_within, ((index - middle) / reach) ** 2, np.inf)
    counted = np.fft.ifftshift(radius <= 1)
    counted[np.ix_(*calibration_block(mask, max(mask.shape)))] = False
    return max(round(int(counted.sum()) / max(int(mask[counted].sum()), 1)), 2)


def _repeats(mask: Array) -> bool:
    """Whether many samples have a gap after them, and nearly all of those gaps are alike."""
    used = np.flatnonzero(mask.reshape(len(mask), -1).any(axis=1))
    mask = mask[used[0] : used[-1] + 1]
    lonely = mask[:-1] & ~mask[1:]
    rows = np.count_nonzero(lonely.reshape(len(lonely), mask[0].size).any(axis=1))
    if rows < 4 or np.count_nonzero(lonely) < np.count_nonzero(mask) / 5:
        return False
    steps = range(2, min(_LONGEST_STEP, len(mask) // 3) + 1)
    return any(mask[step:][lonely[: len(mask) - step]].mean() >= 0.95 for step in steps)


def check_unfolding(mask: Array, coils: int, has_maps: bool) -> None:
    """Regular skipping lays copies of the image over it, and only coils can tell them apart."""
    fold = regular_acceleration(mask)
    if fold == 1:
        return
    skipping = f"the mask keeps one sample in {fold} at regular steps"
    if coils == 1:
        message = (
            f"{skipping}, which only several coils can undo, and this is a single coil (or one "
            "image): expect ghosts of the edges. Pass all coils, or sample at random"
        )
    elif not (has_maps or can_calibrate(mask)):
        outcome = "expect a folded image with ghosts" if mask.flat[0] else "no image"
        message = (
            f"{skipping} and has no calibration block (at least {LEAST_BLOCK} adjacent lines at "
            f"the centre), so the sensitivities of the coils cannot be found: {outcome}. "
            "Pass `calibration` or `sensitivities` from another scan"
        )
        if not mask.flat[0]:
            raise ArgumentError(message)
    elif fold > coils:
        message = (
            f"{skipping}, more acceleration than {coils} coils can undo: expect ghosts and blur"
        )
    else:
        return
    warn(ArgumentWarning(message))
