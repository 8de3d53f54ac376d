"""What a linear model is fitted to lower. The search, folds and criteria ask only this of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._common.types import Array


class Loss(ABC):
    """y has one column. The linear predictor has one for each output, on its last axis."""

    is_quadratic = False
    """Whether the triangular factor of the rows can stand for them."""
    has_scale = False
    """Whether the spread of the noise is estimated, and not implied by the mean."""
    is_of_classes = False
    basis: Array = np.ones((1, 1))
    """Orthonormal rows that span the outputs which the loss tells apart."""

    @abstractmethod
    def of_rows(self, y: Array, predicted: Array) -> Array:
        """Twice the negative log-likelihood of each row, less its least."""

    @abstractmethod
    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        """The working residual, which is minus half the derivative of that, and its weight."""

    def hessian(self, columns: Array, weights: Array) -> Array:
        """Half of it, for the features in the rows of `columns` and the weights of `slopes`."""
        scaled = columns * np.sqrt(weights[:, 0])
        return np.asarray(scaled @ scaled.T)

    def start(self, y: Array, weights: Array) -> tuple[Array, float]:
        """The outputs of a model without features, and the curvature that a ridge is a share of."""
        return np.average(y, axis=0, weights=weights), 1

    def held_out(self, y: Array, predicted: Array) -> Array:
        return self.of_rows(y, predicted)

    def deviance(self, total: Array, rows: int) -> Array:
        """For a criterion, given the sum of the losses."""
        return total

    def mean(self, predicted: Array) -> Array:
        return predicted

    def tuned(self, y: Array, weights: Array, fit: Callable[[Loss], tuple[Array, int]]) -> Loss:
        """With any scale that it takes from the data. `fit` gives a predictor and its size."""
        return self

    def tamed(self, y: Array) -> Array:
        """A y with the same fit that costs fewer digits."""
        return y


class Squared(Loss):
    is_quadratic = has_scale = True

    def of_rows(self, y: Array, predicted: Array) -> Array:
        return np.asarray((predicted - y) ** 2)

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        return y - predicted, np.ones_like(predicted)

    def deviance(self, total: Array, rows: int) -> Array:
        return np.asarray(rows * np.log(np.maximum(total / rows, np.finfo(float).tiny)))
