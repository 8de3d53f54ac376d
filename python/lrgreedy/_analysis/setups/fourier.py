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

from ... import _core
from ..._common.arrays import inverse_where_positive, norm, real_dtype, unit_of, wide_dtype
from ..._common.errors import ArgumentError
from ..._common.goal import Goal
from ..._common.types import Array
from ..._operators.filters import power_of
from ..._operators.public import FilterBank, FourierSampling, fourier, mirrored
from ..estimate import Estimate, Run, as_real_signals, from_real_signals
from ..noise import solve_at_checkpoints
from .setup import Problem, Setup


class FourierSetup(Setup):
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
        self.power = power_of(Omega, self.filter_unit)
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
            message += "; the mask looks uncentred (FFT order), so pass `centered=False`"
        elif not self.M.centered and np.fft.ifftshift(self.M.mask).flat[0]:
            message += (
                "; the mask looks centred, so pass `centered=True`, or ifftshift the mask and y"
            )
        raise ArgumentError(message)

    def bind(self, y: Array, dtype: np.dtype[Any]) -> Samples:
        """y may have a row for each of several signals, which then share their freed rows."""
        unit = unit_of(y)
        scaled = np.atleast_2d(y).astype(np.complex128) / unit
        filled = fourier(self.M._backward(scaled).reshape(-1, *self.shape), self.ndim)
        spectra = filled * inverse_where_positive(self.weights)
        unreachable, size = 0.0, float(norm(y.ravel()))
        if self.M.real:
            images = fourier(spectra, self.ndim, inverse=True).real
            unreachable = float(norm((scaled - self.M._forward(images)).ravel())) * unit
        return Samples(self, spectra, unit, unreachable, size, float(np.finfo(dtype).eps))

    def planes(self, spectra: Array) -> Array:
        """Images as the core takes them."""
        images = self.images(spectra)
        if self.is_real:
            return as_real_signals(images)
        return np.stack([images.real, images.imag], axis=1)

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


@dataclass
class Samples(Problem):
    """One signal, or the coils of one, divided by `unit`."""

    setup: FourierSetup
    spectra: Array  # Y, and 0 where w is
    unit: float
    unreachable: float
    size: float
    precision: float
    constraint = "with `real=True`, opposite frequencies must be conjugates"

    @property
    def penalty_unit(self) -> float:
        return self.setup.penalty_unit

    def filters(self, penalty: float) -> tuple[Array, Array]:
        """The response of S, and the spectra of x0."""
        power, weights = self.setup.power, self.setup.weights
        if penalty == math.inf:
            return inverse_where_positive(power) * (weights == 0), self.spectra
        response = 1 / (power + penalty * weights)
        return response, penalty * weights * response * self.spectra

    def misfit(self, spectra: Array) -> float:
        reachable = np.sqrt(np.sum(self.setup.weights * np.abs(spectra - self.spectra) ** 2))
        return math.hypot(reachable * self.unit, self.unreachable)

    def first_misfit(self, penalty: float) -> float:
        return self.misfit(self.filters(penalty)[1])

    def pursue_within(self, noise_norm: float, goal: Goal, run: Run) -> Estimate:
        return solve_at_checkpoints(self, goal, noise_norm, run)

    def pursue(self, goal: Goal, run: Run, penalty: float = math.inf) -> Estimate:
        """`penalty` is for filters whose largest tap is near 1."""
        setup, Omega, (response, start) = self.setup, self.setup.Omega, self.filters(penalty)
        arrays = [response, setup.planes(start), np.empty(0), np.empty(0)]
        if penalty < math.inf:
            root = np.sqrt(penalty * setup.weights) * response
            arrays[2:] = root, setup.planes(-root * setup.power * self.spectra)
        unit = self.unit * setup.filter_unit
        coarseness = max(self.precision / np.finfo(run.dtype).eps / 8, 1)
        magnitude = float(norm(start.ravel()) * coarseness)
        solution = setup.bank(run.dtype).solve(arrays, magnitude, *run.arguments(goal, unit))
        freed = solution["support"]
        values = solution["coef"].reshape(len(freed), len(solution["rss"])).T
        values = from_real_signals(values, start)
        z = np.zeros((len(start), Omega.shape[0]), wide_dtype(values))
        z[:, freed] = values
        spread = Omega._backward(z).reshape(start.shape) / setup.filter_unit
        spectra = start + response * fourier(spread, setup.ndim)
        x = setup.images(spectra) * self.unit
        return Estimate.of(solution, unit, x, Omega._forward(x), self.misfit(spectra))
