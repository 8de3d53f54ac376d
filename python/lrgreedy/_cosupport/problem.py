"""What the searches are given, and what they return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._analysis.relaxation.products import ProductRelaxation
from .._analysis.relaxation.stages import Target
from .._analysis.setups.setup import seen_null_space
from .._common.arrays import norm
from .._common.deadline import Deadline
from .._common.types import Array, SparseArray
from .._operators.linear import Linear

_PRICE = 3  # of a cut, in units of log(m) times the variance of the noise


@dataclass(frozen=True)
class Fit:
    x: Array
    freed: Array  # ascending
    rss: float


@dataclass(frozen=True)
class Problem:
    """y has a largest entry near 1."""

    M: Linear
    Omega: Linear
    y: Array
    rounding: float  # the norm of the errors in the numbers that were given
    effort: float
    deadline: Deadline
    threads: int
    target: Target
    best: list[Fit] = field(default_factory=list)
    """The fit so far that is nearest to the target, if there is one."""

    @cached_property
    def rows(self) -> SparseArray | None:
        return self.Omega.as_sparse()

    @cached_property
    def negligible(self) -> float:
        """An rss that rounding explains."""
        varying = norm(self.y - self.y.mean())
        return float(self.rounding + (256 + len(self.y)) * np.finfo(float).eps * varying) ** 2

    @property
    def as_good_as_exact(self) -> float:
        """The rss that the rounding in an ill-conditioned fit may leave."""
        return 1e-14 * float(norm(self.y)) ** 2

    @property
    def most_rss(self) -> float:
        """A noise norm of 0 allows for rounding."""
        return max((self.target.noise_norm or 0) ** 2, self.negligible)

    def seen(self, null: Array) -> tuple[Array, Array]:
        return seen_null_space(self.M, null, 1e-12)

    def relaxation(self) -> ProductRelaxation:
        return ProductRelaxation(self.M, self.Omega, self.y, self.deadline.moment)

    @property
    def seconds(self) -> float:
        return self.deadline.seconds

    def fit(self, x: Array, freed: Array) -> Fit:
        fit = Fit(x, np.sort(freed).astype(np.intp), float(norm(self.y - self.M.times(x))) ** 2)
        self.best[:] = [min([*self.best, fit], key=self._distance)]
        return fit

    def _distance(self, fit: Fit) -> tuple[float, ...]:
        if self.target.rows is not None:
            return len(fit.freed) > self.target.rows, fit.rss
        if self.target.noise_norm is not None:
            return max(fit.rss, self.most_rss), len(fit.freed)
        return (self.information(fit),)

    def information(self, fit: Fit) -> float:
        """The criterion that chooses k. Rows cost more as the spare numbers dwindle."""
        m, k, rss = len(self.y), len(fit.freed), max(fit.rss, self.negligible, 1e-300)
        return m * math.log(rss) + _PRICE * k * math.log(m) * m / max(m - k - 2, 1)


class CannotMeet(Exception):
    """No x has an rss within the bound. The argument is the least rss."""
