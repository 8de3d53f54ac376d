"""What the searches are given, and what they return."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._analysis.linear import Linear, Sparse
from .._analysis.splitting import Target
from .._common.arrays import norm
from .._common.types import Array

COMMON_NULL_SPACE = (
    "M and Omega have a common null space, so x is not determined: some x has M x = 0 and "
    "Omega x = 0"
)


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
    precision: float  # of the numbers that were given
    effort: float
    deadline: float  # on the monotonic clock
    threads: int

    @cached_property
    def rows(self) -> Sparse | None:
        return self.Omega.as_sparse()

    @cached_property
    def negligible(self) -> float:
        """An rss that rounding explains."""
        varying = norm(self.y - self.y.mean())
        return float(self.precision * norm(self.y) + 256 * np.finfo(float).eps * varying) ** 2

    @property
    def as_good_as_exact(self) -> float:
        """The rss that the rounding in an ill-conditioned fit may leave."""
        return 1e-14 * float(norm(self.y)) ** 2

    def most_rss(self, target: Target) -> float:
        """A noise norm of 0 allows for rounding."""
        return max((target.noise_norm or 0) ** 2, self.negligible)

    def seen(self, null: Array) -> tuple[Array, Array]:
        """An orthonormal Q and an X = null T with M X = Q, for columns of a norm near 1."""
        if not null.size:
            return np.zeros((len(self.y), 0)), null
        left, values, right = np.linalg.svd(self.M.times(null), full_matrices=False)
        if np.sum(values > 1e-12 * math.sqrt(self.M.energy / len(null))) < null.shape[1]:
            raise ValueError(COMMON_NULL_SPACE)
        return left, null @ (right.conj().T / values)

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0) if self.deadline < math.inf else math.inf

    def fit(self, x: Array, freed: Array) -> Fit:
        return Fit(x, np.sort(freed).astype(np.intp), float(norm(self.y - self.M.times(x))) ** 2)


class CannotMeet(Exception):
    """No x has an rss within the bound. The argument is the least rss."""
