"""The losses of counts and classes."""

from __future__ import annotations

import math

import numpy as np

from .._common.lazy import linalg, special
from .._common.types import Array
from .columns import Columns
from .loss import Loss

_MOST_SURPRISE = 2 * math.log(1e15)  # of a held-out row, whose class the others may lack
_MOST_CLASSES = 1000  # at which the Hessian of ten features takes a gigabyte


class Poisson(Loss):
    """The predictor is the logarithm of the mean."""

    has_dispersion = True

    def of_rows(self, y: Array, predicted: Array) -> Array:
        return np.asarray(2 * (special.xlogy(y, y) - y * (predicted + 1) + self.mean(predicted)))

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        mean = self.mean(predicted)
        return y - mean, mean

    def start(self, y: Array, weights: Array) -> tuple[Array, float]:
        mean = max(float(weights @ y[:, 0] / weights.sum()), 1e-100)
        return np.log([mean]), mean

    def mean(self, predicted: Array) -> Array:
        return np.asarray(np.exp(np.minimum(predicted, 80 if predicted.itemsize == 4 else 300)))


class Logistic(Loss):
    """y is 0 or 1."""

    is_of_classes = True

    def of_rows(self, y: Array, predicted: Array) -> Array:
        against = predicted * (1 - 2 * y)
        return np.asarray(2 * (np.maximum(against, 0) + np.log1p(np.exp(-np.abs(against)))))

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        mean = self.mean(predicted)
        return y - mean, mean * (1 - mean)

    def start(self, y: Array, weights: Array) -> tuple[Array, float]:
        mean = min(max(float(weights @ y[:, 0] / weights.sum()), 1e-9), 1 - 1e-9)
        return np.log([mean / (1 - mean)]), mean * (1 - mean)

    def held_out(self, y: Array, predicted: Array) -> Array:
        return np.minimum(self.of_rows(y, predicted), _MOST_SURPRISE)

    def mean(self, predicted: Array) -> Array:
        return np.asarray(special.expit(predicted))


class Multinomial(Logistic):
    """y numbers the classes. The outputs sum to 0, so no class is a baseline for the ridge."""

    def __init__(self, classes: int) -> None:
        self.basis, self._classes = linalg.helmert(classes), np.arange(classes)

    def of_rows(self, y: Array, predicted: Array) -> Array:
        shifted = predicted - predicted.max(axis=-1, keepdims=True)
        own = np.sum(shifted, axis=-1, keepdims=True, where=y == self._classes)
        return np.asarray(2 * (np.log(np.exp(shifted).sum(axis=-1, keepdims=True)) - own))

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        mean = self.mean(predicted)
        return (y == self._classes) - mean, mean

    def hessian(self, columns: Columns, weights: Array) -> Array:
        """Each block is a Gram matrix, under the covariance of two contrasts of the classes."""
        width, means, blocks = len(self.basis), weights @ self.basis.T, {}
        for a in range(width):
            covariances = (
                weights @ (self.basis[a] * self.basis[a:]).T - means[:, [a]] * means[:, a:]
            )
            for b, each in enumerate(covariances.T, a):
                blocks[a, b] = columns.gram(each)
        count = len(blocks[0, 0])
        hessian = np.empty((count, width, count, width))
        for (a, b), block in blocks.items():
            hessian[:, a, :, b] = hessian[:, b, :, a] = block
        return hessian.reshape(count * width, count * width)

    def curved(self, weights: Array, changes: Array) -> Array:
        return np.asarray(weights * (changes - np.einsum("ic,ic->i", weights, changes)[:, None]))

    def variances(self, weights: Array) -> Array:
        return np.asarray(weights * (1 - weights))

    def start(self, y: Array, weights: Array) -> tuple[Array, float]:
        shares = np.maximum(weights @ (y == self._classes) / weights.sum(), 1e-9)
        return np.log(shares), max(1 - shares @ shares, 1e-9) / len(self.basis)

    def mean(self, predicted: Array) -> Array:
        odds = np.exp(predicted - predicted.max(axis=-1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def require_counts(y: Array, title: str) -> None:
    if y.min() < 0:
        raise ValueError(f"{title} has the negative count {y.min():g}, in row {np.argmin(y)}")
    if not y.any():
        raise ValueError(f"{title} is 0 throughout, which no finite Poisson model fits")


def of_classes(classes: list[object], title: str) -> Loss:
    if len(classes) < 2:
        raise ValueError(f"{title} has only one class, {classes[0]!r}, and a fit needs two")
    if len(classes) > _MOST_CLASSES:
        raise ValueError(
            f"{title} has {len(classes):,} classes, and the limit is {_MOST_CLASSES:,}. If it "
            "holds amounts, use a regressor"
        )
    return Logistic() if len(classes) == 2 else Multinomial(len(classes))
