"""Tones in coloured noise, each judged against the spectrum of the residual around it.

That background is the spectrum of a first-order autoregression, times a running median of the
periodogram over it. Least squares finds a tone nearly as well as weighted least squares does
(Grenander and Rosenblatt), so only the count and the deviations need the background.
"""

from __future__ import annotations

import cmath
import math
from functools import cached_property

import numpy as np

from .._common.deadline import Deadline
from .._common.lazy import fft, ndimage
from .._common.types import Array
from .._common.waiting import tick
from .family import Fit
from .periodogram import on_grid
from .tones import Tones

_WINDOW = 51  # frequencies in the running median, which knows a level about as well as half so many
_FALSE_ALARMS = 0.005  # the chance of a false tone, if the padded periodogram had three times the
_TRIALS_IN_BIN = 3  # independent values of the plain one
_RESOLVED = 0.7  # cycles over the span, within which a new tone would only reshape a member
_MERGED = 0.5  # cycles, within which the amplitudes of two tones in such noise mean little
_SIDE_LOBES = 100  # the strongest new tone over the weakest of one round, in energy
_COLOURED = 4.5  # deviations of a test, from which the residual does not pass for white
_SLOW = 1 / 16  # cycles for each sample, below which a drift has nearly all of its energy
_ROUNDS, _STEPS = 30, 8


class Background:
    """The variance that white noise would need to have the residual's spectrum at a frequency."""

    def __init__(self, tones: Tones, residual: Array) -> None:
        self._samples = samples = tones.samples
        self._steps = steps = tones.bins if tones.is_filled else samples.count
        grid = on_grid(tones.u, samples.weights * residual, steps)[: steps + 1]
        # What the ends of a drifting record leak may vanish at whole cycles, but not at halves too.
        power = np.abs(fft.fft(grid, 2 * len(grid))) ** 2 / samples.weights.sum()
        cycles = np.arange(len(power)) * (steps / len(power))
        self._cycles, self._grid = cycles[::2], grid
        turned = np.vdot(grid[1:], grid[:-1]) + grid[-1] * grid[0].conj()
        self._correlation = complex(turned.conj() / max(np.vdot(grid, grid).real, 1e-300))
        self._window = min(_WINDOW, len(grid) - 1 | 1)
        shape = self._shape(cycles)
        ratios = (power / shape).reshape(-1, 2).T
        medians = [ndimage.median_filter(each, self._window, mode="wrap") for each in ratios]
        # The median of exponential values is log 2 times their mean.
        self._factors = np.maximum(*medians) / math.log(2)
        self._levels = np.maximum(shape[::2] * self._factors, 1e-300)

    @cached_property
    def is_coloured(self) -> bool:
        """Whether neighbours correlate, or some band is louder than most, beyond chance."""
        if abs(self._correlation) * math.sqrt(self._samples.count) > _COLOURED:
            return True
        # The logarithm of a median of w exponential values has the deviation 1 / (log 2 root w).
        excess = math.log(self._levels.max() / np.median(self._levels))
        return excess * math.log(2) * math.sqrt(self._window) > _COLOURED

    @property
    def threshold(self) -> float:
        """The gain that a tone needs, over the background: a quantile of Fisher's F."""
        sides, half = 1 if self._samples.is_complex else 2, self._window / 2
        trials = _TRIALS_IN_BIN * len(self._levels) / sides / _FALSE_ALARMS
        return sides * half * math.expm1(math.log(trials) / half)

    @cached_property
    def predictable(self) -> float:
        """By how much the colour lowers minus twice the log likelihood.

        The autoregression is taken off in time, since a drift would leak from its ends and gaps.
        The rest has Whittle's likelihood.
        """
        is_pair = (self._grid[1:] != 0) & (self._grid[:-1] != 0)
        later, earlier = self._grid[1:] * is_pair, self._grid[:-1] * is_pair
        if not (energy := np.vdot(earlier, earlier).real):
            return 0
        innovations = later - np.vdot(earlier, later) / energy * earlier
        power = np.abs(fft.fft(innovations, len(self._grid))) ** 2
        factors = np.maximum(ndimage.median_filter(power, self._window, mode="wrap"), 1e-300)
        whitened = np.mean(power / factors) * np.exp(np.mean(np.log(factors)))
        ratio = np.vdot(later, later).real / max(min(whitened, power.mean()), 1e-300)
        return self._samples.numbers * math.log(max(ratio, 1))

    def _shape(self, cycles: Array) -> Array:
        """The spectrum of the autoregression, 1 / |1 - correlation exp(-i angle)|^2."""
        size, phase = cmath.polar(self._correlation)
        squares = 1 + size**2 - 2 * size * np.cos(2 * np.pi / self._steps * cycles - phase)
        return np.asarray(1 / np.maximum(squares, self._steps**-2.0))

    def at(self, cycles: Array) -> Array:
        factors = np.interp(cycles % self._steps, self._cycles, self._factors)
        return np.asarray(np.maximum(self._shape(cycles) * factors, 1e-300))


