"""The standardised columns of a table, dense or sparse, behind the few products that a fit needs.

Each column is centred if there is an intercept, and has a weighted mean square of 1. One more, the
last, is the intercept's. Rows carry the roots of their weights, and those of weight 0 are left out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._common import plan
from .._common.arrays import inverse_where_positive, is_sparse, norm
from .._common.lazy import sparse
from .._common.types import Array
from .design import CentredSparse, design

_NORMAL_QUARTILES = 1.349  # the distance between them, in deviations
_HEAVY_TAIL = 4  # times the deviation that the quartiles imply; a log-normal of shape 1.4 has that
_RARE = 0.05  # of the rows. Most words of a text occur in fewer


@dataclass(frozen=True)
class DenseColumns:
    rows: Array  # one for each column

    def take(self, columns: Array) -> Columns:
        return DenseColumns(self.rows[columns])

    def dense(self) -> Array:
        return self.rows

    def times(self, coef: Array) -> Array:
        return np.asarray(self.rows.T @ coef)

    def dots(self, vectors: Array) -> Array:
        return np.asarray(self.rows @ vectors)

    def gram(self, weights: Array) -> Array:
        """Under a weight for each row, which may be negative."""
        if weights.min() < 0:
            return np.asarray((self.rows * weights) @ self.rows.T)
        scaled = self.rows * np.sqrt(weights)
        return np.asarray(scaled @ scaled.T)


@dataclass(frozen=True)
class SparseColumns:
    """Column j is rows[j] - offsets[j] * roots, so centring fills nothing in."""

    rows: Any  # in CSR form
    offsets: Array
    roots: Array

    @cached_property
    def _transposed(self) -> Any:
        return self.rows.T

    def take(self, columns: Array) -> Columns:
        part = SparseColumns(self.rows[columns], self.offsets[columns], self.roots)
        is_quick = plan.keeps_columns_sparse(part.rows.nnz, len(columns) * len(self.roots))
        return part if is_quick else DenseColumns(part.dense())

    def dense(self) -> Array:
        return np.asarray(self.rows.toarray() - np.outer(self.offsets, self.roots))

    def times(self, coef: Array) -> Array:
        return np.asarray(self._transposed @ coef - np.outer(self.roots, self.offsets @ coef))

    def dots(self, vectors: Array) -> Array:
        return np.asarray(self.rows @ vectors - np.outer(self.offsets, self.roots @ vectors))

    def gram(self, weights: Array) -> Array:
        """Under a weight for each row, which may be negative."""
        weighted = self.rows.copy()
        weighted.data *= weights[weighted.indices]
        cross = weighted @ self.roots - self.offsets * (weights @ self.roots**2 / 2)
        correction = np.outer(self.offsets, cross)
        return np.asarray((weighted @ self._transposed).toarray() - correction - correction.T)

    def squares(self, weights: Array) -> Array:
        """The diagonal of `gram`, for each column of the weights."""
        offsets, roots = self.offsets[:, None], self.roots[:, None]
        sums = self.rows.power(2) @ weights - 2 * offsets * (self.rows @ (roots * weights))
        return np.asarray(sums + offsets**2 * (self.roots**2 @ weights))


Columns: TypeAlias = DenseColumns | SparseColumns


class Standardised(NamedTuple):
    """Column j is (X[:, j] - centres[j]) * scales[j]. A constant one has the scale 0."""

    columns: Columns
    centres: Array
    scales: Array
    spreads: Array
    """Of the bulk of each column: 1, or less if it has heavy tails."""


def standardised(X: Any, weights: Array, intercept: bool, ignored: Array) -> Standardised:
    """For weights above 0. The `ignored` columns become 0."""
    if not is_sparse(X) and plan.keeps_columns_sparse(int(np.count_nonzero(X)), X.size):
        X = sparse.csc_array(X)
    is_even = bool(np.all(weights == 1))
    centred = design(X, np.zeros(len(weights)), None if is_even else weights, intercept, ignored)
    roots, size, M = np.sqrt(weights), float(weights.sum()) ** 0.5, centred.M
    columns: Columns
    if isinstance(M, np.ndarray):
        rows = np.empty((M.shape[1] + 1, len(roots)))
        rows[:-1], rows[-1] = M.T, roots
        scales = size * inverse_where_positive(norm(rows, axis=1))
        rows *= scales[:, None]
        columns, mean_sizes = DenseColumns(rows), np.abs(rows) @ roots / size**2
    else:
        columns, scales = _sparse_columns(M, roots)
        # The quartiles of a column that is mostly 0 coincide, so it needs no look.
        is_filled = (columns.rows != 0) @ weights >= size**2 / 4
        mean_sizes = np.where(is_filled, 0, 1)
    found = Standardised(columns, centred.feature_means.copy(), scales, np.ones(len(scales)))
    _measure_bulks(found, np.flatnonzero((mean_sizes < 0.6) & (scales > 0)), weights, intercept)
    return found


def _sparse_columns(M: Any, roots: Array) -> tuple[SparseColumns, Array]:
    if isinstance(M, CentredSparse):
        rows, means, norms = (sparse.diags_array(roots) @ M.columns).T, M.means, M.norms
    else:
        rows, means = sparse.csr_array(M.T, dtype=float), np.zeros(M.shape[1])
        norms = np.sqrt(rows.multiply(rows) @ np.ones(len(roots)))
    scales = norm(roots) * inverse_where_positive(np.asarray(norms))
    rows = sparse.vstack([sparse.diags_array(scales) @ rows, sparse.csr_array((1, len(roots)))])
    offsets = np.append(means * scales, -1)
    return SparseColumns(sparse.csr_array(rows), offsets, roots), np.append(scales, 1)


def _measure_bulks(found: Standardised, suspects: Array, weights: Array, intercept: bool) -> None:
    """A heavy-tailed column is centred on its median. Its mean lies so far from the rows that
    decide a fit that it would cost their digits."""
    columns, roots = found.columns, np.sqrt(weights)
    for column in suspects:
        values = columns.take(column[None]).dense()[0] / roots
        low, median, high = quantiles(values, weights, [0.25, 0.5, 0.75])
        spread = (high - low) / _NORMAL_QUARTILES
        if not 0 < spread < 1 / _HEAVY_TAIL:
            continue
        found.spreads[column] = spread
        if intercept:
            found.centres[column] += median / found.scales[column]
            if isinstance(columns, DenseColumns):
                columns.rows[column] -= median * roots
            else:
                columns.offsets[column] += median


def quantiles(values: Array, weights: Array, levels: Any) -> Array:
    """A weight counts as so many copies of its value."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    sides = np.multiply.outer(below[-1] * np.array(levels), [1 - 1e-12, 1 + 1e-12])
    return np.asarray(values[order[np.searchsorted(below, sides)]].mean(axis=-1))


def rarities(X: Any, weights: Array) -> Array:
    """In a table of mostly rare events, as words are, the factor that gives all one ridge.

    A column that is set in a share q of the rows has 4 q (1 - q) times the variance of one that is
    set in half. The factor is the inverse of that. In any other table it is 1.
    """
    shares = weights @ (X != 0)
    if not is_sparse(X):  # it may have been centred
        shares = np.minimum(shares, weights @ (X.min(axis=0) != X))
    shares = np.minimum(shares / weights.sum(), 0.5)
    occurs = shares > 0
    if not occurs.any() or np.median(shares[occurs]) >= _RARE:
        return np.ones(len(shares))
    return np.asarray(1 / np.where(occurs, 4 * shares * (1 - shares), 1))
