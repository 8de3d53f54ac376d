"""What the search needs to know of a kind of atom."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from .._common.types import Array
from .samples import Samples

if TYPE_CHECKING:
    from .fit import Fit


class Columns:
    """U: the fixed columns, then the k atoms, then k more for each kind of derivative."""

    def __init__(self, matrix: Array, weights: Array) -> None:
        self.matrix, self._adjoint = matrix, matrix.conj().T * weights

    def gram(self, conjugate: bool = True) -> Array:
        """U* W U, or else U' W U."""
        return np.asarray((self._adjoint if conjugate else self._adjoint.conj()) @ self.matrix)

    def correlations(self, residual: Array) -> Array:
        return np.asarray(self._adjoint @ residual)

    def times(self, z: Array) -> Array:
        """With the first columns."""
        return self.matrix[:, : len(z)] @ z


class Family(ABC):
    """Parameters have a row for each atom."""

    samples: Samples
    low: Array
    high: Array
    nonneg = False
    has_phase = False
    """Whether the amplitudes are complex. A real y is then fitted by the real part."""
    jitter = 0.0
    """The relative error of an atom, from the rounding of t."""

    @abstractmethod
    def columns(self, parameters: Array) -> Columns: ...

    @abstractmethod
    def scales(self, parameters: Array) -> Array:
        """Changes of each parameter that change its atom noticeably."""

    @abstractmethod
    def candidates(self, fit: Fit, count: int) -> Array:
        """About so many unlike atoms that would gain much, the best first."""

    def slopes(self) -> tuple[Array, Array]:
        """For each parameter, its kind of derivative and a factor for that."""
        return np.arange(len(self.low)), np.ones(len(self.low))

    def charges(self, parameters: Array) -> Array:
        """Twice the negative log prior of each atom, beyond the price that all pay."""
        return np.zeros(len(parameters))

    def obvious(self, fit: Fit, least_gain: float) -> Array:
        """Atoms that may join all at once."""
        return fit.parameters[:0]

    def halves(self, atom: Array) -> Array:
        """Two atoms that together resemble this one."""
        shift = np.zeros_like(atom)
        shift[0] = self.scales(atom[None])[0, 0]
        return np.array([atom - shift, atom + shift])

    def bytes_of_fit(self, size: int) -> float:
        """The memory for U and its adjoint, in each of the three fits that a trial holds."""
        columns: int = self.samples.fixed.shape[1] + size * (1 + len(self.low))
        return 6.0 * 8 * (1 + self.has_phase) * len(self.samples.y) * columns

    def unknowns(self, size: int) -> int:
        """Real ones, in a fit of so many atoms."""
        fixed: int = self.samples.fixed.shape[1] * (1 + self.samples.is_complex)
        return fixed + size * (int(np.sum(self.low < self.high)) + 1 + self.has_phase)
