"""What a linear model is fitted to lower. The search, folds and criteria ask only this of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._common.types import Array
from .columns import Columns


class Loss(ABC):
    """y has one column. The linear predictor has one for each output, on its last axis."""

    is_quadratic = False
    """Whether the triangular factor of the rows can stand for them."""
    has_scale = False
    """Whether the spread of the noise is estimated, and not implied by the mean."""
    has_dispersion = False
    """Whether the noise may be a multiple of what the mean implies, as that of counts is."""
    is_of_classes = False
    basis: Array = np.ones((1, 1))
    """Orthonormal rows that span the outputs which the loss tells apart."""

    @abstractmethod
    def of_rows(self, y: Array, predicted: Array) -> Array:
        """Twice the negative log-likelihood of each row, less its least."""

    @abstractmethod
    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        """The working residual, which is minus half the derivative of that, and its weight."""

    def hessian(self, columns: Columns, weights: Array) -> Array:
        """Half of the Hessian in the coefficients of these columns, at the weights of `slopes`."""
        return columns.gram(weights[:, 0])

    def curved(self, weights: Array, changes: Array) -> Array:
        """Half of each row's Hessian in its outputs, times these changes of them."""
        return np.asarray(weights * changes)

    def variances(self, weights: Array) -> Array:
        """The diagonal of each of those Hessians."""
        return weights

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

    def clipped(self, y: Array) -> Array:
        """A y that has the same fit, with no value so wild as to cost digits."""
        return y


class Squared(Loss):
    is_quadratic = has_scale = True

    def of_rows(self, y: Array, predicted: Array) -> Array:
        return np.asarray((predicted - y) ** 2)

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        return y - predicted, np.ones_like(predicted)

    def deviance(self, total: Array, rows: int) -> Array:
        return np.asarray(rows * np.log(np.maximum(total / rows, np.finfo(float).tiny)))


def pearson(loss: Loss, y: Array, predicted: Array, weights: Array) -> float:
    """The weighted sum of the squared errors, each over the variance that its mean implies."""
    residual, variances = loss.slopes(y, predicted)
    return float(weights @ (residual**2 / np.maximum(variances, np.finfo(float).tiny))[:, 0])
