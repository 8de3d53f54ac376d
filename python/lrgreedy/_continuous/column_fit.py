"""The fit of atoms that are given as columns, moved by variable projection (Golub and Pereyra).

Every real unknown moves the model along one column of U times a number: an amplitude's two parts
along the atom times 1 and i, and a parameter along a derivative times the amplitude. So all that
is needed follows from U* U and U* r.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common.deadline import Deadline
from .._common.lazy import optimize
from .._common.types import Array
from .family import Family, Fit

_RIDGE = 1e-13  # keeps the amplitudes of atoms that merge finite
_LEAST_STEP = 1e-13  # in an atom's scales, which is near the rounding of its parameters
_LEAST_SLOPE = 3e-16  # just above the machine's epsilon, the least that SciPy takes
_ROOM = 1e-6  # that the optimiser gets beyond a bound, in an atom's scales


class _Directions(NamedTuple):
    columns: Array
    factors: Array


class ColumnFamily(Family):
    @abstractmethod
    def columns(self, parameters: Array) -> Array:
        """U: the fixed columns, then the k atoms, then k more for each parameter's derivatives."""

    def fit(self, parameters: Array) -> ColumnFit:
        return ColumnFit(self, parameters)


class ColumnFit(Fit):
    """The amplitudes are solved out. Under `nonneg`, one that would be negative is 0."""

    family: ColumnFamily

    def __init__(self, family: ColumnFamily, parameters: Array) -> None:
        self.family, self.parameters = family, np.clip(parameters, family.low, family.high)
        samples, size = family.samples, len(parameters)
        self.columns, self.first = family.columns(self.parameters), samples.fixed.shape[1]
        self._adjoint = self.columns.conj().T * samples.weights
        self.gram = self._adjoint @ self.columns
        used = np.arange(self.first + size)
        while True:
            self._linear = _Directions(used, np.ones(len(used)))
            if family.has_phase:
                self._linear = _Directions(np.tile(used, 2), np.repeat([1, 1j], len(used)))
            self._solve()
            if not family.nonneg or self.amplitudes.min(initial=0) >= 0:
                break
            used = used[used != self.first + np.argmin(self.amplitudes)]

    @property
    def residual(self) -> Array:
        return self._residual

    @property
    def amplitudes(self) -> Array:
        return self.z[self.first :]

    @property
    def baseline(self) -> Array:
        return self.columns[:, : self.first] @ self.z[: self.first]

    @property
    def atom_gram(self) -> Array:
        return np.asarray(self.gram[self.first : len(self.z), self.first : len(self.z)])

    @property
    def terms(self) -> Array:
        return np.asarray(self.columns[:, self.first : len(self.z)] * self.amplitudes)

    def _products(self, left: _Directions, right: _Directions) -> Array:
        products = left.factors.conj()[:, None] * self.gram[left.columns[:, None], right.columns]
        return np.asarray((products * right.factors).real)

    def _along(self, directions: _Directions) -> Array:
        correlations = self._adjoint @ self.residual
        return np.asarray((directions.factors.conj() * correlations[directions.columns]).real)

    def _solve(self) -> None:
        """The second round makes up for the digits that the normal equations lose."""
        linear, samples = self._linear, self.family.samples
        norms = self.gram.diagonal().real[linear.columns]
        self._inverse = inverse_of(self._products(linear, linear), norms)
        self.z = np.zeros(self.first + len(self), linear.factors.dtype)
        self._residual = samples.y
        for _ in range(2):
            np.add.at(
                self.z, linear.columns, linear.factors * (self._inverse @ self._along(linear))
            )
            self._residual = samples.y - self.columns[:, : len(self.z)] @ self.z
        self.rss = samples.energy(self.residual)

    @cached_property
    def _moving(self) -> _Directions:
        size, count = self.parameters.shape
        columns = self.first + size * np.arange(1, count + 1) + np.arange(size)[:, None]
        return _Directions(columns.ravel(), np.repeat(self.amplitudes, count))

    def losses(self) -> Array:
        spreads = np.bincount(self._linear.columns, self._inverse.diagonal(), len(self.z))
        return np.asarray(np.abs(self.amplitudes) ** 2 / np.maximum(spreads[self.first :], 1e-300))

    def covariance(self) -> Array:
        atoms = self.first + np.arange(len(self))
        phases = self.amplitudes / np.abs(self.amplitudes) if self.family.has_phase else 1
        fixed = self._linear.columns < self.first
        parts = [
            self._moving,
            (atoms, phases * np.ones(len(self))),
            (self._linear.columns[fixed], self._linear.factors[fixed]),
            *[(atoms, 1j * phases)] * self.family.has_phase,
        ]
        every = _Directions(*map(np.concatenate, zip(*parts, strict=True)))
        norms = np.abs(every.factors) ** 2 * self.gram.diagonal().real[every.columns]
        wanted = self.parameters.size + len(self)
        return inverse_of(self._products(every, every), norms)[:wanted, :wanted]

    def _jacobian(self, free: Array, scales: Array) -> Array:
        """Kaufman's, in a basis of few vectors whose first lies along the residual."""
        moving = _Directions(self._moving.columns[free], self._moving.factors[free] * scales)
        mixed = self._products(self._linear, moving)
        first = -self._along(moving) / max(self.rss**0.5, 1e-150)
        rest = self._products(moving, moving) - mixed.T @ self._inverse @ mixed
        values, vectors = np.linalg.eigh(rest - np.outer(first, first))
        return np.vstack([first, (vectors * np.sqrt(np.maximum(values, 0))).T])

    def moved(
        self, tolerance: float, steps: int, deadline: Deadline, rival: float = math.inf
    ) -> ColumnFit:
        """The atoms that end without an amplitude are dropped."""
        family, start, best, latest = self.family, self.parameters, self, self
        free = np.flatnonzero(np.tile(family.low < family.high, len(self)))
        scales = family.scales(start).ravel()[free]

        def residual(step: Array) -> Array:
            nonlocal best, latest
            if step.any():
                parameters = start.copy()
                parameters.flat[free] += scales * step
                latest = family.fit(parameters)
            best = latest if latest.rss < best.rss else best
            if best.rss <= family.samples.negligible or (step.any() and deadline.cuts_short()):
                raise StopIteration
            return np.append(latest.rss**0.5, np.zeros(len(free)))

        if len(free):
            bounds = [(end - start).ravel()[free] / scales for end in (family.low, family.high)]
            # The optimiser nudges a start off a bound, and takes that nudge for its first radius.
            bounds = [np.minimum(bounds[0], -_ROOM), np.maximum(bounds[1], _ROOM)]
            with suppress(StopIteration), np.errstate(all="ignore"):
                optimize.least_squares(
                    residual,
                    np.zeros(len(free)),
                    lambda _: latest._jacobian(free, scales),
                    bounds,
                    ftol=tolerance,
                    xtol=_LEAST_STEP,
                    gtol=_LEAST_SLOPE,
                    max_nfev=steps,
                )
        kept = best.amplitudes != 0
        return best if kept.all() else family.fit(best.parameters[kept])


def inverse_of(gram: Array, norms: Array) -> Array:
    """Of a Gram matrix whose columns have at most these squared norms, and may be dependent."""
    scales = np.where(norms > 1e-290, 1 / np.sqrt(np.maximum(norms, 1e-290)), 0)
    both = np.outer(scales, scales)
    return np.asarray(np.linalg.inv(gram * both + _RIDGE * np.eye(len(gram))) * both)
