"""Tones, which are proposed by an FFT of the residual."""

from __future__ import annotations

import math

import numpy as np

from .._common import plan
from .._common.lazy import fft
from .._common.types import Array
from .family import Columns, Family
from .fit import Fit
from .samples import Axis, Samples

_PADDING = 2  # with a parabola through the peak, that starts within a tenth of a bin
_MOST_SPARSE = 32  # places on the grid of the FFT for each sample


class Tones(Family):
    """The frequency in cycles over the span, and the damping in its inverse."""

    has_phase = True

    def __init__(self, samples: Samples, times: Axis, damped: bool) -> None:
        self.samples, self._u, m = samples, times.u, len(times.u)
        steps = round(1 / float(np.mean(times.gaps[times.gaps < 1.5 * times.gaps.min()])))
        off = np.abs(times.u - np.round(times.u * steps) / steps).max()
        self.is_periodic = steps <= _MOST_SPARSE * m and off <= min(
            2 * times.rounding + 1e-14, 0.1 / steps
        )
        if self.is_periodic:  # t lies on a lattice, on which higher frequencies are aliases
            self._u, self.limit = np.round(times.u * steps) / steps, steps / 2
        else:
            self.limit = min(0.5 / float(np.quantile(times.gaps, 0.25)), 4 * m)
            steps = math.ceil(8 * self.limit)
        self._steps, self.jitter = steps, 2 * self.limit * times.rounding + 1e-15 * self.limit
        self._is_even = self.is_periodic and np.array_equal(self._u, np.arange(m) / steps)
        highest = math.inf if self.is_periodic and samples.is_complex else self.limit
        lowest = -highest if samples.is_complex else min(0.05, highest / 2)
        self.low, self.high = np.array([[lowest, -10], [highest, 4 * self.limit]])[:, : 1 + damped]
        self._dampings = [0.0, *(4.0**n for n in range(1, 12) if damped and 4**n < self.limit)]

    def slopes(self) -> tuple[Array, Array]:
        return np.zeros(len(self.low), int), np.array([2j * np.pi, -1])[: len(self.low)]

    def scales(self, parameters: Array) -> Array:
        widths = 1 + np.abs(parameters[:, 1:]).sum(axis=1) / 4
        return np.outer(widths, [0.25, 1][: len(self.low)])

    def bytes_of_fit(self, size: int) -> float:
        is_factored = self._is_even and plan.factors_tones(self.samples.weights)
        return 0 if is_factored else super().bytes_of_fit(size)

    def columns(self, parameters: Array) -> Columns:
        exponents, samples = parameters @ self.slopes()[1], self.samples
        level = samples.fixed[0]  # the constant of a real y is a tone of the frequency 0
        if self._is_even and plan.factors_tones(samples.weights):
            return EvenColumns(exponents, level, samples.weights)
        return Columns(_waves(self._u, exponents, level), samples.weights)

    def _peaks(self, fit: Fit, damping: float) -> tuple[Array, Array]:
        """The frequencies and the gains of the peaks of the residual's spectrum, the best first."""
        weights, decay = self.samples.weights, np.exp(-damping * self._u) if damping else 1
        values = weights * decay * fit.residual
        if not self._is_even:  # each sample is shared between its two neighbours on the grid
            left, part = np.divmod(self._u * self._steps, 1)
            values, samples = np.zeros(self._steps + 2, values.dtype), values
            np.add.at(values, left.astype(int), samples * (1 - part))
            np.add.at(values, left.astype(int) + 1, samples * part)
        length = fft.next_fast_len(max(_PADDING * len(values), min(8 * len(values), 8192)), True)
        sizes = np.abs((fft.fft if self.samples.is_complex else fft.rfft)(values, length))
        around = np.pad(sizes, 1, "wrap" if self.samples.is_complex else "reflect")
        at = np.flatnonzero((sizes >= around[:-2]) & (sizes > around[2:]))
        before, top, after = around[at], sizes[at], around[at + 2]
        places = at + (after - before) / (2 * (2 * top - before - after))
        frequencies = (places - length * (at > length / 2)) * self._steps / length
        gains = top**2 * (2 - self.samples.is_complex) / max(np.sum(weights * decay**2), 1e-300)
        gains[np.abs(frequencies) > self.limit + 0.5] = 0
        best = np.argpartition(-gains, min(1000, len(gains) - 1))[:1000] if len(at) else at
        best = best[np.argsort(-gains[best])]
        return frequencies[best], gains[best]

    def candidates(self, fit: Fit, count: int) -> Array:
        found = [
            (gain, frequency, damping)
            for damping in self._dampings
            for frequency, gain in zip(*(a[:count] for a in self._peaks(fit, damping)), strict=True)
        ]
        best = np.array(sorted(found, reverse=True)[:count]).reshape(-1, 3)
        return best[:, 1 : 1 + len(self.low)]

    def obvious(self, fit: Fit, least_gain: float) -> Array:
        """Peaks well above the noise, far from all members, and above what stronger ones leak."""
        if len(self.low) > 1 or not self._is_even or self.samples.count < 0.9 * len(self._u):
            return fit.parameters[:0]
        frequencies, gains = self._peaks(fit, 0)
        taken, sizes = list[float](), list[float]()
        for frequency, gain in zip(frequencies, gains, strict=True):
            if gain < max(least_gain, gains[0] / 100):
                break
            away = np.abs(np.r_[taken, fit.parameters[:, 0]] - frequency)
            away = np.minimum(away, self._steps - away)
            if away.min(initial=9) > 4 and gain**0.5 > np.sum(sizes / away[: len(taken)]):
                taken.append(frequency)
                sizes.append(gain**0.5)
        return np.array(taken)[:, None]


