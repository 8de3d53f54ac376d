"""The fit of given tones, which the core solves and moves."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._common.deadline import Deadline
from .._common.types import Array
from .family import Family, Fit

if TYPE_CHECKING:
    from .. import _core


class ToneFit(Fit):
    """A search drops most fits once it has seen their rss, so the rest is fetched on demand."""

    def __init__(self, family: Family, solved: _core.ToneFit) -> None:
        self.family, self._solved = family, solved
        self.parameters, self.rss = solved.parameters(), solved.rss()

    @cached_property
    def residual(self) -> Array:
        samples = self.family.samples
        parts = self._solved.residual().reshape(1 + samples.is_complex, -1)[:, : len(samples.y)]
        return np.asarray(parts[0] + 1j * parts[1] if samples.is_complex else parts[0])

    @property
    def amplitudes(self) -> Array:
        return self._solved.amplitudes()

    @property
    def baseline(self) -> Array:
        return np.full(len(self.family.samples.y), self._solved.level())

    @property
    def atom_gram(self) -> Array:
        return self._solved.gram()

    @property
    def energies(self) -> Array:
        """The real part of a tone has half of its energy."""
        return super().energies / (1 if self.family.samples.is_complex else 2)

    def losses(self) -> Array:
        return self._solved.losses()

    def covariance(self) -> Array:
        return self._solved.covariance()

    def moved(
        self, tolerance: float, steps: int, deadline: Deadline, rival: float = math.inf
    ) -> ToneFit:
        solved = self._solved.moved(steps, tolerance, rival, deadline.seconds)
        deadline.note(deadline.seconds == 0 and len(self) > 0)
        return ToneFit(self.family, solved)
