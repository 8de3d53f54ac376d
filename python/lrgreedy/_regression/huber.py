"""A loss that is squared for usual errors, and grows only linearly with wild ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common.types import Array
from .columns import quantiles
from .loss import Loss

_BEND = 1.345  # deviations, at which the fit is 95% efficient under normal noise
_HELD_OUT = 8  # deviations beyond which a held-out row says no more, or it would swamp the folds
_MEDIAN_ERROR = 0.6745  # of a standard normal


def _median(values: Array, weights: Array) -> float:
    return float(quantiles(values, weights, 0.5))


@dataclass(frozen=True)
class Huber(Loss):
    scale: float | None = None  # until it is tuned
    has_scale = True

    def _errors(self, y: Array, predicted: Array) -> Array:
        return np.asarray((y - predicted) / (self.scale or 1))

    def of_rows(self, y: Array, predicted: Array) -> Array:
        return _huber(np.abs(self._errors(y, predicted)))

    def held_out(self, y: Array, predicted: Array) -> Array:
        return _huber(np.minimum(np.abs(self._errors(y, predicted)), _HELD_OUT))

    def slopes(self, y: Array, predicted: Array) -> tuple[Array, Array]:
        """Beyond the bend the curvature is 0, which misleads Newton's method if many rows are
        there. So they get the weights of reweighted least squares, the more the further out."""
        errors, scale = self._errors(y, predicted), self.scale or 1
        shares = _BEND / np.maximum(np.abs(errors), _BEND)
        weights = np.where(shares < 1, shares * (1 - shares) / 2, 1)
        return errors * shares / scale, weights / scale**2

    def start(self, y: Array, weights: Array) -> tuple[Array, float]:
        return np.array([_median(y[:, 0], weights)]), (self.scale or 1) ** -2

    def clipped(self, y: Array) -> Array:
        middle = np.median(y)
        reach = 1e9 * max(self.scale or 1, float(np.quantile(np.abs(y - middle), 0.75)))
        return np.asarray(np.clip(y, middle - reach, middle + reach))

    def tuned(self, y: Array, weights: Array, fit: Callable[[Loss], tuple[Array, int]]) -> Loss:
        """Fits and takes the median error in turn, from the spread of y downwards."""
        if self.scale is not None:
            return self
        sizes = np.abs(y[:, 0] - _median(y[:, 0], weights))
        scale = _median(sizes, weights) / _MEDIAN_ERROR
        least = 1e-6 * scale
        if not scale:  # most values are equal
            scale = least = _median(sizes[sizes > 0], weights[sizes > 0]) / 10 if sizes.any() else 1
        rows = max(len(y), weights.sum())
        for _ in range(12):
            predicted, size = fit(Huber(scale))
            error = _median(np.abs(y - predicted)[:, 0], weights) / _MEDIAN_ERROR
            last, scale = scale, max(error * rows / max(rows - size, 1), least)
            if abs(math.log(scale / last)) < 0.03:
                break
        return Huber(scale)


def _huber(sizes: Array) -> Array:
    inner = np.minimum(sizes, _BEND)
    return np.asarray(inner * (2 * sizes - inner))
