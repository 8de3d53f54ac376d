"""The image behind several coils, given their sensitivities.

An accelerated iteration takes turns: a step towards the samples, and a denoiser. The phase of a
blurred image goes into the maps, which leaves the imaginary part little but noise. That also
fills in the missing side of a partial Fourier scan. All arrays are in FFT order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._common.types import Array
from ..kspace.masks import full_axes, radii
from .shrinkage import shrunk

Map: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_BANDWIDTH = 6  # of a blurred image, in cycles across it
_COILS_AT_ONCE = 4
_WEIGHTED = 0.25  # of the iterations


def transform(values: Array, axes: Iterable[int], *, inverse: bool = False) -> Array:
    """The unitary DFT, in single precision."""
    for axis in axes:
        values = (np.fft.ifft if inverse else np.fft.fft)(values, axis=axis, norm="ortho")
    return values.astype(np.complex64, copy=False)


def blurred(spectra: Array) -> Array:
    """Coil images of low resolution."""
    shape = spectra.shape[1:]
    cycles = radii(shape) * np.float32(max(shape) / _BANDWIDTH)
    return transform(spectra * np.exp(-cycles * cycles / 2), range(-len(shape), 0), inverse=True)


@dataclass(frozen=True)
class Unfolding:
    """`samples` has coils first, and zeros outside the mask.

    The denoiser's level falls from `first_level` to `level`: strong shrinkage fills gaps sooner.
    """

    samples: Array
    mask: Array
    first_level: float
    level: float
    each: Map = map

    def spectra(
        self, maps: Array, start: Array, iterations: int, weights: Array | None = None
    ) -> Array:
        """What the model says of all frequencies, from a first guess at them.

        `weights` scale the first steps, which place a signal that could be in two places.
        """
        axes = range(-self.mask.ndim, 0)
        phases = np.angle(np.sum(maps.conj() * blurred(start), axis=1, keepdims=True))
        maps = maps * (np.cos(phases) + 1j * np.sin(phases)).astype(np.complex64)
        steps = self._steps(maps)
        image = ahead = np.sum(maps.conj() * transform(start, axes, inverse=True), axis=1)
        if weights is not None:
            image *= weights
        for turn in range(iterations):
            step: Any = sum(self.each(partial(_step, image=ahead), steps))
            if weights is not None and turn < _WEIGHTED * iterations:
                step = step * weights
            noisy = ahead + step
            early = max(1 - 1.5 * turn / iterations, 0)
            level = self.level * (self.first_level / self.level) ** early
            parts = [part for one in noisy for part in (one.real, one.imag)]
            previous, image = image, np.empty_like(image)
            parts = list(self.each(partial(shrunk, level=level, turn=turn), parts))
            image.real, image.imag = parts[::2], parts[1::2]
            ahead = image + np.float32(turn / (turn + 3)) * (image - previous)
        return transform(np.sum(maps * image[:, None], axis=0), axes)

    def _steps(self, maps: Array) -> list[_Coils]:
        """An axis that is fully sampled is transformed once, and not at each turn."""
        full = [axis - self.mask.ndim for axis in full_axes(self.mask)]
        skipping = [axis for axis in range(-self.mask.ndim, 0) if axis not in full]
        hybrid, mask = transform(self.samples, full, inverse=True), self.mask.astype(np.complex64)
        groups = [slice(i, i + _COILS_AT_ONCE) for i in range(0, len(hybrid), _COILS_AT_ONCE)]
        return [
            _Coils(maps[:, at], maps[:, at].conj(), hybrid[at], mask, skipping) for at in groups
        ]


@dataclass(frozen=True)
class _Coils:
    maps: Array
    conjugates: Array
    samples: Array
    mask: Array
    axes: list[int]


def _step(coils: _Coils, image: Array) -> Array:
    """These coils' part of the gradient step."""
    images = coils.maps[0] * image[0]
    for maps, further in zip(coils.maps[1:], image[1:], strict=True):
        images += maps * further
    misfit = coils.samples - transform(images, coils.axes)
    misfit *= coils.mask
    return np.asarray(
        np.sum(coils.conjugates * transform(misfit, coils.axes, inverse=True), axis=1)
    )
