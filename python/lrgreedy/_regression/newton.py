"""A smooth loss on given columns: its value, its quadratic model, and its least by Newton's method.

The columns are centred and have a mean square of 1. One more, the last, is the intercept's. Rows
carry the roots of their weights. The objective is the sum of the losses plus `ridge` times the
squared coefficients, each times the curvature that its column has in a model without features.
"""

from __future__ import annotations

import contextlib
import copy
from typing import Any, NamedTuple

import numpy as np

from .._common import plan
from .._common.arrays import inverse_where_positive, norm
from .._common.lazy import lapack
from .._common.system import require_memory
from .._common.types import Array
from .._operators.convert import in_double
from .._operators.linear import units
from .design import design
from .loss import Loss

_DAMPING = 1e-12  # of that curvature. It enters the steps, and not the objective
_MOST_STEPS = 100


class Point(NamedTuple):
    columns: Array
    coef: Array  # columns by the rows of the loss's basis
    predicted: Array
    loss: float
    objective: float
    slack: float = 0.0  # that one more step would gain


class Smooth:
    def __init__(
        self, X: Any, y: Array, weights: Array | None, intercept: bool, ignored: Array
    ) -> None:
        centred = design(X, y, weights, intercept, ignored)
        kept = slice(None) if weights is None else weights > 0
        self.given = y[kept].astype(float)[:, None]
        self.weights = np.ones(len(self.given)) if weights is None else weights[kept]
        self._roots, self.total = np.sqrt(self.weights)[:, None], float(self.weights.sum())
        self.rows = max(len(self.given), self.total)  # a weight above 1 counts as so many
        self.features, self.means = X.shape[1], centred.feature_means
        self.constant = np.arange(self.features, self.features + intercept)
        """The intercept's column, if there is one."""
        self._dense, self._linear = None, None
        if isinstance(centred.M, np.ndarray):
            self._dense = np.empty((self.features + 1, len(self.given)))
            self._dense[:-1], self._dense[-1] = centred.M.T, self._roots[:, 0]
            self.scales = self.total**0.5 * inverse_where_positive(norm(self._dense, axis=1))
            self._dense *= self.scales[:, None]
        else:
            self._linear = in_double("X", centred.M)
            norms = self._linear.core(np.dtype(float), 1).norms(1)
            self.scales = np.append(self.total**0.5 * inverse_where_positive(norms), 1)

    def under(self, loss: Loss, ridge: float = 0) -> Smooth:
        """With the same columns."""
        other = copy.copy(self)
        other.loss, other.y = loss, loss.tamed(self.given)
        outputs, curvature = loss.start(other.y, self.weights)
        other.unit, other.width = curvature * self.total, len(loss.basis)
        other.prices = np.append(np.full(self.features, ridge * other.unit), 0)
        other._known = None
        other.empty = other.at(
            self.constant, np.tile(loss.basis @ outputs, (len(self.constant), 1))
        )
        return other

    loss: Loss
    y: Array
    unit: float
    width: int
    prices: Array
    empty: Point
    _known: tuple[Array, Array, Array] | None  # columns, weights and their Hessian

    def rows_of(self, columns: Array) -> Array:
        """These columns, transposed."""
        if self._linear is None:
            assert self._dense is not None
            return np.asarray(self._dense[columns])
        found = np.tile(self._roots.T, (len(columns), 1))
        chosen = columns[is_feature := columns < self.features]
        found[is_feature] = self._linear.times(units(self.features, chosen) * self.scales[chosen]).T
        return found

    def correlations(self, residual: Array) -> Array:
        """Of all columns."""
        if self._linear is None:
            assert self._dense is not None
            return np.asarray(self._dense @ residual)
        found = np.vstack([self._linear.adjoint(residual), self._roots.T @ residual])
        return np.asarray(found * self.scales[:, None])

    def at(self, columns: Array, coef: Array, rows: Array | None = None) -> Point:
        rows = self.rows_of(columns) if rows is None else rows
        predicted = rows.T @ (coef @ self.loss.basis) / self._roots
        loss = float(self.weights @ self.loss.of_rows(self.y, predicted)[:, 0])
        penalty = float(np.vdot(self.prices[columns, None] * coef, coef))
        return Point(columns, coef, predicted, loss, loss + penalty)

    def slopes(self, point: Point) -> tuple[Array, Array]:
        residual, weights = self.loss.slopes(self.y, point.predicted)
        return self._roots * (
            residual if self.width == 1 else residual @ self.loss.basis.T
        ), weights

    def factor(
        self, columns: Array, weights: Array, rows: Array | None = None, may_reuse: bool = True
    ) -> Array:
        """The upper Cholesky factor of half the Hessian."""
        unknowns = len(columns) * self.width
        require_memory(32.0 * unknowns**2, f"a fit with {unknowns:,} coefficients")
        may_reuse &= self.width == 1 or rows is not None  # chances hide how their variances change
        hessian = self._recalled(columns, weights) if may_reuse else None
        if hessian is None:
            hessian = self.loss.hessian(self.rows_of(columns) if rows is None else rows, weights)
            if rows is None and len(weights) * self.width**2 >= plan.REUSED_HESSIAN_ROWS:
                self._known = columns, weights, hessian.copy()
        diagonal = hessian.ravel()[:: len(hessian) + 1]
        diagonal += np.repeat(self.prices[columns], self.width)
        for damping in _DAMPING * 1e3 ** np.arange(8):
            diagonal += damping * self.unit
            with contextlib.suppress(np.linalg.LinAlgError):  # SciPy's threads would fight NumPy's
                return np.asarray(np.linalg.cholesky(hessian).T)
        raise ValueError("the loss overflows on these data: scale y down")

    def _recalled(self, columns: Array, weights: Array) -> Array | None:
        """An earlier Hessian, if the weights have hardly changed. It can only slow the steps."""
        if self._known is None:
            return None
        known, old, hessian = self._known
        places = np.minimum(np.searchsorted(known, columns), len(known) - 1)
        if (known[places] != columns).any() or np.abs(weights - old).sum() > 0.1 * old.sum():
            return None
        places = (self.width * places[:, None] + np.arange(self.width)).ravel()
        return np.asarray(hessian[np.ix_(places, places)])

    def least(self, point: Point, tolerance: float, signed: Array | None = None) -> Point:
        """From this start, until a step would gain at most `tolerance`.

        A column that is `signed` leaves when its coefficient falls to 0.
        """
        rows = self.rows_of(point.columns)
        for count in range(_MOST_STEPS):
            columns, coef = point.columns, point.coef
            if not len(columns):
                break
            residual, weights = self.slopes(point)
            descent = (rows @ residual - self.prices[columns, None] * coef).ravel()
            step = lapack.dpotrs(self.factor(columns, weights, rows, count < 2), descent)[0]
            if (gain := float(descent @ step)) <= tolerance:
                return point._replace(slack=gain)
            step, length, leaving = step.reshape(coef.shape), 1.0, -1
            if signed is not None and (is_down := signed[columns] & (coef + step < 0)[:, 0]).any():
                reach = np.full(len(columns), np.inf)
                reach[is_down] = -coef[is_down, 0] / step[is_down, 0]
                length = reach[leaving := int(np.argmin(reach))]
            allowed = point.objective * (1 + 1e-14)
            while not (moved := self.at(columns, coef + length * step, rows)).objective <= allowed:
                length, leaving = length / 3, -1
                if length < 1e-30:
                    return point
            point = moved
            if leaving >= 0:
                kept = np.arange(len(columns)) != leaving
                rows = rows[kept]
                point = self.at(columns[kept], moved.coef[kept], rows)
        return point

    def flattest(self, point: Point) -> float:
        """The least curvature along any combination of the columns, over the usual one."""
        rows, weights = self.rows_of(point.columns), self.slopes(point)[1]
        spreads, directions = np.linalg.eigh(rows @ rows.T)
        kept = spreads > 1e-10 * spreads.max(initial=0)
        whitened = (directions[:, kept] / np.sqrt(spreads[kept])).T @ rows
        curvatures = np.linalg.eigvalsh(self.loss.hessian(whitened, weights))
        return float(curvatures.min(initial=np.inf)) * self.total / self.unit

    def in_units(self, point: Point) -> tuple[Array, Array]:
        """x, of features by outputs, and the intercepts."""
        x = np.zeros((self.features + 1, self.loss.basis.shape[1]))
        x[point.columns] = self.scales[point.columns, None] * point.coef @ self.loss.basis
        return x[:-1], x[-1] - self.means @ x[:-1]
