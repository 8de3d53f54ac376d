"""Analysis with a sampled DFT and circular filters, where every solve is a division by frequency.

With L the summed squared response of the filters, w the number of samples that tell of a frequency
and Y their mean, the x that minimises |Omega x - z|^2 + penalty |y - M x|^2 has the spectrum

    X = (penalty w Y + DFT(Omega* z)) / (L + penalty w)

Without noise the penalty is infinite, and X = Y wherever w > 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import norm, real_dtype
from .._common.goal import Goal
from .._common.types import Array
from .estimate import Estimate, Run, as_real_signals, from_real_signals, require_consistent, unit_of
from .operators import FilterBank, FourierSampling, fourier


def mirrored(spectra: Array, ndim: int) -> Array:
    """The values at the negated frequencies, over the last `ndim` axes."""
    axes = tuple(range(-ndim, 0))
    return np.roll(np.flip(spectra, axes), 1, axes)


@dataclass(frozen=True)
class Samples:
    """One signal, or the coils of one, divided by `unit`."""

    spectra: Array  # Y, and 0 where w is
    unit: float
    unreachable: float  # the least |y - M x|: a real image has a symmetric spectrum
    precision: float  # of the numbers that were given

    def require_reachable(self, y: Array, noise_norm: float | None, dtype: np.dtype[Any]) -> None:
        cause = "with real=True, opposite frequencies must be conjugates"
        require_consistent(self.unreachable, y, noise_norm, dtype, cause)


class FourierPair:
    kind = "Fourier"

    def __init__(self, M: FourierSampling, Omega: FilterBank) -> None:
        self.M, self.Omega = M, Omega
        self.shape, self.ndim = M.image_shape, M.mask.ndim
        self.weights = (np.fft.ifftshift(M.mask) if M.centered else M.mask).astype(np.float64)
        if M.real:
            self.weights = (self.weights + mirrored(self.weights, self.ndim)) / 2
        symmetric = np.array_equal(self.weights, mirrored(self.weights, self.ndim))
        # Real and imaginary parts then do not mix, and the engine can be a real one.
        self.is_real = symmetric and Omega.dtype.kind != "c"

        self.filter_unit = unit_of(np.concatenate([taps.ravel() for taps in Omega.filters]))
        self.power: Array = np.zeros(self.shape)
        for taps in Omega.filters:
            response = np.fft.fftn(taps / self.filter_unit, self.shape, range(self.ndim))
            self.power += np.abs(response) ** 2
        self.power[self.power <= (16 * np.finfo(float).eps) ** 2 * self.power.max()] = 0
        self.penalty_unit = float(self.power.mean()) or 1.0
        self._require_determined()

    def operators(self) -> tuple[Any, Any]:
        return self.M, self.Omega

    def _require_determined(self) -> None:
        blind = np.argwhere((self.power == 0) & (self.weights == 0))
        if len(blind) == 0:
            return
        message = "M and Omega have a common null vector: the mask lacks frequency "
        if blind[0].any():
            raise ValueError(f"{message}{tuple(blind[0].tolist())}, to which no filter responds")
        message += "zero, so the mean of the image is not determined"
        if self.M.centered and self.M.mask.flat[0]:
            message += "; the mask looks uncentred (FFT order), so pass centered=False"
        elif not self.M.centered and np.fft.ifftshift(self.M.mask).flat[0]:
            message += (
                "; the mask looks centred, so pass centered=True, or ifftshift the mask and y"
            )
        raise ValueError(message)

    def samples(self, y: Array, dtype: np.dtype[Any]) -> Samples:
        """For y with one row for each signal."""
        unit = unit_of(y)
        scaled = y.astype(np.complex128) / unit
        filled = fourier(self.M._backward(scaled).reshape(-1, *self.shape), self.ndim)
        spectra = filled * inverse_where_positive(self.weights)
        unreachable = 0.0
        if self.M.real:
            images = fourier(spectra, self.ndim, inverse=True).real
            unreachable = float(norm((scaled - self.M._forward(images)).ravel())) * unit
        return Samples(spectra, unit, unreachable, float(np.finfo(dtype).eps))

    def filters(self, samples: Samples, penalty: float) -> tuple[Array, Array]:
        """The response of S, and the spectra of x0."""
        if penalty == math.inf:
            return inverse_where_positive(self.power) * (self.weights == 0), samples.spectra
        response = 1 / (self.power + penalty * self.weights)
        return response, penalty * self.weights * response * samples.spectra

    def planes(self, spectra: Array) -> Array:
        """Images as the core takes them."""
        images = self.images(spectra)
        if self.is_real:
            return as_real_signals(images)
        return np.stack([images.real, images.imag], axis=1)

    def from_planes(self, planes: Array, samples: Samples) -> Array:
        planes = planes.astype(np.float64)
        if self.is_real:
            return from_real_signals(planes, samples.spectra)
        return np.asarray(planes[:, 0] + 1j * planes[:, 1])

    def images(self, spectra: Array) -> Array:
        images = fourier(spectra, self.ndim, inverse=True)
        return images.real if self.M.real else images

    def engine_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return real_dtype(dtype) if self.is_real else np.result_type(dtype, np.complex64)

    def bank(self, dtype: np.dtype[Any]) -> _core.FilterBank:
        taps = self.Omega._taps()
        return _core.FilterBank(
            self.shape,
            len(self.Omega.filters),
            np.array([block for block, _, _ in taps], np.intp),
            np.array([np.ravel_multi_index(shift, self.shape) for _, shift, _ in taps], np.intp),
            np.array([w / self.filter_unit for _, _, w in taps], self.engine_dtype(dtype)),
        )

    def misfit(self, samples: Samples, spectra: Array) -> float:
        reachable = np.sqrt(np.sum(self.weights * np.abs(spectra - samples.spectra) ** 2))
        return math.hypot(reachable * samples.unit, samples.unreachable)

    def solve(self, samples: Samples, goal: Goal, run: Run, penalty: float = math.inf) -> Estimate:
        """One run of the engine. `penalty` is for filters whose largest tap is near 1."""
        response, start = self.filters(samples, penalty)
        arrays = [response, self.planes(start), np.empty(0), np.empty(0)]
        if penalty < math.inf:
            root = np.sqrt(penalty * self.weights) * response
            arrays[2:] = root, self.planes(-root * self.power * samples.spectra)
        unit = samples.unit * self.filter_unit
        coarseness = max(samples.precision / np.finfo(run.dtype).eps / 8, 1)
        solution = self.bank(run.dtype).solve(
            arrays,
            float(norm(start.ravel()) * coarseness),
            goal.in_units(unit).options(),
            run.threads,
            run.in_units(unit),
        )
        freed = solution["support"]
        values = solution["coef"].reshape(len(freed), len(solution["rss"])).T
        values = from_real_signals(values, start)
        z = np.zeros((len(start), self.Omega.shape[0]), np.result_type(values, np.float64))
        z[:, freed] = values
        spread = self.Omega._backward(z).reshape(start.shape) / self.filter_unit
        spectra = start + response * fourier(spread, self.ndim)
        x = self.images(spectra) * samples.unit
        return Estimate.of(solution, unit, x, self.Omega._forward(x), self.misfit(samples, spectra))


@dataclass(frozen=True)
class Sampled:
    """A pair with its samples, as `solve_at_checkpoints` takes it."""

    pair: FourierPair
    samples: Samples

    @property
    def penalty_unit(self) -> float:
        return self.pair.penalty_unit

    def first_misfit(self, penalty: float) -> float:
        return self.pair.misfit(self.samples, self.pair.filters(self.samples, penalty)[1])

    def solve(self, goal: Goal, run: Run, penalty: float = math.inf) -> Estimate:
        return self.pair.solve(self.samples, goal, run, penalty)


def inverse_where_positive(values: Array) -> Array:
    """And 0 elsewhere."""
    return np.asarray(np.divide(1, values, out=np.zeros(values.shape), where=values > 0))
