"""The methods of `reconstruct`, from samples to the spectrum of each coil."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ._analysis_solve import RULES, size_within_memory, solve_fourier
from ._coils import CoilModel
from ._edges import Edges, find_edges, most_rows, relaxed_start
from ._fourier_pair import FourierPair, Samples
from ._held_out import Split, Trial, cosine_bank, tune
from ._operators import fourier
from ._pair import Estimate, Run
from ._problem import Goal
from ._relaxation import Relaxation, Setting, Stage, leg
from ._typing import Array

METHODS = ("auto", *RULES, "tv", "dct", "sense", "zero-filled")

_DOUBLE = np.dtype(np.float64)
_TV = Stage(1, 2, 100, 1.7), Stage(1, 0.5, 200, 1.7)
_FINAL_ITERATIONS = 30
_PROJECTIONS = 200
_AS_GOOD_AS_EXACT = 1e-9  # of the energy of Omega x


@dataclass(frozen=True)
class Outcome:
    method: str
    spectra: Array  # in the units of the samples
    freed: Array | None = None


@dataclass(frozen=True)
class Imaging:
    """`pair` has finite differences for its filters."""

    pair: FourierPair
    samples: Samples
    setting: Setting

    def run(self, method: str, k: int | None) -> Outcome:
        if method in RULES:
            return self.greedy(method, k)
        if method == "auto":
            return self.auto()
        if method == "zero-filled":
            return Outcome(method, self.samples.spectra)
        if method == "tv":
            relaxation = Relaxation(self.pair.M, self.pair.Omega, self.samples, self.setting)
            for stage in _TV:
                relaxation.run(stage)
            return Outcome(method, relaxation.spectra())
        split = Split(self.pair, self.samples, self.setting)
        trial = self._tune_cosines(split)
        if method == "dct":
            return Outcome(method, self._with_all_samples(trial).spectra())
        return self._finish_coils(self._fit_coils(split, trial))

    def greedy(self, method: str, k: int | None) -> Outcome:
        rows = self.pair.Omega.shape[0]
        if k is not None:
            goal = Goal(RULES[method], size_within_memory(self.pair, k, rows, _DOUBLE))
            goal = replace(goal, init=relaxed_start(self.pair, self.samples, goal, self.setting))
            return self._outcome(method, self._solve(goal, self.setting.noise_norm))
        edges = find_edges(self.pair, self.samples, self.setting)
        return self._outcome(method, self._free(method, edges, self.setting.noise_norm))

    def auto(self) -> Outcome:
        if self.setting.noise_norm is None and self.pair.weights.all():
            return self.run("zero-filled", None)
        if (exact := self._exact_fit()) is not None:
            return exact
        split = Split(self.pair, self.samples, self.setting)
        cosines = self._tune_cosines(split)
        differences = tune(split, self.pair.Omega)
        best = min(differences, cosines, key=lambda trial: trial.error)
        if len(self.samples.spectra) > 1 and not self.pair.M.real and split.can_judge:
            coils = self._fit_coils(split, best)
            if split.error(coils.spectra) < best.error:
                return self._finish_coils(coils)
        relaxation = self._with_all_samples(best)
        return Outcome("dct" if best is cosines else "tv", relaxation.spectra())

    def _exact_fit(self) -> Outcome | None:
        """A fit with few rows and no misfit. Noisy samples have none."""
        edges = find_edges(self.pair, self.samples, replace(self.setting, noise_norm=None))
        if not edges.look_sparse:
            return None
        fit = self._free("galsr", edges, None)
        total = edges.energies.sum() * self.samples.unit * self.samples.unit
        if fit.stop_reason != "exact" and not fit.objective <= _AS_GOOD_AS_EXACT * total:
            return None
        return self._outcome("galsr", fit)

    def _free(self, method: str, edges: Edges, noise_norm: float | None) -> Estimate:
        """Frees the edges, and at most a few more rows than the relaxation can have missed."""
        k = min(edges.count + edges.count // 10 + 64, most_rows(self.pair))
        return self._solve(Goal(RULES[method], k, init=edges.first(edges.count)), noise_norm)

    def _solve(self, goal: Goal, noise_norm: float | None) -> Estimate:
        run = Run(_DOUBLE, self.setting.threads, lambda *_: bool(self.setting.advance(1)))
        return solve_fourier(self.pair, self.samples, goal, noise_norm, run)

    def _outcome(self, method: str, fit: Estimate) -> Outcome:
        return Outcome(method, fourier(fit.x / self.samples.unit, self.pair.ndim), fit.freed)

    def _tune_cosines(self, split: Split) -> Trial:
        signals = len(self.samples.spectra) * (1 if self.pair.M.real else 2)
        return tune(split, cosine_bank(self.pair.shape, signals))

    def _with_all_samples(self, trial: Trial) -> Relaxation:
        relaxation = Relaxation(self.pair.M, trial.relaxation.Omega, self.samples, self.setting)
        relaxation.resume(trial.relaxation)
        relaxation.run(replace(trial.stage, iterations=_FINAL_ITERATIONS))
        return relaxation

    def _fit_coils(self, split: Split, start: Trial) -> CoilModel:
        coils = CoilModel(start.relaxation.spectra(), self.setting)
        for _ in range(2):
            coils.refine(split.samples, start.relaxation.pair.weights > 0)
        return coils

    def _finish_coils(self, coils: CoilModel) -> Outcome:
        coils.refine(self.samples, self.pair.weights > 0)
        return Outcome("sense", coils.spectra)

    def feasible_images(self, spectra: Array) -> Array:
        """The iterations meet the constraints only in the limit, so this projects on them."""
        images = self.pair.images(self._within_bound(spectra))
        if not self.setting.nonneg:
            return images
        for _ in range(_PROJECTIONS if self.setting.noise_norm is not None else 0):
            spectra = fourier(np.maximum(images, 0), self.pair.ndim)
            if (moved := self._within_bound(spectra)) is spectra:
                break
            images = self.pair.images(spectra + 1.9 * (moved - spectra))
        return np.maximum(images, 0)

    def _within_bound(self, spectra: Array) -> Array:
        bound, floor = self.setting.noise_norm, self.samples.unreachable
        misfit = self.pair.misfit(self.samples, spectra)
        if bound is None or misfit <= max(bound, floor):
            return spectra
        kept = 0.9999 * leg(bound, floor) / leg(misfit, floor)
        known = self.samples.spectra
        return np.where(self.pair.weights > 0, known + kept * (spectra - known), spectra)
