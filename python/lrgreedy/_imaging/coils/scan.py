"""The method "sense": from the samples of several coils to all of their k-space."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._common.arrays import unit_of
from ..._common.errors import ModelWarning, warn
from ..._common.system import require_memory
from ..._common.types import Array
from ..kspace.masks import (
    calibration_block,
    can_calibrate,
    full_axes,
    radii,
    regular_acceleration,
    widest_gap,
)
from ..kspace.samples import KSpace
from .espirit import LONGEST_BLOCK, calibrate, orthonormal
from .sense import Map, Unfolding, transform

_MOST_COILS = 16  # further virtual coils hold little but noise
_LEVEL_BY_NOISE = {True: 0.9, False: 0.65}  # by whether the mask is regular, which amplifies noise
_LEVEL_BY_SIGNAL = 0.001  # for the errors of the maps, where there is no noise
_FIRST_LEVEL = 0.3  # of the RMS pixel
_LEAST_SHARED = 2**13  # pixels
_COMPLETED_BLOCK = 20
_MOST_UNEXPLAINED = 0.25  # of the pixels
_MOST_MISFIT = 0.2  # of the samples' norm


@dataclass(frozen=True)
class VirtualCoils:
    """Mixtures of the coils, whose noise is about equal and independent."""

    mixing: Array
    unmixing: Array
    noise: float

    @staticmethod
    def of(spectra: Array, mask: Array) -> VirtualCoils:
        """At high frequencies the signal fills few directions, and the others show the noise."""
        sizes = radii(mask.shape)[mask]
        samples = spectra[:, mask]
        far = samples[:, sizes >= np.quantile(sizes, 0.8)].astype(np.complex128)
        products = _products(samples)
        energies, basis = np.linalg.eigh(products)
        basis = basis[:, energies >= 1e-11 * energies[-1]]  # without dead or repeated coils
        powers, directions = np.linalg.eigh(_products(basis.conj().T @ far) / far.shape[1])
        variance = max(float(np.mean(powers[: max(len(powers) // 2, 1)])), 1e-30)
        gains = np.sqrt(np.clip(powers / variance, 0.25, 3))
        mixing, unmixing = (basis @ directions / gains).conj().T, basis @ directions * gains
        if len(mixing) > _MOST_COILS:
            whitened = mixing @ products @ mixing.conj().T
            strongest = np.linalg.eigh(whitened)[1][:, -_MOST_COILS:]
            mixing, unmixing = strongest.conj().T @ mixing, unmixing @ strongest
        return VirtualCoils(
            mixing.astype(np.complex64), unmixing.astype(np.complex64), variance**0.5
        )


def _products(rows: Array) -> Array:
    parts = (rows[:, i : i + 2**14].astype(np.complex128) for i in range(0, rows.shape[1], 2**14))
    return np.asarray(sum(part @ part.conj().T for part in parts))


class CoilScan:
    """Arrays are in FFT order. A volume is cut into slices along an axis that skips nothing."""

    def __init__(
        self,
        data: KSpace,
        maps: Array | None,
        guess: KSpace | None = None,
        reference: KSpace | None = None,
    ) -> None:
        """A `reference` scan, or a `guess` at all of k-space, stands in for a calibration block."""
        require_memory(64 * len(data.values) * data.mask.size, "this image")
        spectra, mask = data.in_fft_order(np.complex64)
        self.coils = VirtualCoils.of(spectra, mask)
        self._shape = spectra.shape
        full = full_axes(mask) if mask.ndim == 3 else ()
        self._axis = min(full, key=lambda axis: mask.shape[axis], default=None)
        mixed = np.tensordot(self.coils.mixing, spectra, 1)
        rms = float(np.linalg.norm(mixed.ravel())) / mask.size**0.5
        by_noise = _LEVEL_BY_NOISE[regular_acceleration(mask) > 1]
        self._level = max(by_noise * self.coils.noise + _LEVEL_BY_SIGNAL * rms, 1e-15)
        self._first_level = max(_FIRST_LEVEL * rms, self._level)
        if maps is not None:
            maps = np.stack([np.tensordot(self.coils.mixing, one, 1) for one in maps])
        self._mask = mask if self._axis is None else mask.take(0, self._axis)
        self._slices = self._starts = self._sliced(mixed)
        if guess is not None:
            ratio = np.float32(unit_of(guess.values) / unit_of(data.values))
            start = np.tensordot(self.coils.mixing * ratio, guess.in_fft_order(np.complex64)[0], 1)
            self._starts = self._sliced(np.where(mask, mixed, start))
        self._references, self._known = None, self._mask
        if reference is not None:
            other, known = reference.in_fft_order(np.complex64)
            other = np.tensordot(self.coils.mixing, other, 1)
            sizes = [np.linalg.norm(each[:, known & mask]) or 1 for each in (mixed, other)]
            self._references = self._sliced(other * np.float32(sizes[0] / sizes[1]))
            self._known = known if self._axis is None else known.take(0, self._axis)
        self._maps = maps
        if maps is not None:
            self._maps = maps[None] if self._axis is None else np.moveaxis(maps, self._axis + 2, 0)
        self._iterations = round(
            min(14 + 6 * widest_gap(self._mask), 56)
            * max(np.log(self._first_level / self._level) / 2.5, 1)
        )
        self._misfits: dict[int, float] = {}

    @property
    def slice_count(self) -> int:
        return len(self._slices)

    def strongest(self) -> tuple[Array, Array]:
        """The samples and the mask of the strongest virtual coil, in the strongest slice."""
        flat = self._slices[self._brightest()][:, self._mask]
        return np.linalg.eigh(_products(flat))[1][:, -1].conj() @ flat, self._mask

    def spectra(self, threads: int, move_to: Callable[[int], None], *, sure: bool) -> Array | None:
        """Unless `sure`, None if the channels do not behave as coils do."""
        out = np.empty(self._slices.shape, np.complex64)
        first = self._brightest()

        def solve(index: int, each: Map = map, sure: bool = True) -> bool:
            found = self._solve(index, each, sure)
            if found is not None:
                out[index] = found
            return found is not None

        pool = ThreadPoolExecutor(threads)
        try:
            each: Map = pool.map if threads > 1 and self._mask.size >= _LEAST_SHARED else map
            if not solve(first, each, sure):
                return None
            move_to(1)
            for done, _ in enumerate(each(solve, np.delete(np.arange(len(out)), first)), 2):
                move_to(done)
        finally:
            pool.shutdown(cancel_futures=True)
        if self._axis is not None:
            out = transform(np.moveaxis(out, 0, self._axis + 1), [self._axis + 1])
        mixed = out.reshape(-1, *self._shape[1:])
        return np.tensordot(self.coils.unmixing, mixed, 1)

    def warn_if_maps_do_not_fit(self) -> None:
        if self._maps is None and self._references is None:
            return
        noise = self.coils.noise**2 * self._slices[:, :, self._mask].size
        excess = max(sum(self._misfits.values()) - noise, 0) ** 0.5
        size = float(np.linalg.norm(self._slices.ravel()))
        if excess > _MOST_MISFIT * size:
            warn(
                ModelWarning(
                    f"the sensitivities{' from calibration' * (self._maps is None)} do not fit "
                    f"kspace: they miss {excess / size:.0%} of its norm, so expect ghosts. They "
                    "should be of the same image, in its orientation, and for the same coils"
                )
            )

    def _sliced(self, spectra: Array) -> Array:
        if self._axis is None:
            return spectra[None]
        return np.moveaxis(transform(spectra, [self._axis + 1], inverse=True), self._axis + 1, 0)

    def _brightest(self) -> int:
        return int(np.argmax([np.linalg.norm(one.ravel()) for one in self._slices]))

    def _solve(self, index: int, each: Map, sure: bool) -> Array | None:
        samples, mask = np.ascontiguousarray(self._slices[index]), self._mask
        unfolding = Unfolding(samples, mask, self._first_level, self._level, each)
        start = np.ascontiguousarray(self._starts[index])
        if self._maps is not None:
            found = unfolding.spectra(orthonormal(self._maps[index]), start, self._iterations)
        else:
            for turn, block in enumerate(self._blocks):
                source = start if self._references is None or turn else self._references[index]
                centre = source[np.ix_(np.arange(len(start)), *block)]
                calibration = calibrate(centre, mask.shape, self.coils.noise)
                if not sure and calibration.unexplained > _MOST_UNEXPLAINED:
                    return None
                found = unfolding.spectra(
                    calibration.maps, start, self._iterations, calibration.brightness
                )
                start = np.where(mask, samples, found)
        self._misfits[index] = float(np.linalg.norm((found - samples)[:, mask])) ** 2
        return found

    @cached_property
    def _blocks(self) -> list[tuple[Array, ...]]:
        """A small block gives maps good enough to complete a larger one."""
        measured = calibration_block(self._known, LONGEST_BLOCK[self._mask.ndim])
        completed = calibration_block(np.ones_like(self._mask), _COMPLETED_BLOCK)
        if not can_calibrate(self._known):
            return [completed, completed]
        is_small = any(len(at) < 0.75 * len(to) for at, to in zip(measured, completed, strict=True))
        return [measured, completed] if is_small else [measured]
