"""The p-shrinkage iteration of the core (see analysis/relaxation.hpp), run in stages."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._common.system import require_memory
from .._common.types import Array
from .fourier_setup import FourierPair, Samples
from .operators import FilterBank, FiniteDifference, FourierSampling, fourier

_SINGLE = np.dtype(np.float32)
_SIGN_WEIGHT = 0.7  # of the constraint x >= 0, relative to the largest tap
_CHECKPOINT = 10  # iterations between changes of the penalty that follows a noise norm


@dataclass(frozen=True)
class Stage:
    """Nothing here depends on the scale of the data or of the filters."""

    power: float
    threshold: float  # in units of the RMS row of Omega x for the zero-filled x
    iterations: int
    step: float = 1.5
    penalty: float = math.inf  # on the misfit, in units of the filters' mean squared response


@dataclass(frozen=True)
class Setting:
    """What all relaxations of one call share."""

    threads: int
    nonneg: bool = False
    noise_norm: float | None = None
    advance: Callable[[int], None] = lambda _: None  # told of the iterations done

    def count_move(self, *_: object) -> bool:
        """A callback for the engine that never stops it."""
        self.advance(1)
        return False


class Relaxation:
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
        self.pair = FourierPair(M, FilterBank(Omega.image_shape, filters))
        self.samples = samples
        self._bank = self.pair.bank(_SINGLE)
        self._planes = self.pair.planes(samples.spectra).astype(_SINGLE)
        self._state = np.zeros(self._planes.size * len(filters), _SINGLE)
        self._start: tuple[float, Array, Array] | None = None
        self._penalty = 1.0

        power = np.maximum(self.pair.power - setting.nonneg * self.pair.power.min(), 0)
        energy = np.sum(power * np.abs(samples.spectra) ** 2)
        self._scale = math.sqrt(energy / Omega.shape[0]) or 1.0

    def copy(self) -> Relaxation:
        twin = copy.copy(self)
        twin._state = self._state.copy()
        return twin

    def resume(self, other: Relaxation) -> None:
        """Go on from where a relaxation with the same filters, and other samples, has got to."""
        if other._state.shape == self._state.shape and other.pair.is_real == self.pair.is_real:
            self._state, self._scale = other._state, other._scale
            self._penalty = other._penalty

    def run(self, stage: Stage) -> None:
        """With a noise norm, the penalty is not the stage's, but follows the misfit."""
        bound = self._setting.noise_norm
        if bound is None:
            self._iterate(stage)
            return
        if bound <= self.samples.unreachable:
            self._iterate(replace(stage, penalty=math.inf))
            return
        floor = self.samples.unreachable
        for _ in range(math.ceil(stage.iterations / _CHECKPOINT)):
            self._iterate(replace(stage, iterations=_CHECKPOINT, penalty=self._penalty))
            excess = leg(self.pair.misfit(self.samples, self.spectra()), floor) / leg(bound, floor)
            self._penalty = float(np.clip(self._penalty * np.clip(excess, 0.25, 4), 1e-3, 1e6))

    def images(self) -> Array:
        """One for each signal, in the units of the samples."""
        return self.pair.from_planes(self._planes, self.samples)

    def spectra(self) -> Array:
        return fourier(self.images(), self.pair.ndim)

    def _iterate(self, stage: Stage) -> None:
        if self._start is None or self._start[0] != stage.penalty:
            penalty = stage.penalty * self.pair.penalty_unit
            response, start = self.pair.filters(self.samples, penalty)
            planes = self.pair.planes(start)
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
        self._setting.advance(stage.iterations)


def leg(hypotenuse: float, other: float) -> float:
    """The third side of a right triangle."""
    return math.sqrt(max(hypotenuse - other, 0)) * math.sqrt(hypotenuse + other)
