"""Periodic signals that are no sinusoids: each tone is a Fourier series of a few harmonics.

The sum of the periodogram over the harmonics proposes periods, and exact least squares ranks them.
All frequencies then move together by Gauss and Newton's method, with the amplitudes solved out.
"""

from __future__ import annotations

import math

import numpy as np

from .._common.deadline import Deadline
from .._common.errors import ModelWarning, warn
from .._common.types import Array
from .._common.waiting import tick
from .aliases import DISTINCT
from .column_fit import inverse_of
from .periodogram import exact_gains, maxima
from .tones import Tones

_PROPOSED, _REFINED = 60, 4  # periods that are ranked exactly, and that then move
_STEPS, _HALVINGS = 20, 4
_FAINT = 0.2  # of the largest harmonic. A fundamental below that suggests a multiple of the period
_FAINT_CHARGE = 10  # in the score, which is about what its spare harmonics can gain from noise


class SeriesFit:
    """The least-squares fit of given fundamentals, in cycles over the span."""

    def __init__(self, tones: Tones, cycles: Array) -> None:
        samples, self.tones = tones.samples, tones
        self.cycles = np.clip(cycles, tones.low[0], tones.high[0])
        self._orders = np.arange(1, tones.harmonics + 1)
        self._waves = np.exp(
            2j * np.pi * tones.u[:, None, None] * np.outer(self.cycles, self._orders)
        )
        flat = self._waves.reshape(len(tones.u), -1)
        self._columns = np.hstack([flat, 1j * flat, samples.fixed])
        rows = self._real(self._columns)
        z = np.linalg.lstsq(rows, self._real(samples.y[:, None])[:, 0], rcond=1e-9)[0]
        count = flat.shape[1]
        self.amplitudes = (z[:count] + 1j * z[count : 2 * count]).reshape(
            len(cycles), tones.harmonics
        )
        self.level = samples.fixed @ z[2 * count :]
        model = self._columns @ z
        self.model = model if samples.is_complex else model.real
        self.rss = samples.energy(samples.y - self.model)
        self.variance = self.rss / max(samples.numbers - len(z) - len(cycles), 1)

    def _real(self, columns: Array) -> Array:
        """The weighted rows of the real problem."""
        samples = self.tones.samples
        columns = columns * np.sqrt(samples.weights)[:, None]
        return np.vstack([columns.real, columns.imag]) if samples.is_complex else columns.real

    def _linearised(self) -> tuple[Array, Array]:
        """The Jacobian, with the frequencies first, and the inverse of its Gram matrix."""
        slopes = np.sum(self._waves * self.amplitudes * self._orders, axis=2)
        jacobian = self._real(
            np.hstack([2j * np.pi * self.tones.u[:, None] * slopes, self._columns])
        )
        gram = jacobian.T @ jacobian
        return jacobian, inverse_of(gram, gram.diagonal())

    def moved(self) -> SeriesFit:
        fit, samples = self, self.tones.samples
        for _ in range(_STEPS):
            jacobian, inverse = fit._linearised()
            step = inverse[: len(fit.cycles)] @ (
                jacobian.T @ fit._real((samples.y - fit.model)[:, None])[:, 0]
            )
            trials = (SeriesFit(fit.tones, fit.cycles + step / 2**n) for n in range(_HALVINGS))
            before, fit = fit, next((each for each in trials if each.rss < fit.rss), fit)
            if before.rss - fit.rss <= fit.variance / 100:
                break
        return fit

    def deviations(self) -> tuple[Array, Array]:
        """Of the frequencies, and of the sizes of the fundamentals."""
        inverse, size = self._linearised()[1] * self.variance, len(self.cycles)
        places: Array = (
            size + self.tones.harmonics * np.arange(size)[:, None] + [0, self.amplitudes.size]
        )
        angles = np.angle(self.amplitudes[:, 0])
        along = np.c_[np.cos(angles), np.sin(angles)]
        of_sizes = np.einsum(
            "ki,kij,kj->k", along, inverse[places[:, :, None], places[:, None]], along
        )
        return np.sqrt(np.abs(inverse.diagonal()[:size])), np.sqrt(np.abs(of_sizes))

    def score(self) -> float:
        """Twice the negative log posterior, but for the price of the size."""
        samples, sizes = self.tones.samples, np.abs(self.amplitudes)
        faint = np.count_nonzero(sizes[:, 0] < _FAINT * sizes.max(axis=1, initial=0))
        misfit = samples.misfit(self.rss)
        return float(misfit + self.tones.charge(self.cycles[:, None]) + _FAINT_CHARGE * faint)


def search(tones: Tones, k: int | None, deadline: Deadline) -> tuple[SeriesFit, list[SeriesFit]]:
    """Forward selection. It also gives the other fits that were tried for the last tone."""
    samples, each = tones.samples, 1 + 2 * tones.harmonics
    most = (samples.numbers - samples.fixed.shape[1] - 1) // each
    if (wanted := 1 if k is None else k) > most:
        raise ValueError(
            f"there are too few samples for k={wanted} with {tones.harmonics} harmonics: y has "
            f"{samples.numbers} real numbers, and each tone has {each} unknowns"
        )
    fit, rivals = SeriesFit(tones, np.empty(0)), list[SeriesFit]()
    price = (2 + each) * math.log(samples.count)  # BIC's, and the choice of a place
    while len(fit.cycles) < (2 * most // 3 if k is None else k) and fit.rss > samples.rounding:
        if len(fit.cycles) and deadline.cuts_short():
            break
        trials = [SeriesFit(tones, np.append(fit.cycles, start)).moved() for start in _starts(fit)]
        trials.sort(key=SeriesFit.score)
        tick()
        left = max(samples.numbers - each * (len(fit.cycles) + 1), 1)
        if not trials or (
            k is None and trials[0].score() > fit.score() - price * samples.numbers / left
        ):
            break
        fit, *rivals = trials
    return SeriesFit(tones, np.sort(fit.cycles)), rivals


def warn_of_shared_harmonics(fit: SeriesFit) -> None:
    lines = np.outer(fit.cycles, np.arange(1, fit.tones.harmonics + 1))
    gaps = np.abs(lines[:, None, :, None] - lines[:, None]).min(axis=(2, 3), initial=np.inf)
    if len(pairs := np.argwhere(np.triu(gaps < DISTINCT, 1))):
        message = (
            f"tones {pairs[0].tolist()} share a harmonic, so their amplitudes mean little: "
            "they may be one tone with more `harmonics`"
        )
        warn(ModelWarning(message))


def _starts(fit: SeriesFit) -> Array:
    tones, samples = fit.tones, fit.tones.samples
    residual = samples.y - fit.model
    sizes, length = tones.spectrum(samples.weights * residual)
    reach = min(math.ceil(tones.limit * length / tones.steps) + 2, len(sizes))
    places = np.arange(len(sizes) if samples.is_complex else reach)
    summed = np.zeros(len(sizes))
    for order in range(1, tones.harmonics + 1):
        at = places * order % length
        summed[places] += sizes[at if samples.is_complex else np.minimum(at, length - at)] ** 2
    proposed = [maxima(each, length, tones.steps, tones.band)[0] for each in (summed, sizes)]
    cycles = np.concatenate([each[: _PROPOSED // 2] for each in proposed])
    gains = exact_gains(tones.u, residual, samples.weights, cycles, tones.harmonics)
    chosen: list[float] = []
    for start in cycles[np.argsort(-gains)]:
        if len(chosen) < _REFINED and all(
            abs(start - other) > 1 / tones.harmonics for other in chosen
        ):
            chosen.append(start)
    return np.array(chosen)
