"""The relaxation for any M and Omega.

It needs only their products. An exact S would take longer to set up than the whole iteration takes,
so each step makes a few of conjugate gradients, from the last x. The weight of the misfit follows
a target: a number of rows, or a noise norm.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._common.arrays import norm, unit_of, wide_dtype
from ..._common.types import Array
from ..._common.waiting import tick
from ..._operators.entries import squares, unit_rows
from ..._operators.filters import filtered, power_of
from ..._operators.linear import Linear
from ..._operators.public import FiniteDifference
from ..._operators.stored import Sparse
from ..setups.setup import without_constant
from .stages import Relaxation, Stage, Target

_USUAL = (
    Stage(1, 2, 40, surplus=8),
    Stage(0.5, 1.5, 40, surplus=4),
    Stage(0, 1, 40, surplus=2.5),
    Stage(0, 0.5, 20, surplus=1.5),
)
_AGAIN = Stage(0, 0.5, 20, grouped=False), Stage(-0.5, 0.5, 20, grouped=False)
_WITHOUT_NOISE = [
    Stage(power, 2, iterations, grouped=False, stiffness=0.06)
    for power, iterations in ((1, 30), (0.5, 50), (0, 50))
]

_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WEIGHT = 0.25, 1e-5, 1e5
_MARGIN = 0.97  # of the noise norm: too many rows are easier to mend than too few
_PROBES = 12


class ProductRelaxation(Relaxation):
    """It works in single precision, on data of a size near 1 and rows of Omega of norm 1."""

    checkpoint = 5

    def __init__(self, M: Linear, Omega: Linear, y: Array, deadline: float = math.inf) -> None:
        self.deadline = deadline
        rows, self._n = Omega.as_sparse(), M.shape[1]
        self._bank = Omega.bank
        self._Omega = (Omega if rows is None else Sparse(unit_rows(rows))).narrowed()
        self._groups = None
        if isinstance(bank := self._bank, FiniteDifference) and len(bank.filters) > 1:
            places = np.arange(len(bank.filters) * self._n) % self._n
            self._groups = places if bank.wrap else places[bank._kept_rows()]
        self._power = self._Omega.energy / self._n
        self._gain = math.sqrt(M.energy / self._n / self._power) or 1
        self._is_extreme = not 1e-12 < self._gain < 1e12  # for single precision
        self._M = M if self._is_extreme else M.narrowed()
        self._dtype = np.dtype(np.complex64 if np.result_type(y, Omega.dtype).kind == "c" else "f4")

        y, self._offset = without_constant(M, Omega, y)
        self._unit = unit_of(y)
        self._y = (y / self._unit).astype(self._dtype)
        self._precondition, self._is_exact = self._preconditioner(M)

        self._x: Array = np.zeros(self._n, self._dtype)
        self._rest: Array = self._y.copy()  # y - M x
        self._correlation = self._back(self._y)  # M* of that
        self._multipliers: Array = np.zeros_like(self._x)  # M* of the multipliers
        self._rows: Array = np.zeros(Omega.shape[0], self._dtype)  # Omega x
        self._z = self._rows.copy()
        self._kept_before = len(self._z)
        self._weight = self._applied = _FIRST_WEIGHT
        self._descend(self._z, self._weight, 4)
        self._v: Array = self._rows.copy()

    @property
    def x(self) -> Array:
        wide = self._x.astype(wide_dtype(self._dtype))
        return np.asarray(wide * (self._unit / self._gain) + self._offset)

    @property
    def sizes(self) -> Array:
        """Of the rows of Omega x, as the shrinkage left them."""
        return np.asarray(np.abs(self._z) + 1e-3 * np.abs(self._rows))

    @property
    def kept(self) -> int:
        return int(np.count_nonzero(self._z))

    def approach(self, target: Target, patience: float = 1) -> None:
        for stage in _USUAL:
            self.run(stage, target, patience)

    def run_without_noise(self, patience: float = 1) -> None:
        """Fewer measurements need more patience, and a lower weight on them."""
        for stage in _WITHOUT_NOISE:
            softer = replace(stage, stiffness=stage.stiffness / math.sqrt(patience))
            self.run(softer, Target(noise_norm=0), patience)

    def resume(self, x: Array) -> None:
        """From a better x, whose misfit stands for the noise."""
        self._x = ((x - self._offset) * (self._gain / self._unit)).astype(self._dtype)
        self._rest = self._y - self._forth(self._x)
        self._correlation, self._multipliers = self._back(self._rest), np.zeros_like(self._x)
        self._rows = self._Omega.times(self._x).astype(self._dtype)
        self._v = self._rows.copy()
        if norm(self._rest) and norm(self._rows):
            self._weight = min(self._weight_at(norm(self._rest)), _MOST_WEIGHT)
            for stage in _AGAIN:
                self.run(stage)

    def _weight_at(self, noise: float) -> float:
        """At which a row must save the variance of noise of this norm."""
        level = float(norm(self._rows)) ** 2 / len(self._rows)
        return level / max(noise**2 / len(self._y), 1e-30)

    def _follow(self, stage: Stage, target: Target) -> None:
        misfit, kept = float(norm(self._rest)), self.kept
        if target.rows is not None:
            noise, ratio = misfit, max((stage.surplus * target.rows + 1) / (kept + 1), 0.8)
            if ratio < 1 and kept < 0.98 * self._kept_before:
                ratio = 1  # the rows are getting fewer as it is
        else:
            noise = (target.noise_norm or 0) / self._unit
            ratio = max(misfit / (_MARGIN * noise), 0.6) ** 2 if noise else math.inf
        most = max(self._weight_at(noise), self._weight)
        self._weight = min(max(self._weight * min(ratio, 2.5), _LEAST_WEIGHT), most, _MOST_WEIGHT)
        self._kept_before = kept

    def _iterate(self, stage: Stage) -> None:
        tick()
        level = norm(self._rows) / math.sqrt(len(self._rows))
        for _ in range(stage.iterations if level else 0):
            self._shrink_and_solve(stage, stage.threshold * level)

    def _shrink_and_solve(self, stage: Stage, threshold: float) -> None:
        squared = (self._v * self._v.conj()).real
        if stage.grouped and self._groups is not None:
            squared = np.bincount(self._groups, squared).astype(np.float32)[self._groups]
        kept = np.flatnonzero(squared > threshold**2)
        self._z = np.zeros_like(self._v)
        self._z[kept] = self._v[kept] * (
            1 - (threshold**2 / squared[kept]) ** (1 - stage.power / 2)
        )
        wanted = self._weight * stage.threshold ** (2 - stage.power)
        weight = wanted if self._is_exact else min(wanted, stage.stiffness * stage.threshold)
        self._multipliers *= self._applied / weight
        self._applied = weight
        self._descend(2 * self._z - self._v, weight, 1 if self._bank else 3)
        self._v += stage.step * (self._rows - self._z)
        self._multipliers += self._correlation
        self._multipliers *= 1 - weight / wanted

    def _descend(self, z: Array, weight: float, steps: int) -> None:
        """Towards the least |Omega x - z|^2 + weight |y + multipliers - M x|^2."""
        gradient = weight * (self._correlation + self._multipliers) + self._Omega.adjoint(
            z - self._rows
        )
        direction, last = np.zeros(1, self._dtype), 1.0
        for step in range(1, steps + 1):
            scaled = self._precondition(gradient, weight)
            size = float(np.vdot(gradient, scaled).real)
            direction, last = scaled + size / last * direction if step > 1 else scaled, size
            seen, rows = self._forth(direction), self._Omega.times(direction)
            curvature = weight * float(np.vdot(seen, seen).real) + float(np.vdot(rows, rows).real)
            if not min(size, curvature) > 1e-30:
                return
            length, back = size / curvature, self._back(seen)
            self._x += length * direction
            self._rest -= length * seen
            self._rows += length * rows
            self._correlation -= length * back
            if step < steps:
                gradient -= length * (weight * back + self._Omega.adjoint(rows))

    def _forth(self, x: Array) -> Array:
        x = x * np.ones(1) if self._is_extreme else x
        return (self._M.times(x) / self._gain).astype(self._dtype, copy=False)

    def _back(self, u: Array) -> Array:
        u = u * np.ones(1) if self._is_extreme else u
        return (self._M.adjoint(u) / self._gain).astype(self._dtype, copy=False)

    def _preconditioner(self, M: Linear) -> tuple[Callable[[Array, float], Array], bool]:
        """The nearest filter to S on a grid, and otherwise its diagonal. Also whether it is S."""
        if self._bank is None:
            rows = self._Omega.as_sparse()
            own = np.float32(self._power) if rows is None else squares(rows, 0)
            seen = np.mean(np.abs(self._probes()) ** 2, axis=1)
            seen = (seen + seen.mean() / 4).astype(np.float32)
            return lambda gradient, weight: gradient / (own + weight * seen), False
        power = power_of(self._bank)
        power = (power * (self._power / power.mean())).astype(np.float32)
        is_filter = M.bank is not None and M.bank._wraps
        if M.bank is not None and is_filter:
            seen = power_of(M.bank) / self._gain**2
        else:
            seen = _mean_spectrum(self._probes().T.reshape(-1, *power.shape))
        seen = (seen + 1e-6 * seen.max()).astype(np.float32)
        dtype = self._dtype
        response = lru_cache(1)(lambda weight: 1 / (power + weight * seen))
        return lambda gradient, weight: filtered(response(weight), gradient, dtype), is_filter

    def _probes(self) -> Array:
        """Columns whose covariance is M* M."""
        signs = np.random.default_rng(0).choice([-1, 1], (len(self._y), _PROBES))
        return self._back(signs.astype(self._dtype))


def _mean_spectrum(images: Array) -> Array:
    """Smoothed over neighbouring frequencies, to make up for the few images."""
    axes = range(1, images.ndim)
    spectrum = np.mean(np.abs(np.fft.fftn(images, axes=axes, norm="ortho")) ** 2, axis=0)
    for axis in range(spectrum.ndim):
        spectrum = spectrum / 2 + (np.roll(spectrum, 1, axis) + np.roll(spectrum, -1, axis)) / 4
    return np.asarray(spectrum)
