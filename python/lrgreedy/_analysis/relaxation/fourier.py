"""The relaxation for Fourier samples and filters, whose iterations are the core's."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from ... import _core
from ..._common.system import require_memory
from ..._common.types import Array
from ..._common.waiting import tick
from ..._operators.public import FilterBank, FiniteDifference, FourierSampling, fourier
from ..estimate import from_real_signals
from ..noise import other_side
from ..setups.fourier import FourierSetup, Samples
from .stages import Relaxation, Stage, Target

_SINGLE = np.dtype(np.float32)
_SIGN_WEIGHT = 0.7  # of the constraint x >= 0, relative to the largest tap


@dataclass(frozen=True)
class Setting:
    """What all relaxations of one call share."""

    threads: int
    nonneg: bool = False
    noise_norm: float | None = None


class FourierRelaxation(Relaxation):
    checkpoint = 10

    def __init__(
        self, M: FourierSampling, Omega: FilterBank, samples: Samples, setting: Setting
    ) -> None:
        self.Omega, self._setting = Omega, setting
        self._group = len(Omega.filters) if isinstance(Omega, FiniteDifference) else 1
        filters = list(Omega.filters)
        if setting.nonneg:
            largest = max(np.abs(taps).max() for taps in filters)
            filters.append(np.full((1,) * M.mask.ndim, _SIGN_WEIGHT * largest))
        require_memory(samples.spectra.size * (32 * len(filters) + 128), "this image")
        self.setup = FourierSetup(M, FilterBank(Omega.image_shape, filters))
        self.samples = replace(samples, setup=self.setup)
        self._bank = self.setup.bank(_SINGLE)
        self._planes = self.setup.planes(samples.spectra).astype(_SINGLE)
        self._state = np.zeros(self._planes.size * len(filters), _SINGLE)
        self._start: tuple[float, Array, Array] | None = None
        is_exact = setting.noise_norm is not None and setting.noise_norm <= samples.unreachable
        self._penalty = math.inf if is_exact else 1.0

        power = np.maximum(self.setup.power - setting.nonneg * self.setup.power.min(), 0)
        energy = np.sum(power * np.abs(samples.spectra) ** 2)
        self._scale = math.sqrt(energy / Omega.shape[0]) or 1.0

    def copy(self) -> FourierRelaxation:
        twin = copy.copy(self)
        twin._state = self._state.copy()
        return twin

    def resume(self, other: FourierRelaxation) -> None:
        """Go on from where a relaxation with the same filters, and other samples, has got to."""
        if other._state.shape == self._state.shape and other.setup.is_real == self.setup.is_real:
            self._state, self._scale = other._state, other._scale
            self._penalty = other._penalty

    def advance(self, *stages: Stage) -> FourierRelaxation:
        """With a noise norm, the penalty is not the stage's, but follows the misfit."""
        bound = self._setting.noise_norm
        for stage in stages:
            if bound is not None and bound > self.samples.unreachable:
                self.run(stage, Target(noise_norm=bound))
            else:
                self._iterate(stage)
        return self

    def images(self) -> Array:
        """One for each signal, in the units of the samples."""
        planes = self._planes.astype(np.float64)
        if self.setup.is_real:
            return from_real_signals(planes, self.samples.spectra)
        return np.asarray(planes[:, 0] + 1j * planes[:, 1])

    def spectra(self) -> Array:
        return fourier(self.images(), self.setup.ndim)

    def _follow(self, stage: Stage, target: Target) -> None:
        floor, misfit = self.samples.unreachable, self.samples.misfit(self.spectra())
        excess = other_side(misfit, floor) / other_side(target.noise_norm or 0, floor)
        self._penalty = float(np.clip(self._penalty * np.clip(excess, 0.25, 4), 1e-3, 1e6))

    def _iterate(self, stage: Stage) -> None:
        stage = stage if self._setting.noise_norm is None else replace(stage, penalty=self._penalty)
        if self._start is None or self._start[0] != stage.penalty:
            penalty = stage.penalty * self.setup.penalty_unit
            response, start = self.samples.filters(penalty)
            planes = self.setup.planes(start)
            self._start = stage.penalty, response.astype(_SINGLE), planes.astype(_SINGLE)
        self._planes = self._start[2].copy()
        options = _core.RelaxationOptions(
            stage.threshold * self._scale,
            stage.power,
            stage.step,
            self._group,
            stage.iterations,
            self._setting.nonneg,
        )
        self._bank.relax(self._start[1], self._state, self._planes, options, self._setting.threads)
        tick(stage.iterations)
