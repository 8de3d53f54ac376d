"""The methods of `reconstruct` that know nothing of coils but that they share their edges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from ..._analysis.estimate import Estimate, Run
from ..._analysis.noise import other_side
from ..._analysis.relaxation.edges import Edges, exact_fit, find_edges
from ..._analysis.relaxation.fourier import FourierRelaxation, Setting
from ..._analysis.relaxation.stages import Stage
from ..._analysis.runs import RULES, size_within_memory
from ..._analysis.setups.fourier import FourierSetup, Samples
from ..._common.goal import Goal
from ..._common.types import Array
from ..._common.waiting import tick
from ..._operators.public import fourier
from .held_out import Split, Trial, attempt, climb, cosine_bank

Method: TypeAlias = Literal[
    "auto", "gap", "gals", "galsr", "igals", "tv", "relaxed", "dct", "sense", "zero-filled"
]
METHODS: tuple[str, ...] = get_args(Method)

_DOUBLE = np.dtype(np.float64)
_TV = Stage(1, 2, 100, 1.7), Stage(1, 0.5, 200, 1.7)
_COSINE_ITERATIONS = 12
_DIFFERENCE_ITERATIONS = 40
_NOISE_OVER_MEDIAN = 3  # complex Gaussian noise passes this once in 500 samples
_PROJECTIONS = 200


@dataclass(frozen=True)
class Outcome:
    method: str
    spectra: Array  # in the units of the samples
    freed: Array | None = None


@dataclass(frozen=True)
class Imaging:
    """The filters of the samples' set-up are finite differences."""

    samples: Samples
    setting: Setting

    @property
    def setup(self) -> FourierSetup:
        return self.samples.setup

    def run(self, method: str, k: int | None) -> Outcome:
        if method in RULES:
            return self.greedy(method, k)
        if method == "auto":
            return self.auto()
        if method == "zero-filled":
            return Outcome(method, self.samples.spectra)
        if method == "tv":
            relaxation = FourierRelaxation(
                self.setup.M, self.setup.Omega, self.samples, self.setting
            )
            patience = min(max(2**16 // self.samples.spectra.size, 1), 8)  # small images are cheap
            stages = (replace(stage, iterations=patience * stage.iterations) for stage in _TV)
            return Outcome(method, relaxation.advance(*stages).spectra())
        split = Split(self.samples, self.setting)
        if method == "dct":
            best = climb(split, self._first_cosines(split), _COSINE_ITERATIONS)
        else:
            best = self._tuned_differences(split, find_edges(self.samples, self.setting))
        return Outcome(method, self._with_all_samples(best))

    def greedy(self, method: str, k: int | None) -> Outcome:
        size = size_within_memory(self.setup, k, self.setup.Omega.shape[0], _DOUBLE)
        edges, goal = find_edges(self.samples, self.setting), Goal(RULES[method], size)
        goal = edges.goal(goal.rule) if k is None else replace(goal, init=edges.start(goal, 1))
        run = Run(_DOUBLE, self.setting.threads, _count_move)
        return self._outcome(method, self.samples.solve(goal, run, self.setting.noise_norm))

    def auto(self) -> Outcome:
        if self.setting.noise_norm is None and self.setup.weights.all():
            return self.run("zero-filled", None)
        edges = find_edges(self.samples, replace(self.setting, noise_norm=None))
        if edges.promise_exact_fit and (exact := exact_fit(self.samples, edges, self.setting)):
            return self._outcome("galsr", exact)
        split = Split(self.samples, self.setting)
        cosines = self._first_cosines(split)
        cosines = climb(split, cosines, _COSINE_ITERATIONS)
        differences = self._tuned_differences(split, edges)
        if cosines.error < differences.error:
            return Outcome("dct", self._with_all_samples(cosines))
        method = "tv" if differences.stage.power == 1 else "relaxed"
        return Outcome(method, self._with_all_samples(differences))

    def _outcome(self, method: str, fit: Estimate) -> Outcome:
        return Outcome(method, fourier(fit.x / self.samples.unit, self.setup.ndim), fit.freed)

    def _first_cosines(self, split: Split) -> Trial:
        planes = len(self.samples.spectra) * (1 if self.setup.M.real else 2)
        bank = cosine_bank(self.setup.shape, wide=planes * self.setup.weights.size <= 2**18)
        return attempt(split, split.relaxation(bank), Stage(1, 0.5, 2 * _COSINE_ITERATIONS))

    def _tuned_differences(self, split: Split, edges: Edges) -> Trial:
        relaxation = split.relaxation(self.setup.Omega)
        if edges.are_few:
            relaxation.resume(edges.relaxation)
            first = attempt(split, relaxation, Stage(0, 0.5, _DIFFERENCE_ITERATIONS, 1))
        else:
            warming = Stage(1, 2, _DIFFERENCE_ITERATIONS, 1.7)
            first = attempt(split, relaxation, warming, Stage(1, 0.5, _DIFFERENCE_ITERATIONS))
        return climb(split, first, _DIFFERENCE_ITERATIONS)

    def _with_all_samples(self, trial: Trial) -> Array:
        relaxation = FourierRelaxation(
            self.setup.M, trial.relaxation.Omega, self.samples, self.setting
        )
        relaxation.resume(trial.relaxation)
        relaxation.advance(replace(trial.stage, iterations=2 * trial.stage.iterations))
        if self.setting.noise_norm is not None:
            return relaxation.spectra()
        return self._less_only_noise(relaxation.spectra())

    def _less_only_noise(self, spectra: Array) -> Array:
        """Noise is alike at all frequencies, so a misfit far above the median is lost signal."""
        known = self.setup.weights > 0
        misfit = (spectra - self.samples.spectra)[:, known]
        sizes = np.abs(misfit) * np.sqrt(self.setup.weights[known])
        most = _NOISE_OVER_MEDIAN * np.median(sizes, axis=1, keepdims=True)
        spectra[:, known] -= misfit * (1 - most / np.maximum(sizes, most + 1e-300))
        return spectra

    def feasible_images(self, spectra: Array) -> Array:
        """The iterations meet the constraints only in the limit, so this projects on them."""
        images = self.setup.images(self._within_bound(spectra))
        if not self.setting.nonneg:
            return images
        for _ in range(_PROJECTIONS if self.setting.noise_norm is not None else 0):
            spectra = fourier(np.maximum(images, 0), self.setup.ndim)
            if (moved := self._within_bound(spectra)) is spectra:
                break
            images = self.setup.images(spectra + 1.9 * (moved - spectra))
        return np.maximum(images, 0)

    def _within_bound(self, spectra: Array) -> Array:
        bound, floor = self.setting.noise_norm, self.samples.unreachable
        misfit = self.samples.misfit(spectra)
        if bound is None or misfit <= max(bound, floor):
            return spectra
        kept = 0.9999 * other_side(bound, floor) / other_side(misfit, floor)
        known = self.samples.spectra
        return np.where(self.setup.weights > 0, known + kept * (spectra - known), spectra)


def _count_move(*_: object) -> bool:
    tick()
    return False