def search(tones: Tones, k: int | None, deadline: Deadline) -> tuple[Fit, Background]:
    """Forward selection of several tones at a time, and backward elimination."""
    samples = tones.samples
    fit: Fit = tones.fit(np.empty((0, len(tones.low))))
    seen = set[tuple[int, ...]]()
    room = samples.numbers // 8 if k is None else k
    background = Background(tones, residual := _detrended(tones, fit))
    for _ in range(_ROUNDS + (k or 0)):
        least = background.threshold if k is None else 0
        new = _joining(tones, fit, residual, background, least)[: room - len(fit)]
        is_late = len(fit) > 0 and deadline.cuts_short()
        if not len(new) or fit.rss <= samples.rounding or is_late:
            break
        fit = _moved(tones, np.vstack([fit.parameters, new]), deadline)
        while k is None and (member := merged_member(fit)) is not None:
            fit = _moved(tones, np.delete(fit.parameters, member, axis=0), deadline)
        while True:
            background = Background(tones, residual := _detrended(tones, fit))
            worths = fit.losses() / background.at(fit.parameters[:, 0])
            # A tone has taken the noise at its own frequency along, so the bar is a little lower.
            if k is not None or worths.min(initial=math.inf) > background.threshold / 2:
                break
            fit = tones.fit(np.delete(fit.parameters, np.argmin(worths), axis=0))
        if (key := tuple(np.sort(np.round(fit.parameters[:, 0])).astype(int).tolist())) in seen:
            break
        seen.add(key)
    if k is None and background.is_coloured:
        fit = _without_drift(tones, fit, background.threshold / 2)
    return fit, Background(tones, fit.residual)


def merged_member(fit: Fit) -> int | None:
    """The weaker of two tones that have come together, to mimic one that swells or fades."""
    order = np.argsort(fit.parameters[:, 0])
    gaps = np.diff(fit.parameters[order, 0])
    if gaps.min(initial=math.inf) > _MERGED:
        return None
    pair = order[np.argmin(gaps) :][:2]
    return int(pair[np.argmin(fit.energies[pair])])


def _without_drift(tones: Tones, fit: Fit, price: float) -> Fit:
    """Drops slow tones that the autoregression can stand in for.

    A few of them take up so much of a drift that they seem to stand out from what is left.
    """
    slow = np.abs(fit.parameters[:, 0]) < min(_WINDOW / 2, _SLOW * tones.bins)
    if not slow.any():
        return fit
    by_energy = [member for member in np.argsort(fit.energies) if slow[member]]
    fits = [fit] + [
        tones.fit(np.delete(fit.parameters, by_energy[:count], axis=0))
        for count in range(1, len(by_energy) + 1)
    ]

    def score(each: Fit) -> float:
        misfit = tones.samples.misfit(each.rss)
        return misfit - Background(tones, each.residual).predictable + price * len(each)

    return min(fits, key=score)


def _detrended(tones: Tones, fit: Fit) -> Array:
    """The residual less its line, whose leakage would hide tones. The deviations do include it."""
    weights = tones.samples.weights
    ramp = tones.u - np.average(tones.u, weights=weights)
    slope = (weights * ramp) @ fit.residual / max((weights * ramp) @ ramp, 1e-300)
    return np.asarray(fit.residual - slope * ramp)


def _moved(tones: Tones, start: Array, deadline: Deadline) -> Fit:
    tick()
    return tones.fit(start).moved(0.01 / tones.samples.numbers, _STEPS, deadline)


def _joining(
    tones: Tones, fit: Fit, residual: Array, background: Background, least: float
) -> Array:
    """The clearest first. None is so near a stronger one that it could be its leakage."""
    cycles, gains = tones.peaks(residual, 0)
    ratios = gains / background.at(cycles)
    members = np.abs(cycles[:, None] - fit.parameters[:, 0]).min(axis=1, initial=np.inf)
    is_open = (members > _RESOLVED) & (ratios > least)
    taken: list[int] = []
    for place in np.flatnonzero(is_open).tolist():
        leaks = np.sqrt(gains[taken]) / np.maximum(np.abs(cycles[taken] - cycles[place]), 1e-9)
        is_clear = not taken or (
            gains[place] ** 0.5 > leaks.sum() and gains[place] * _SIDE_LOBES > gains[taken[0]]
        )
        if is_clear and (not taken or tones.is_filled):
            taken.append(place)
    taken.sort(key=lambda place: -ratios[place])
    return np.column_stack([cycles[taken], np.zeros(len(taken))])[:, : len(tones.low)]