def _waves(u: Array, exponents: Array, level: Array) -> Array:
    waves = np.exp(np.outer(u, exponents))
    return np.hstack([np.tile(level, (len(u), 1)), waves, u[:, None] * waves])


class EvenColumns(Columns):
    """The samples as the lines of a table. A tone is then a column times a row, and its product
    with u is two such, so that each product with U is one of small matrices."""

    def __init__(self, exponents: Array, level: Array, weights: Array) -> None:
        m, size = len(weights), len(exponents)
        width = math.isqrt(m) + 1
        down, across = np.arange(0, m, width) / (m - 1), np.arange(width) / (m - 1)
        self._weights, self._spare, self._size = weights, len(down) * width - m, size
        left, right = _waves(down, exponents, level), _waves(across, exponents, level**0)
        waves = slice(len(level), len(level) + size)
        self._left = np.hstack([left, left[:, waves]])
        self._right = np.hstack([right[:, : waves.stop], right[:, waves], right[:, waves.stop :]])
        excess = np.r_[weights, np.zeros(self._spare)] - 1
        odd = np.flatnonzero(excess)
        self._odd = Columns(_waves(odd / (m - 1), exponents, level), excess[odd])

    def _summed(self, terms: Array) -> Array:
        """Adds up the two terms of each derivative."""
        end = len(terms) - self._size
        sums = terms[:end].copy()
        sums[end - self._size :] += terms[end:]
        return sums

    def gram(self, conjugate: bool = True) -> Array:
        left, right = ((a.conj() if conjugate else a).T @ a for a in (self._left, self._right))
        return np.asarray(self._summed(self._summed(left * right).T).T + self._odd.gram(conjugate))

    def correlations(self, residual: Array) -> Array:
        table = np.r_[self._weights * residual, np.zeros(self._spare)].reshape(len(self._left), -1)
        if table.dtype.kind == "c":
            lines = table @ self._right.conj()
        else:
            lines = (table @ np.ascontiguousarray(self._right.conj()).view(float)).view(complex)
        return self._summed(np.sum(self._left.conj() * lines, axis=0))

    def times(self, z: Array) -> Array:
        table = self._left[:, : len(z)] * z @ self._right[:, : len(z)].T
        return np.asarray(table.ravel()[: len(self._weights)])
