"""Tones in coloured noise, each judged against the spectrum of the residual around it.

That background is the spectrum of a first-order autoregression, times a running median of the
periodogram over it. Least squares finds a tone nearly as well as weighted least squares does
(Grenander and Rosenblatt), so only the count and the deviations need the background.
"""

from __future__ import annotations

import math

import numpy as np

from .._common.deadline import Deadline
from .._common.lazy import fft, ndimage
from .._common.types import Array
from .._common.waiting import tick
from .fit import Fit
from .periodogram import on_grid
from .tones import Tones

_WINDOW = 51  # frequencies in the running median, which knows a level about as well as half so many
_FALSE_ALARMS = 0.005  # the chance of a false tone, if the padded periodogram had three times the
_TRIALS_IN_BIN = 3  # independent values of the plain one
_RESOLVED = 0.7  # cycles over the span, within which a new tone would only reshape a member
_SIDE_LOBES = 100  # the strongest new tone over the weakest of one round, in energy
_COLOURED = 4.5  # deviations of a test, from which the residual does not pass for white
_ROUNDS, _STEPS = 30, 8


class Background:
    """The variance that white noise would need to have the residual's spectrum at a frequency."""

    def __init__(self, tones: Tones, residual: Array) -> None:
        samples = tones.samples
        self._steps = steps = tones.bins if tones.is_filled else samples.count
        grid = on_grid(tones.u, samples.weights * residual, steps)[: steps + 1]
        # What the ends of a drifting record leak may vanish at whole cycles, but not at halves too.
        power, between = (
            np.abs(fft.fft(grid, 2 * len(grid)).reshape(-1, 2).T) ** 2 / samples.weights.sum()
        )
        self._cycles = np.arange(len(grid)) * steps / len(grid)
        turns = np.exp(2j * np.pi * np.arange(len(grid)) / len(grid))
        self._correlation = power @ turns / max(power.sum(), 1e-300)
        is_significant = abs(self._correlation) * samples.count**0.5 > _COLOURED
        window = min(_WINDOW, len(grid) - 1 | 1)
        ratios = power / self._shape(self._cycles), between / self._shape(self._cycles + 0.5)
        medians = [ndimage.median_filter(each, window, mode="wrap") for each in ratios]
        self._factors = np.maximum(*medians) / math.log(2)
        # The logarithm of a median of w exponential values has the deviation 1 / (log 2 root w).
        logarithms = np.log(np.maximum(self.at(self._cycles), 1e-300))
        excess = np.max(logarithms - np.median(logarithms)) * math.log(2) * window**0.5
        self.is_coloured = bool(is_significant or excess > _COLOURED)
        trials = _TRIALS_IN_BIN * len(grid) / (2 - samples.is_complex) / _FALSE_ALARMS
        self.threshold = window / 2 * math.expm1(math.log(trials) / (window / 2))
        self.threshold *= 2 - samples.is_complex
        """The gain that a tone needs, over the background: a quantile of Fisher's F."""

    def _shape(self, cycles: Array) -> Array:
        turned = self._correlation * np.exp(-2j * np.pi * cycles / self._steps)
        return np.asarray(1 / np.maximum(np.abs(1 - turned) ** 2, self._steps**-2.0))

    def at(self, cycles: Array) -> Array:
        factors = np.interp(cycles % self._steps, self._cycles, self._factors)
        return np.asarray(np.maximum(self._shape(cycles) * factors, 1e-300))


def search(tones: Tones, k: int | None, deadline: Deadline) -> tuple[Fit, Background]:
    """Forward selection of several tones at a time, and backward elimination."""
    samples = tones.samples
    fit, seen = Fit(tones, np.empty((0, len(tones.low)))), set[tuple[int, ...]]()
    room = samples.numbers // 8 if k is None else k
    for _ in range(_ROUNDS + (k or 0)):
        residual = _detrended(tones, fit)
        background = Background(tones, residual)
        least = background.threshold if k is None else 0
        new = _joining(tones, fit, residual, background, least)[: room - len(fit)]
        is_late = len(fit) > 0 and deadline.cuts_short()
        if not len(new) or fit.rss <= samples.rounding or is_late:
            break
        fit = _moved(tones, np.vstack([fit.parameters, new]), deadline)
        while len(fit) and k is None:
            # A tone has taken the noise at its own frequency along, so the bar is a little lower.
            background = Background(tones, _detrended(tones, fit))
            worths = fit.losses() / background.at(fit.parameters[:, 0])
            if worths.min() > background.threshold / 2:
                break
            fit = Fit(tones, np.delete(fit.parameters, np.argmin(worths), axis=0))
        if (key := tuple(np.sort(np.round(fit.parameters[:, 0])).astype(int).tolist())) in seen:
            break
        seen.add(key)
    return fit, Background(tones, fit.residual)


def _detrended(tones: Tones, fit: Fit) -> Array:
    """The residual less its line, whose leakage would hide tones. The deviations do include it."""
    weights = tones.samples.weights
    ramp = tones.u - np.average(tones.u, weights=weights)
    slope = (weights * ramp) @ fit.residual / max((weights * ramp) @ ramp, 1e-300)
    return np.asarray(fit.residual - slope * ramp)


def _moved(tones: Tones, start: Array, deadline: Deadline) -> Fit:
    tick()
    return Fit(tones, start).moved(0.01 / tones.samples.numbers, _STEPS, deadline)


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
