"""Sensitivities from a calibration block, after ESPIRiT (Uecker et al., 2014).

The small windows of the block, over all coils, span a subspace. Projecting every window of k-space
on it acts on the coil images as one Hermitian matrix at each pixel. A true image is left as it is,
so the sensitivities are the eigenvectors with eigenvalue 1. Where the object folds over, there are
two. The matrices vary slowly, so they are solved on a coarse grid.

Maps have the shape (sets, coils, *image), and are orthogonal at each pixel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._common.types import Array

LONGEST_BLOCK = {1: 48, 2: 32, 3: 18}
_WINDOW = {1: 6, 2: 5, 3: 4}
_GRID = {1: 64, 2: 40, 3: 16}
_LEAST_SINGULAR_VALUE = 0.01  # over the largest
_ABOVE_NOISE = 1.3  # over the largest singular value of noise alone
_FADE = 0.8, 0.95  # the eigenvalues between which the second set fades in
_DIM = 0.6  # of the typical pixel: below this the weight falls, to no less than the next
_LEAST_WEIGHT = 0.02
_LEAST_FOLDED = 0.005  # of the pixels


@dataclass(frozen=True)
class Calibration:
    maps: Array
    brightness: Array
    unexplained: float  # the share of the pixels that two sets do not describe


def calibrate(block: Array, shape: tuple[int, ...], noise: float) -> Calibration:
    """`block` has coils first, and `noise` is the deviation of one of its entries."""
    coils = len(block)
    responses = _kernels(block, noise)
    window = responses.shape[2:]
    for axis, length in enumerate(shape):
        points = min(_GRID[len(shape)], length)
        waves = np.exp(2j * np.pi * np.outer(np.arange(points), np.arange(window[axis])) / points)
        responses = _along(axis + 2, waves.astype(np.complex64), responses)
    responses = np.ascontiguousarray(np.moveaxis(responses, (0, 1), (-1, -2)))
    values, vectors = np.linalg.eigh(responses @ responses.conj().swapaxes(-1, -2))
    values, vectors = values[..., ::-1] / np.prod(window), vectors[..., ::-1]
    shares = np.mean(values.reshape(-1, coils) > _FADE[1], axis=0)
    sets = 2 if coils > 1 and shares[1] > _LEAST_FOLDED else 1

    # An eigenvector comes with any phase. That of a fixed virtual coil makes it smooth.
    flat = block.reshape(coils, -1)
    virtual = np.linalg.eigh(flat @ flat.conj().T)[1][:, : -sets - 1 : -1]
    vectors = vectors[..., :sets]
    vectors = vectors * np.exp(-1j * np.angle(np.sum(vectors * virtual.conj(), -2, keepdims=True)))
    maps = orthonormal(_refined(np.moveaxis(vectors, (-1, -2), (0, 1)), shape))
    if sets == 2:
        maps[1] *= np.clip((_refined(values[..., 1], shape) - _FADE[0]) / np.ptp(_FADE), 0, 1)
    return Calibration(maps, _brightness(block, shape), float(shares[2]) if coils > 2 else 0.0)


def _brightness(block: Array, shape: tuple[int, ...]) -> Array:
    """1 in the body, and less in the air.

    A pulsating vessel leaves a faint streak in the air, where the maps then equal its own. The
    samples cannot tell the two places apart, and this weight gives the signal to the brighter one.
    """
    images = block
    for axis, (length, size) in enumerate(zip(shape, block.shape[1:], strict=True), 1):
        points = min(2 * _GRID[len(shape)], length)
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** (2 if size > 4 else 0)
        waves = np.exp(2j * np.pi * np.outer(np.arange(points), np.arange(size)) / points)
        images = _along(axis, waves * taper, images)
    sizes = np.linalg.norm(images, axis=0)
    typical = np.sum(sizes**2) / max(np.sum(sizes), 1e-100)
    weights = np.minimum(sizes / max(_DIM * typical, 1e-100), 1) ** 2
    return np.clip(_refined(weights.astype(np.float32), shape), _LEAST_WEIGHT, 1)


def orthonormal(maps: Array) -> Array:
    """The same span at each pixel. A set that adds nothing there becomes 0."""
    maps = np.array(maps, np.complex64, order="C")
    for index, current in enumerate(maps):
        before = np.linalg.norm(current, axis=0)
        for earlier in maps[:index]:
            current -= earlier * np.sum(earlier.conj() * current, axis=0)  # noqa: PLW2901 - in place
        after = np.linalg.norm(current, axis=0)
        maps[index] *= (after > 1e-3 * before) / np.maximum(after, np.float32(1e-18))
    return maps


def _kernels(block: Array, noise: float) -> Array:
    """A basis of the windows, of shape (kernels, coils, *window)."""
    ndim = block.ndim - 1
    window = tuple(min(_WINDOW[ndim], length // 3 + 1) for length in block.shape[1:])
    views = np.lib.stride_tricks.sliding_window_view(block, window, tuple(range(1, ndim + 1)))  # type: ignore[call-overload, unused-ignore]
    rows = np.moveaxis(views, 0, ndim).reshape(-1, len(block) * int(np.prod(window)))
    rows = rows.astype(np.complex128)
    energies, basis = np.linalg.eigh(rows.T @ rows.conj())
    of_noise = _ABOVE_NOISE * noise * np.sqrt(rows.shape).sum()
    least = min(max(_LEAST_SINGULAR_VALUE**2 * energies[-1], of_noise**2), energies[-1])
    kept = basis[:, energies >= least].T.reshape(-1, len(block), *window)
    return np.asarray(kept, np.complex64)


def _along(axis: int, matrix: Array, values: Array) -> Array:
    return np.moveaxis(np.tensordot(values, matrix, (axis, 1)), -1, axis)


def _refined(coarse: Array, shape: tuple[int, ...]) -> Array:
    """Periodic cubic interpolation of the last axes."""
    for axis, length in enumerate(shape, coarse.ndim - len(shape)):
        points = coarse.shape[axis]
        left, t = np.divmod(np.arange(length) * points / length, 1)
        doubled = (
            t * ((2 - t) * t - 1),
            t * t * (3 * t - 5) + 2,
            t * ((4 - 3 * t) * t + 1),
            t * t * (t - 1),
        )
        weights = np.zeros((length, points), np.float32)
        for offset, weight in enumerate(doubled, -1):
            weights[np.arange(length), (left.astype(int) + offset) % points] += weight / 2
        coarse = _along(axis, weights, coarse)
    return coarse
