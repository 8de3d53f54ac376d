"""What the search needs to know of a kind of atom, and of a fit of some such atoms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._common.deadline import Deadline
from .._common.types import Array
from .samples import Samples


class Fit(ABC):
    """Atoms with given parameters, and the amplitudes that fit the samples best."""

    family: Family
    parameters: Array
    rss: float

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    @abstractmethod
    def residual(self) -> Array: ...

    @property
    @abstractmethod
    def amplitudes(self) -> Array: ...

    @property
    @abstractmethod
    def baseline(self) -> Array:
        """The part of the model that the fixed columns make up."""

    @property
    @abstractmethod
    def atom_gram(self) -> Array:
        """The weighted products of the atoms with each other."""

    @property
    def energies(self) -> Array:
        """The weighted energy of each atom's term."""
        return np.asarray(np.abs(self.amplitudes) ** 2 * self.atom_gram.diagonal().real)

    @property
    def terms(self) -> Array | None:
        """Each atom times its amplitude, in columns, if the fit holds them."""
        return None

    @abstractmethod
    def losses(self) -> Array:
        """Roughly the rise in the rss without each atom, if no other moves."""

    @abstractmethod
    def covariance(self) -> Array:
        """For unit noise: of the parameters by rows, and then of the amplitudes' sizes."""

    @abstractmethod
    def moved(
        self, tolerance: float, steps: int, deadline: Deadline, rival: float = math.inf
    ) -> Fit:
        """The fit at a nearby least rss.

        It ends at a step that gains less than the `tolerance`, a share of the rss. It may give up
        if it has no prospect of an rss below the `rival`.
        """


class Family(ABC):
    """Parameters have a row for each atom."""

    samples: Samples
    low: Array
    high: Array
    nonneg = False
    has_phase = False
    """Whether the amplitudes are complex. A real y is then fitted by the real part."""
    breadth = 6
    """How many members of a fit are split or dropped, at most. Blended peaks need so many."""
    jitter = 0.0
    """The relative error of an atom from the rounding of t, at most."""

    @abstractmethod
    def fit(self, parameters: Array) -> Fit: ...

    @abstractmethod
    def scales(self, parameters: Array) -> Array:
        """Changes of each parameter that change its atom noticeably."""

    @abstractmethod
    def candidates(self, fit: Fit, count: int) -> Array:
        """About so many unlike atoms that would gain much, the best first."""

    def charge(self, parameters: Array) -> float:
        """Twice the negative log prior of these atoms, beyond the price that all pay."""
        return 0.0

    def blur(self, fit: Fit) -> float:
        """The rss that the rounding of t explains in this fit."""
        return self.jitter**2 * self.samples.total_energy

    def obvious(self, fit: Fit, least_gain: float) -> Array:
        """Atoms that may join all at once."""
        return fit.parameters[:0]

    def halves(self, parameters: Array) -> Array:
        """For each atom, two that together resemble it."""
        halves = np.repeat(parameters[:, None], 2, axis=1)
        halves[:, :, 0] += self.scales(parameters)[:, :1] * [-1, 1]
        return halves

    def bytes_of_fit(self, size: int) -> float:
        """The memory for the atoms, their slopes and the adjoints, in the three fits of a trial."""
        columns: int = self.samples.fixed.shape[1] + size * (1 + len(self.low))
        return 6.0 * 8 * (1 + self.has_phase) * len(self.samples.y) * columns

    def unknowns(self, size: int) -> int:
        """The number of real unknowns in a fit of so many atoms."""
        fixed: int = self.samples.fixed.shape[1] * (1 + self.samples.is_complex)
        return fixed + size * (self.free_parameters + 1 + self.has_phase)

    @cached_property
    def free_parameters(self) -> int:
        """The number of an atom's parameters whose bounds differ."""
        return int(np.sum(self.low < self.high))
