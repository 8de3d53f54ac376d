"""A smooth loss on given columns, and its least by Newton's method with a line search.

The objective is the sum of the losses plus `ridge` times the squared coefficients of the
standardised columns, each times the curvature that its column has in a model without features.
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np

from .._common import plan
from .._common.lazy import lapack
from .._common.system import require_memory
from .._common.types import Array
from .columns import Columns, SparseColumns, rarities, standardised
from .loss import Loss
from .steps import conjugate_gradients, damped_factor

_MOST_STEPS = 100
_EARLY_STEPS = 3  # that may do with an earlier Hessian. A fit that needs more needs fresh ones
_LEAST_CURVATURE = 1e-12  # of that of the empty model: what damping takes a vanished one to be
_ROUNDING = 1e-14  # of a sum of losses
_SHORTEST = 1e-30  # of Newton's step
_STALE = 0.1  # the relative change of the weights at which an earlier Hessian no longer serves

# A step is taken if it gains the first share of what the quadratic model promises, which is
# Armijo's rule. If it gains the second, the curvature is fading along it, and it is lengthened.
_ENOUGH, _AMPLE = 0.3, 1.2


class Point(NamedTuple):
    """A model on some columns."""

    columns: Array
    coef: Array  # columns by the rows of the loss's basis
    predicted: Array
    loss: float
    objective: float
    slack: float = 0.0  # that one more step would gain


class Smooth:
    """The data of a fit. `under` gives them a loss and a ridge."""

    loss: Loss
    y: Array
    unit: float  # the curvature of a column in the empty model
    width: int  # the coefficients of a column
    ridges: Array  # the weight of each column's squared coefficients
    empty: Point
    _known: tuple[Array, Array, Array] | None  # columns, weights and their Hessian
    _blocks: Array | None  # the inverse factors of the last preconditioner

    def __init__(
        self, X: Any, y: Array, weights: Array | None, intercept: bool, ignored: Array, adapts: bool
    ) -> None:
        """A ridge that `adapts` goes by the bulk of a heavy-tailed column, and is one for words."""
        if weights is not None and not weights.all():
            kept = np.flatnonzero(weights)
            X, y, weights = X[kept], y[kept], weights[kept]
        self.given = y.astype(float)[:, None]
        self.weights = np.ones(len(y)) if weights is None else weights
        self.roots, self.total = np.sqrt(self.weights)[:, None], float(self.weights.sum())
        self.rows = max(len(y), self.total)  # a weight above 1 counts as so many
        self.features, self.adapts_ridge = X.shape[1], adapts
        self.constant = np.arange(self.features, self.features + intercept)
        """The intercept's column, if there is one."""
        self.all, self.centres, self.scales, spreads = standardised(
            X, self.weights, intercept, ignored
        )
        self._shares = np.append(np.ones(self.features), 0)
        if adapts:
            self._shares[:-1] = rarities(X, self.weights)
        if adapts and self.features < self.rows:  # among more, a few far rows would be fitted
            self._shares *= spreads**2

    def under(self, loss: Loss, ridge: float = 0) -> Smooth:
        """The same columns, with this loss and ridge."""
        other = copy.copy(self)
        other.loss, other.y = loss, loss.clipped(self.given)
        outputs, curvature = loss.start(other.y, self.weights)
        other.unit, other.width = curvature * self.total, len(loss.basis)
        other.ridges, other._known = ridge * other.unit * self._shares, None
        intercepts = np.tile(loss.basis @ outputs, (len(self.constant), 1))
        other.empty = other.at(self.constant, intercepts)
        return other

    @property
    def has_many_outputs(self) -> bool:
        return self.width > plan.EXACT_HESSIAN_OUTPUTS

    def at(self, columns: Array, coef: Array, taken: Columns | None = None) -> Point:
        """The model with these coefficients. `taken` are its columns, if they are at hand."""
        predicted = (taken or self.all.take(columns)).times(coef @ self.loss.basis) / self.roots
        loss = float(self.weights @ self.loss.of_rows(self.y, predicted)[:, 0])
        penalty = float(np.vdot(self.ridges[columns, None] * coef, coef))
        return Point(columns, coef, predicted, loss, loss + penalty)

    def slopes(self, point: Point) -> tuple[Array, Array]:
        """The working residual of each row and output, times its root, and the working weights."""
        residual, weights = self.loss.slopes(self.y, point.predicted)
        return self.roots * residual, weights

    def factor(
        self, columns: Array, weights: Array, taken: Columns | None = None, may_reuse: bool = True
    ) -> Array:
        """The upper Cholesky factor of half the Hessian."""
        unknowns = len(columns) * self.width
        require_memory(32.0 * unknowns**2, f"a fit with {unknowns:,} coefficients")
        may_reuse &= self.width == 1 or taken is not None  # chances hide how variances change
        hessian = self._recalled(columns, weights) if may_reuse else None
        if hessian is None:
            hessian = self.loss.hessian(taken or self.all.take(columns), weights)
            if taken is None and len(weights) * self.width**2 >= plan.REUSED_HESSIAN_ROWS:
                self._known = columns, weights, hessian.copy()
        return self.factor_of(hessian, np.repeat(self.ridges[columns], self.width))

    def factor_of(self, grams: Array, ridges: Array) -> Array:
        """The upper Cholesky factor of one or several Gram matrices, which are overwritten."""
        np.einsum("...ii->...i", grams)[...] += ridges
        return damped_factor(grams, _LEAST_CURVATURE * self.unit)

    def _recalled(self, columns: Array, weights: Array) -> Array | None:
        """An earlier Hessian, if the weights have hardly changed. It can only slow the steps."""
        if self._known is None:
            return None
        known, old, hessian = self._known
        places = np.minimum(np.searchsorted(known, columns), len(known) - 1)
        if (known[places] != columns).any() or np.abs(weights - old).sum() > _STALE * old.sum():
            return None
        places = (self.width * places[:, None] + np.arange(self.width)).ravel()
        return np.asarray(hessian[np.ix_(places, places)])

    def minimised(self, point: Point, tolerance: float, signed: Array | None = None) -> Point:
        """The best model on the columns of this one, to within about `tolerance`.

        A column that is `signed` leaves when its coefficient falls to 0.
        """
        taken, self._blocks = self.all.take(point.columns), None
        for count in range(_MOST_STEPS):
            columns, coef = point.columns, point.coef
            if not len(columns):
                break
            residual, weights = self.slopes(point)
            descent = taken.dots(residual) @ self.loss.basis.T - self.ridges[columns, None] * coef
            step = self._step(columns, taken, weights, descent, may_reuse=count < _EARLY_STEPS)
            if (gain := float(np.vdot(descent, step))) <= tolerance:
                return point._replace(slack=max(gain, 0))
            reaches = np.full(len(columns), np.inf)
            if signed is not None:
                is_down = signed[columns] & (step[:, 0] < 0)
                reaches[is_down] = -coef[is_down, 0] / step[is_down, 0]
            length, point = self._along(point, step, gain, float(reaches.min()), taken)
            if length == reaches.min():
                kept = np.flatnonzero(np.arange(len(columns)) != np.argmin(reaches))
                taken = taken.take(kept)
                point = self.at(columns[kept], point.coef[kept], taken)
            elif length == 0:
                break
        return point

    def _along(
        self, point: Point, step: Array, gain: float, longest: float, taken: Columns
    ) -> tuple[float, Point]:
        """The length that a line search settles on, which is 0 if it fails, and the model there."""
        length, noise = min(1.0, longest), _ROUNDING * point.objective
        while True:
            moved = self.at(point.columns, point.coef + length * step, taken)
            if point.objective - moved.objective >= _ENOUGH * length * gain - noise:
                break
            if (length := length / 2) < _SHORTEST:
                return 0, point
        is_fading = point.objective - moved.objective > _AMPLE * gain + noise
        while is_fading and 2 * length < longest:
            further = self.at(point.columns, point.coef + 2 * length * step, taken)
            if is_fading := further.objective < moved.objective - gain / 8:
                length, moved = 2 * length, further
        return length, moved

    def _step(
        self, columns: Array, taken: Columns, weights: Array, descent: Array, may_reuse: bool
    ) -> Array:
        """Newton's step, or with many unknowns one that gains nearly as much."""
        basis, ridges = self.loss.basis, self.ridges[columns]
        is_long = isinstance(taken, SparseColumns) and descent.size > plan.FACTORED_SPARSE_UNKNOWNS
        if not (is_long or self.has_many_outputs):
            factor = self.factor(columns, weights, taken, may_reuse)
            return np.asarray(lapack.dpotrs(factor, descent.ravel())[0].reshape(descent.shape))

        def times(coef: Array) -> Array:
            outputs = self.loss.curved(weights, taken.times(coef @ basis))
            return np.asarray(taken.dots(outputs) @ basis.T + ridges[:, None] * coef)

        variances = self.loss.variances(weights)
        if is_long:  # Jacobi's preconditioner
            assert isinstance(taken, SparseColumns)
            diagonal = taken.squares(variances) + ridges[:, None] + _LEAST_CURVATURE * self.unit
            return conjugate_gradients(times, lambda r: r @ basis / diagonal @ basis.T, descent)
        # The block of each output, as if it were fitted against all others.
        if self._blocks is None or not may_reuse:
            grams = np.array([taken.gram(each) for each in variances.T])
            self._blocks = np.linalg.inv(self.factor_of(grams, ridges))
        halves = self._blocks

        def by_blocks(residual: Array) -> Array:
            rows = (residual @ basis).T[:, None]
            return np.asarray((rows @ halves @ halves.transpose(0, 2, 1))[:, 0].T @ basis.T)

        return conjugate_gradients(times, by_blocks, descent)

    def in_units(self, point: Point) -> tuple[Array, Array]:
        """x, of features by outputs, and the intercepts."""
        x = np.zeros((self.features + 1, self.loss.basis.shape[1]))
        x[point.columns] = self.scales[point.columns, None] * point.coef @ self.loss.basis
        return x[:-1], x[-1] - self.centres @ x[:-1]
