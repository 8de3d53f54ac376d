"""Chooses a prior and its weight by how well they predict samples that they have not seen."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..._analysis.relaxation.fourier import FourierRelaxation, Setting
from ..._analysis.relaxation.stages import Stage
from ..._analysis.setups.fourier import Samples
from ..._common.types import Array
from ..._operators.public import FilterBank, FourierSampling, mirrored
from ..kspace.masks import calibration_block, full_axes, radii

_HELD_SHARE = 0.08
_PROTECTED_SHARE = 0.05  # of the samples, at the lowest frequencies: nothing could predict them
_LEAST_HELD = 16
_WORTHWHILE = 0.98


def cosine_bank(shape: tuple[int, ...], *, wide: bool) -> FilterBank:
    """The local cosines but the constant, which with it form a tight frame."""
    side = {1: 8, 2: 4 if wide else 3, 3: 2}[len(shape)]
    bases = []
    for size in (min(side, length) for length in shape):
        waves = np.cos(np.outer(np.arange(size), np.arange(size) + 0.5) * np.pi / size).round(15)
        bases.append(waves / np.linalg.norm(waves, axis=1, keepdims=True))
    filters = [functools.reduce(np.multiply.outer, waves) for waves in itertools.product(*bases)]
    return FilterBank(shape, filters[1:])


def held_beside_block(mask: Array, centered: bool) -> Array:
    """Samples to hold out that leave the calibration block whole."""
    known = np.fft.ifftshift(mask) if centered else mask
    held = _held(known, radii(known.shape)) & known
    held[np.ix_(*calibration_block(known, 24))] = False
    if full := full_axes(known):
        held &= held.all(full, keepdims=True)
    return np.fft.fftshift(held) if centered else held


def _held(known: Array, power: Array) -> Array:
    """Samples go missing as the real ones do: in whole lines, if the mask is one of lines."""
    shape, full = known.shape, full_axes(known)
    along = full if len(full) < len(shape) else ()
    power, known = power.min(along, keepdims=True), np.asarray(known.any(along, keepdims=True))
    draws = np.random.default_rng(0).random(power.shape)
    draws = np.maximum(draws, mirrored(draws, len(shape)))
    free = power > np.quantile(power[known], _PROTECTED_SHARE)
    bar = _HELD_SHARE**0.5
    if along and (free & known).any():  # of few lines, chance might hold none
        bar = np.nextafter(np.quantile(draws[free & known], _HELD_SHARE), 1)
    held = (draws < bar) & free
    return np.broadcast_to(held & mirrored(held, len(shape)), shape).copy()


class Split:
    """The samples, less some that are held out. Opposite frequencies stay together."""

    def __init__(self, samples: Samples, setting: Setting) -> None:
        setup = samples.setup
        held = _held(setup.weights > 0, setup.power)
        if np.count_nonzero(held * setup.weights) < _LEAST_HELD:
            held[...] = False
        self._weights = held * setup.weights * setup.power  # fine detail counts as much as the rest
        self._spectra = samples.spectra
        self.can_judge = bool(held.any())

        M = setup.M
        mask = M.mask & ~(np.fft.fftshift(held) if M.centered else held)
        self.M = FourierSampling(mask, real=M.real, centered=M.centered)
        share = math.sqrt(self.M.shape[0] / M.shape[0])
        self.samples = replace(
            samples, spectra=samples.spectra * ~held, unreachable=samples.unreachable * share
        )
        bound = setting.noise_norm
        self.setting = replace(setting, noise_norm=None if bound is None else bound * share)

    def relaxation(self, Omega: FilterBank) -> FourierRelaxation:
        return FourierRelaxation(self.M, Omega, self.samples, self.setting)

    def error(self, spectra: Array) -> float:
        return float(np.sum(self._weights * np.abs(spectra - self._spectra) ** 2))


@dataclass(frozen=True)
class Trial:
    relaxation: FourierRelaxation
    stage: Stage
    error: float


def _lower_power(stage: Stage) -> Stage | None:
    return replace(stage, power=stage.power - 0.5, step=1.2) if stage.power > 0 else None


def _lower_threshold(stage: Stage) -> Stage | None:
    return replace(stage, threshold=stage.threshold / 2.5) if stage.threshold > 0.05 else None


def _lower_penalty(stage: Stage) -> Stage | None:
    return replace(stage, penalty=min(stage.penalty / 3, 3)) if stage.penalty > 0.03 else None


def attempt(split: Split, relaxation: FourierRelaxation, *stages: Stage) -> Trial:
    return Trial(relaxation, stages[-1], split.error(relaxation.advance(*stages).spectra()))


def climb(split: Split, best: Trial, iterations: int) -> Trial:
    """Tries one change at a time, for so many iterations, until none lowers the error."""
    if not split.can_judge:
        return best
    changes = [_lower_power, _lower_threshold]
    if split.setting.noise_norm is None:
        changes.append(_lower_penalty)
    failures = 0
    for change in itertools.cycle(changes):
        stage = change(replace(best.stage, iterations=iterations))
        trial = None if stage is None else attempt(split, best.relaxation.copy(), stage)
        if trial is not None and trial.error < _WORTHWHILE * best.error:
            best, failures = trial, 0
        elif (failures := failures + 1) == len(changes):
            break
    return best
