"""A denoiser: small blocks of an image lose their weak cosines."""

from __future__ import annotations

import numpy as np

from ..._common.types import Array

_SIDE = 4
_WAVES = np.cos(np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _SIDE)
_COSINES = (_WAVES / np.linalg.norm(_WAVES, axis=1, keepdims=True)).astype(np.float32)


def shrunk(image: Array, level: float, turn: int) -> Array:
    """Scales each cosine c of a real image, but a block's mean, by c^2 / (c^2 + level^2).

    The answer is the mean over four placings of the blocks. Successive turns take other ones.
    """
    covered = [-(-length // _SIDE) * _SIDE + _SIDE for length in image.shape]
    widths = [(_SIDE, size - n) for size, n in zip(covered, image.shape, strict=True)]
    padded = np.pad(image, widths, "wrap")
    means = (slice(None, None, _SIDE),) * image.ndim
    square, total = np.float32(level**2), np.zeros_like(image)
    for placing in range(_SIDE):
        shifts = [placing, 3 * (placing + turn) % _SIDE, (placing + turn // _SIDE) % _SIDE]
        spans = list(zip(shifts, covered, image.shape, strict=False))
        cosines = _by_blocks(_COSINES, padded[tuple(slice(s, s + size) for s, size, _ in spans)])
        gains = np.square(cosines)
        gains /= gains + square
        gains[means] = 1
        cosines *= gains
        inside = tuple(slice(_SIDE - s, _SIDE - s + n) for s, _, n in spans)
        total += _by_blocks(_COSINES.T, cosines)[inside]
    return total / np.float32(_SIDE)


def _by_blocks(matrix: Array, values: Array) -> Array:
    shape = values.shape
    for axis in range(len(shape) - 1):
        values = matrix @ values.reshape(-1, _SIDE, int(np.prod(shape[axis + 1 :])))
    return np.asarray(values.reshape(-1, _SIDE) @ matrix.T.copy()).reshape(shape)
