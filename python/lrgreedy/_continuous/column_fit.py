"""The fit of given atoms, and their motion by variable projection.

Every real unknown moves the model along one column of U times a number: an amplitude's two parts
along the atom times 1 and i, and a parameter along a derivative times the amplitude. So all that
is needed follows from U* U and U* r, which tones have without forming U.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common.deadline import Deadline
from .._common.lazy import optimize
from .._common.types import Array
from .family import Family

_RIDGE = 1e-13  # keeps the amplitudes of atoms that merge finite


class _Directions(NamedTuple):
    columns: Array
    factors: Array


class Fit:
    """The amplitudes are solved out. Under `nonneg`, one that would be negative is 0."""

    def __init__(self, family: Family, parameters: Array) -> None:
        self.family, self.parameters = family, np.clip(parameters, family.low, family.high)
        samples, size = family.samples, len(parameters)
        self.columns, self.first = family.columns(self.parameters), samples.fixed.shape[1]
        self.gram = self.columns.gram()
        self._takes_real_part = family.has_phase and not samples.is_complex
        self._plain_gram = self.columns.gram(conjugate=False) if self._takes_real_part else None
        used = np.arange(self.first + size)
        while True:
            turned = used[family.has_phase & (samples.is_complex | (used >= self.first))]
            factors = np.r_[np.ones(len(used)), np.full(len(turned), 1j)]
            self._linear = _Directions(
                np.r_[used, turned], factors if family.has_phase else factors.real
            )
            self._solve()
            if not family.nonneg or self.amplitudes.min(initial=0) >= 0:
                break
            used = used[used != self.first + np.argmin(self.amplitudes)]

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def amplitudes(self) -> Array:
        return self.z[self.first :]

    @property
    def energies(self) -> Array:
        """Of each atom's term."""
        norms = self.gram.diagonal().real[self.first : len(self.z)] / (1 + self._takes_real_part)
        return np.asarray(np.abs(self.amplitudes) ** 2 * norms)

    def model(self, z: Array) -> Array:
        values = self.columns.times(z)
        return values.real if self._takes_real_part else values

    def _products(self, left: _Directions, right: _Directions) -> Array:
        at = left.columns[:, None], right.columns
        products = left.factors.conj()[:, None] * self.gram[at]
        if self._plain_gram is not None:
            products = (products + left.factors[:, None] * self._plain_gram[at]) / 2
        return np.asarray((products * right.factors).real)

    def _along(self, directions: _Directions) -> Array:
        correlations = self.columns.correlations(self.residual)
        return np.asarray((directions.factors.conj() * correlations[directions.columns]).real)

    def _solve(self) -> None:
        """The second round makes up for the digits that the normal equations lose."""
        linear, samples = self._linear, self.family.samples
        norms = self.gram.diagonal().real[linear.columns]
        self._inverse = inverse_of(self._products(linear, linear), norms)
        self.z = np.zeros(self.first + len(self), linear.factors.dtype)
        self.residual = samples.y
        for _ in range(2):
            np.add.at(
                self.z, linear.columns, linear.factors * (self._inverse @ self._along(linear))
            )
            self.residual = samples.y - self.model(self.z)
        self.rss = samples.energy(self.residual)

    @cached_property
    def _moving(self) -> _Directions:
        (kinds, factors), size = self.family.slopes(), len(self)
        columns = self.first + size * (1 + kinds) + np.arange(size)[:, None]
        return _Directions(columns.ravel(), np.outer(self.amplitudes, factors).ravel())

    def losses(self) -> Array:
        """Roughly the rise in the rss without each atom, if no other moves."""
        spreads = np.bincount(self._linear.columns, self._inverse.diagonal(), len(self.z))
        return np.asarray(np.abs(self.amplitudes) ** 2 / np.maximum(spreads[self.first :], 1e-300))

    def covariance(self) -> Array:
        """For unit noise: of the parameters by rows, and then of the amplitudes' sizes."""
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

    def moved(self, tolerance: float, steps: int, deadline: Deadline) -> Fit:
        """To a nearby least rss, and without the atoms that then have no amplitude."""
        family, start, best, latest = self.family, self.parameters, self, self
        free = np.flatnonzero(np.tile(family.low < family.high, len(self)))
        scales = family.scales(start).ravel()[free]

        def residual(step: Array) -> Array:
            nonlocal best, latest
            if step.any():
                parameters = start.copy()
                parameters.flat[free] += scales * step
                latest = Fit(family, parameters)
            best = latest if latest.rss < best.rss else best
            if best.rss <= family.samples.rounding / 1e4 or (step.any() and deadline.cuts_short()):
                raise StopIteration
            return np.append(latest.rss**0.5, np.zeros(len(free)))

        if len(free):
            bounds = [(end - start).ravel()[free] / scales for end in (family.low, family.high)]
            # The optimiser nudges a start off a bound, and takes that nudge for its first radius.
            bounds = [np.minimum(bounds[0], -1e-6), np.maximum(bounds[1], 1e-6)]
            with suppress(StopIteration), np.errstate(all="ignore"):
                optimize.least_squares(
                    residual,
                    np.zeros(len(free)),
                    lambda _: latest._jacobian(free, scales),
                    bounds,
                    ftol=tolerance,
                    xtol=1e-13,
                    gtol=1e-15 * min(self.rss, 1) + 3e-16,
                    max_nfev=steps,
                )
        kept = best.amplitudes != 0
        return best if kept.all() else Fit(family, best.parameters[kept])


def inverse_of(gram: Array, norms: Array) -> Array:
    """Of a Gram matrix whose columns have at most these squared norms, and may be dependent."""
    scales = np.where(norms > 1e-290, 1 / np.sqrt(np.maximum(norms, 1e-290)), 0)
    both = np.outer(scales, scales)
    return np.asarray(np.linalg.inv(gram * both + _RIDGE * np.eye(len(gram))) * both)
