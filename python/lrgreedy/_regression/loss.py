"""What a linear model is fitted to lower. Folds and criteria ask only this of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from .._common.types import Array
from .design import Design, design

if TYPE_CHECKING:
    from .table import Table


class Loss(ABC):
    is_quadratic = False
    """Whether the triangular factor of the rows can stand for them."""

    @abstractmethod
    def design(self, table: Table, ignored: Array) -> Design:
        """The problem whose `solve` and `path` lower this loss, with its sum as their rss."""

    @abstractmethod
    def of_rows(self, y: Array, predicted: Array) -> Array:
        """For each entry, given the linear predictor."""

    @abstractmethod
    def deviance(self, total: Array, rows: int) -> Array:
        """Twice the negative log-likelihood, up to a constant, given the sum of the losses."""


class Squared(Loss):
    is_quadratic = True

    def design(self, table: Table, ignored: Array) -> Design:
        return design(table.X, table.y, table.weights, table.intercept, ignored)

    def of_rows(self, y: Array, predicted: Array) -> Array:
        return np.asarray((predicted - y) ** 2)

    def deviance(self, total: Array, rows: int) -> Array:
        return np.asarray(rows * np.log(np.maximum(total / rows, np.finfo(float).tiny)))
