"""Whether k-space looks like what it is said to be. Arrays are in FFT order, with coils first."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._common.errors import ArgumentWarning, NamesArguments
from ..._common.types import Array

_MOST_SPIKES = 30


class LooksLikeCoils(ArgumentWarning):
    _advice = (
        "looks like coils; if so, pass `coil_axis=`{0}, and if it holds slices, `slice_axis=`{0}"
    )

    def __init__(self, axis: int) -> None:
        self.axis, self.args = axis, (axis,)

    def worded(self, words: Mapping[str, str]) -> str:
        advice = self._advice.format(self.axis)
        marked = f"axis {self.axis} of kspace is taken for frequencies, but {advice}"
        return NamesArguments(marked).worded(words)

    def __str__(self) -> str:
        return self.worded({})


class LooksLikeSlices(LooksLikeCoils):
    _advice = (
        "its energy does not fall off as theirs does; if it holds slices or frames, pass "
        "`slice_axis=`{0}"
    )


def box_sums(values: Array, radius: int) -> Array:
    """Over the neighbours of each entry, and itself."""
    for axis, length in enumerate(values.shape):
        reach = min(radius, (length - 1) // 2)
        values = np.sum([np.roll(values, step, axis) for step in range(-reach, reach + 1)], axis=0)
    return values


def _around(values: Array, point: tuple[int, ...], radius: int) -> Array:
    steps = np.arange(-radius, radius + 1)
    spans = (np.unique((at + steps) % n) for at, n in zip(point, values.shape, strict=True))
    return np.asarray(values[np.ix_(*spans)])


def peak_of(sizes: Array) -> tuple[int, ...]:
    """The frequencies of the largest sample in the strongest neighbourhood. A spike has none."""
    support = box_sums(sizes, 1) - sizes
    strength = np.minimum(sizes, 2 * support) + np.minimum(support, 8 * sizes) / 8
    place = np.unravel_index(np.argmax(strength), sizes.shape)
    return tuple(int((at + n // 2) % n - n // 2) for at, n in zip(place, sizes.shape, strict=True))


def echo_offset(sizes: Array, mask: Array) -> tuple[int, ...] | None:
    """Where the centre of k-space is, if clearly not at frequency zero, nor half a grid from it.

    A real image may peak elsewhere too, but then also at the opposite frequency.
    """
    peak, shape = peak_of(sizes), sizes.shape
    is_opposite = all(abs(at) >= 7 * n / 16 - 1 for at, n in zip(peak, shape, strict=True))
    if is_opposite or max(map(abs, peak)) < 2 or max(shape) < 16:
        return None
    radius, factor = (1, 4) if _around(mask, peak, 1).all() else (3, 20)

    def level(point: tuple[int, ...]) -> float:
        count = np.count_nonzero(_around(mask, point, radius))
        return float(np.sum(_around(sizes, point, radius) ** 2)) / count if count else np.nan

    rivals = level((0,) * len(shape)), level(tuple(-at for at in peak))
    share = np.sum(_around(sizes, peak, max(shape) // 16) ** 2) / np.sum(sizes**2)
    if share < 0.5 or any(factor * rival > level(peak) for rival in rivals):
        return None
    return None if radius > 1 and np.isnan(rivals).all() else peak


def _profile(sizes: Array, mask: Array, axis: int) -> Array:
    """The energy along an axis, where it has samples."""
    others = tuple(other for other in range(mask.ndim) if other != axis)
    return np.asarray(np.sum(sizes**2, axis=others)[mask.any(axis=others)])


def flat_axis(sizes: Array, mask: Array) -> int | None:
    """One along which the energy stays level, while it falls steeply along all others."""
    profiles = [_profile(sizes, mask, axis) for axis in range(mask.ndim)]
    falls = [each.max() / max(float(np.median(each)), 1e-30) for each in profiles]
    axis = int(np.argmin(falls))
    others = [fall for other, fall in enumerate(falls) if other != axis]
    is_whole = len(profiles[axis]) == mask.shape[axis] >= (2 if mask.ndim == 3 else 6)
    limit = 3 if len(profiles[axis]) > 2 else 1.5
    return axis if others and is_whole and falls[axis] < limit and min(others) > 20 else None


def looks_like_coils(spectrum: Array, mask: Array, axis: int) -> bool:
    """Energy falls off along an axis of frequencies, but not along one of coils."""
    others = tuple(other for other in range(mask.ndim) if other != axis)
    energy = np.sum(np.abs(spectrum) ** 2, axis=others)
    typical = np.median(energy)
    peaked = energy[0] > max(4 * typical, energy.max() / 2)
    sloping = min(energy[1], energy[-1]) + 1e-9 * energy[0] >= typical / 2
    repeats = (mask == np.take(mask, [0], axis)).all()
    return bool(repeats and 4 <= len(energy) <= 128 and not (peaked and sloping))


def looks_like_images(spectra: Array, sizes: Array) -> bool:
    """Their energy is spread out, and that of their transform is at low frequencies."""
    if min(sizes.shape) < 32 or sizes.ndim < 2:
        return False
    radius = min(sizes.shape) // 16

    def share(values: Array) -> float:
        return float(np.sum(_around(values, peak_of(values), radius) ** 2) / np.sum(values**2))

    if (own := share(sizes)) > 0.4:
        return False
    strongest = spectra[np.argmax([np.linalg.norm(each.ravel()) for each in spectra])]
    return share(np.abs(np.fft.fftn(strongest))) > max(2 * own, 0.5)


def spikes_in(sizes: Array, mask: Array) -> list[tuple[int, ...]]:
    """Samples far above all of their neighbours, and above their mirror image."""
    counts = box_sums(mask.astype(np.float32), 2) - 1
    is_odd = (counts >= min(8, 2 * mask.ndim)) & (sizes * counts > 8 * (box_sums(sizes, 2) - sizes))
    places = np.argwhere(is_odd & (sizes > 1e-3 * sizes.max()))
    found = []
    for place in places[np.argsort(-sizes[tuple(places.T)])[:_MOST_SPIKES]].tolist():
        point, opposite = tuple(place), tuple(-at for at in place)
        is_central = all(min(at, n - at) <= 3 for at, n in zip(point, mask.shape, strict=True))
        nearby = np.sort(_around(sizes, point, 3), axis=None)[-2]
        if not is_central and sizes[point] > 4 * max(nearby, _around(sizes, opposite, 1).max()):
            found.append(point)
    return found
