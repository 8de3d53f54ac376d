"""Tones, which are proposed by an FFT of the residual."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._common import plan
from .._common.system import default_threads, require_memory
from .._common.types import Array
from .family import Family, Fit
from .periodogram import OVERSAMPLING, exact_gains, maxima, on_grid, sizes_of
from .samples import Axis, Samples
from .tone_fit import ToneFit

_MOST_STEPS = 2**21  # of a lattice that is transformed whole, if it is mostly empty
_MOST_SPARSE = 32  # places of a longer one for each sample
_USUAL_CYCLES = 20_000  # over the span: a period of four hours in a survey of ten years
_MOST_CYCLES = 2**17  # that close pairs of samples may raise that to
_FALL = 1.5  # the power of the frequency by which the prior falls, tuned on light curves
# A tone so many times above the mean Nyquist frequency pays more, as most have a slow alias. The
# charge is what daily systematics can lend to a planet's alias in radial velocities.
_FAST, _FAST_CHARGE = 8, 20
_LEAST_CYCLES = 0.05  # below which a real tone is the constant
_SCALES = np.array([0.25, 1])  # of f and d: a quarter turn, and a factor of e, over the span
_BREADTH = 2  # without aliases, a tone disturbs only its neighbours, and more trials gain nothing
_PART_OF_CYCLE = 0.3  # a start for a first tone so slow that it makes no peak of its own
_JITTER = 0.25  # of a step. Times nearer to a lattice leave an alias 2/3 of a tone's amplitude
_RANKED = 40  # maxima of the periodogram of uneven times, whose exact gains are found


class Tones(Family):
    """The frequency in cycles over the span, and the damping in its inverse."""

    has_phase = True

    def __init__(
        self,
        samples: Samples,
        times: Axis,
        damped: bool,
        band: tuple[float, float] | None,
        harmonics: int,
    ) -> None:
        """The `band` is in the caller's units."""
        self.is_damped = damped
        self.samples, self.u, self.harmonics, m = samples, times.u, harmonics, len(times.u)
        steps = _lattice_steps(times.u, times.gaps, times.rounding)
        if steps is None and samples.count < m:  # a row without a weight may lie off the lattice
            counted = times.u[samples.weights > 0]
            steps = _lattice_steps(counted, np.diff(np.unique(counted)), times.rounding)
        self.is_periodic = steps is not None
        """Whether t lies on a lattice, on which higher frequencies are aliases."""
        self.bins = steps or _nearly_lattice_steps(times.u, times.gaps) or 2 * samples.count
        self.is_filled = self.bins < 2 * samples.count
        """Whether the samples fill most of a lattice of so many `bins`. Months nearly do."""
        if self.is_filled:
            self.breadth = _BREADTH
        if steps is not None:
            self.u = np.where(samples.weights > 0, np.round(times.u * steps) / steps, times.u)
            self.limit = steps / 2
        elif self.is_filled:
            self.limit = self.bins / 2
        else:
            by_gaps = 0.5 / float(np.quantile(times.gaps, 0.25))
            self.limit = max(min(by_gaps, max(4 * m, _MOST_CYCLES)), _USUAL_CYCLES)
        self.band = self._checked_band(band, times.span)
        if steps is None:
            self.limit = max(map(abs, self.band))
            require_memory(
                80.0 * OVERSAMPLING * harmonics * self.limit, f"a search of {self.limit:.3g} cycles"
            )
            steps = math.ceil(OVERSAMPLING * max(self.limit, 1) * (1 + harmonics) / 2)
        self.steps, self.jitter = steps, 2 * self.limit * times.rounding + 1e-15 * self.limit
        self._is_even = (
            self.is_periodic
            and steps == m - 1
            and np.allclose(self.u, np.arange(m) / steps, 0, 1e-15)
        )
        wraps = self.is_periodic and samples.is_complex and band is None
        low, high = (-math.inf, math.inf) if wraps else self.band
        low = low if samples.is_complex else max(low, min(_LEAST_CYCLES, high / 2))
        fastest = min(self.limit, 4 * m)
        self.low, self.high = np.array([[low, -10], [high, 4 * fastest]])[:, : 1 + damped]
        self._dampings = [0.0, *(4.0**n for n in range(1, 12) if damped and 4**n < fastest)]

    def _checked_band(self, band: tuple[float, float] | None, span: float) -> tuple[float, float]:
        if band is None:
            return -self.limit * self.samples.is_complex + 0.0, self.limit
        low, high = band[0] * span, self.limit if math.isinf(band[1]) else band[1] * span
        if low >= high or (self.is_periodic and max(-low, high) > self.limit * (1 + 1e-9)):
            what = "the Nyquist frequency of t" if self.is_periodic else "the usual limit"
            raise ValueError(f"band must lie within {self.limit / span:.6g}, {what}; got {band}")
        return low, high

    def charge(self, parameters: Array) -> float:
        return 0.0 if self.is_filled else float(self._charges(parameters[:, 0]).sum())

    def blur(self, fit: Fit) -> float:
        """An error in t turns each tone in proportion to its own frequency."""
        shares = np.abs(fit.parameters).sum(axis=1) / max(self.limit, 1)
        energy = min(float(fit.energies @ shares**2), self.samples.total_energy)
        return self.jitter**2 * energy

    def _charges(self, cycles: Array) -> Array:
        """Beyond the mean Nyquist frequency the prior falls, so that the lower alias wins."""
        ratios = np.maximum(2 * np.abs(cycles) / self.samples.count, 1)
        return np.asarray(2 * _FALL * np.log(ratios) + _FAST_CHARGE * (ratios > _FAST))

    def scales(self, parameters: Array) -> Array:
        """A damping widens the tone's spectral line, by about a quarter of itself."""
        widths = 1 + np.abs(parameters[:, 1:]).sum(axis=1, keepdims=True) / 4
        return np.asarray(widths * _SCALES[: len(self.low)])

    def bytes_of_fit(self, size: int) -> float:
        return 0 if self._is_factored else super().bytes_of_fit(size)

    @property
    def _is_factored(self) -> bool:
        return self._is_even and plan.factors_tones(self.samples.weights)

    @cached_property
    def _model(self) -> _core.ToneModel:
        samples, y = self.samples, self.samples.y
        return _core.ToneModel(
            self.u,
            np.concatenate([y.real, y.imag]) if samples.is_complex else y,
            samples.weights,
            self._is_factored,
            self.low,
            self.high,
            samples.negligible,
            default_threads() if len(y) >= plan.THREADED_TONE_SAMPLES else 1,
        )

    def fit(self, parameters: Array) -> ToneFit:
        return ToneFit(self, self._model.fit(parameters))

    def spectrum(self, values: Array) -> tuple[Array, int]:
        """The sizes of the Fourier sums, and the length of the transform."""
        return sizes_of(values if self._is_even else on_grid(self.u, values, self.steps))

    def peaks(self, residual: Array, damping: float) -> tuple[Array, Array]:
        """The frequencies and the gains of the peaks of the residual's spectrum, the best first."""
        weights, decay = self.samples.weights, np.exp(-damping * self.u) if damping else 1
        cycles, sizes = maxima(*self.spectrum(weights * decay * residual), self.steps, self.band)
        if self.is_filled or damping:
            energy = max(np.sum(weights * decay**2), 1e-300)
            return cycles, sizes**2 * (2 - self.samples.is_complex) / energy
        # At uneven times a sine and a cosine are not orthogonal, nor either to the constant.
        cycles = cycles[: max(min(_RANKED, plan.RANKED_TONE_ENTRIES // len(weights)), 4)]
        gains, energy = (
            exact_gains(self.u, residual, weights, cycles),
            self.samples.energy(residual),
        )
        left = np.maximum(energy - gains, 0) * np.exp(self._charges(cycles) / self.samples.numbers)
        return cycles[np.argsort(left)], energy - np.sort(left)

    def candidates(self, fit: Fit, count: int) -> Array:
        found = [
            (gain, frequency, damping)
            for damping in self._dampings
            for frequency, gain in zip(
                *(a[:count] for a in self.peaks(fit.residual, damping)), strict=True
            )
        ]
        best = np.array(sorted(found, reverse=True)[:count]).reshape(-1, 3)
        if not (len(fit) or self.is_filled) and self.band[0] < _PART_OF_CYCLE < self.band[1]:
            best = np.vstack([best, [0, _PART_OF_CYCLE, 0]])
        return best[:, 1 : 1 + len(self.low)]

    def obvious(self, fit: Fit, least_gain: float) -> Array:
        """Peaks well above the noise, far from all members, and above what stronger ones leak."""
        if self.is_damped or not self._is_even or self.samples.count < 0.9 * len(self.u):
            return fit.parameters[:0]
        frequencies, gains = self.peaks(fit.residual, 0)
        taken, sizes = list[float](), list[float]()
        for frequency, gain in zip(frequencies, gains, strict=True):
            if gain < max(least_gain, gains[0] / 100):
                break
            away = np.abs(np.r_[taken, fit.parameters[:, 0]] - frequency)
            away = np.minimum(away, self.steps - away)
            if away.min(initial=9) > 4 and gain**0.5 > np.sum(sizes / away[: len(taken)]):
                taken.append(frequency)
                sizes.append(gain**0.5)
        return np.array(taken)[:, None]


def _lattice_steps(u: Array, gaps: Array, rounding: float) -> int | None:
    """The steps of the lattice on which u lies, if there is one that can be transformed."""
    if not len(gaps):
        return None
    steps = round(1 / float(np.mean(gaps[gaps < 1.5 * gaps.min()])))
    is_near = np.abs(u - np.round(u * steps) / steps).max() <= min(
        2 * rounding + 1e-14, 0.1 / steps
    )
    return steps if is_near and steps <= max(_MOST_SPARSE * len(u), _MOST_STEPS) else None


def _nearly_lattice_steps(u: Array, gaps: Array) -> int | None:
    """The steps of a lattice that u nearly lies on, if there is one."""
    steps = round(1 / float(np.mean(gaps[gaps < 1.5 * np.median(gaps)])))
    return steps if np.abs(u * steps - np.round(u * steps)).max() < _JITTER else None
