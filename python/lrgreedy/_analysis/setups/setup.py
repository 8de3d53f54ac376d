"""What every kind of set-up gives: for each y, a problem that the engine can run on."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._common.arrays import norm
from ..._common.errors import ArgumentError, Undetermined
from ..._common.goal import Goal
from ..._common.types import Array
from ..._operators.linear import Linear
from ..estimate import Estimate, Run


class Setup(ABC):
    """M and Omega."""

    kind: str  # for the repr of a model

    @abstractmethod
    def operators(self) -> tuple[Any, Any]:
        """M and Omega, as a caller might give them."""

    @abstractmethod
    def engine_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]: ...

    @abstractmethod
    def bind(self, y: Array, dtype: np.dtype[Any]) -> Problem:
        """`dtype` is that of the numbers that were given."""


class Problem(ABC):
    """M, Omega and y."""

    size: float  # |y|
    precision: float  # of the numbers that were given
    unreachable: float  # the least |y - M x|
    constraint = "M has dependent rows"  # on y, if that is not 0

    @abstractmethod
    def pursue(self, goal: Goal, run: Run) -> Estimate:
        """One run of the engine, with the least misfit."""

    @abstractmethod
    def pursue_within(self, noise_norm: float, goal: Goal, run: Run) -> Estimate:
        """By one of the two ways in noise.py."""

    def solve(self, goal: Goal, run: Run, noise_norm: float | None) -> Estimate:
        if noise_norm is None or noise_norm <= self.unreachable:
            return self.pursue(goal, run)
        return self.pursue_within(noise_norm, goal, run)

    def require_reachable(self, noise_norm: float | None) -> None:
        """Rounding may account for some of the misfit."""
        if self.unreachable <= (noise_norm or 0) + self.precision**0.6 * self.size:
            return
        remedy = "if y is noisy, give `noise_norm`"
        raise ArgumentError(
            f"y is inconsistent with M: {self.constraint}, and y contradicts that. No x has "
            f"|y - M x| below {self.unreachable:.3g} ({self.unreachable / self.size:.2g} of |y|); "
            + (remedy if noise_norm is None else "`noise_norm` is less than that")
        )


def seen_null_space(M: Linear, null: Array, tolerance: float) -> tuple[Array, Array]:
    """An orthonormal Q and an X = null T with M X = Q, for columns of a norm near 1."""
    if not null.size:
        return np.zeros((M.shape[0], 0)), null
    left, values, right = np.linalg.svd(M.times(null), full_matrices=False)
    if np.sum(values > tolerance * math.sqrt(M.energy / len(null))) < null.shape[1]:
        raise Undetermined.with_detail()
    return left, null @ (right.conj().T / values)


def without_constant(M: Linear, Omega: Linear, y: Array) -> tuple[Array, Any]:
    """y less M's product with the best constant x, if Omega is blind to that; and the constant."""
    ones = np.ones(M.shape[1])
    if norm(Omega.times(ones)) ** 2 > 1e-24 * Omega.energy or not (flat := M.times(ones)).any():
        return y, 0.0
    direction = flat / (size := norm(flat))
    if size < 1e-8 * math.sqrt(M.energy):
        return y, 0.0
    constant = np.vdot(direction, y) / size
    return y - constant * flat, constant
