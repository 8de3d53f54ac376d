"""A weighted regression with an intercept, as a problem that has neither."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._common.types import Array
from .._synthesis.dictionary import Dictionary

_ROUNDING = 4  # a column that varies by fewer roundings of its mean is a constant


@dataclass(frozen=True)
class Design:
    M: Any
    y: Array
    feature_means: Array
    target_means: Any

    def intercept(self, x: Array) -> Any:
        return self.target_means - self.feature_means @ x


def design(X: Any, y: Array, weights: Array | None, fit_intercept: bool) -> Design:
    """A sparse X stays sparse: it is centred inside an operator."""
    y = y.astype(X.dtype, copy=False)
    if weights is not None and not weights.all():
        kept = np.flatnonzero(weights)
        X, y, weights = X[kept], y[kept], weights[kept]
    if not fit_intercept:
        zeros = np.zeros(X.shape[1], X.dtype), np.zeros(y.shape[1:], X.dtype)
        return Design(_weighted(X, weights), _weighted(y, weights), *zeros)
    M, feature_means = (_centred_sparse if sparse.issparse(X) else _centred)(X, weights)
    centred, target_means = _centred(y, weights)
    return Design(M, centred, feature_means, target_means)


def _weighted(values: Any, weights: Array | None) -> Any:
    if weights is None:
        return values
    return sparse.diags_array(np.sqrt(weights).astype(values.dtype)) @ values


def _centred(values: Array, weights: Array | None) -> tuple[Array, Any]:
    means = np.average(values, axis=0, weights=weights).astype(values.dtype)
    centred = values - means
    rest = np.average(centred, axis=0, weights=weights).astype(values.dtype)  # of rounding
    centred -= rest
    spread = np.maximum(centred.max(axis=0), -centred.min(axis=0))
    centred *= spread > _ROUNDING * np.finfo(values.dtype).eps * np.abs(means)
    return _weighted(centred, weights), means + rest


def _centred_sparse(X: Any, weights: Array | None) -> tuple[Dictionary, Array]:
    columns = sparse.csc_array(X, dtype=np.float64, copy=True)
    columns.sum_duplicates()
    m, n = columns.shape
    weights = np.ones(m) if weights is None else weights.astype(np.float64)
    total, roots = weights.sum(), np.sqrt(weights)
    means = columns.T @ weights / total

    counts = np.diff(columns.indptr)
    owner, stored = np.repeat(np.arange(n), counts), weights[columns.indices]
    absent = np.where(counts < m, np.maximum(total - np.bincount(owner, stored, n), 0), 0)
    deviations = np.bincount(owner, stored * (columns.data - means[owner]) ** 2, n)
    norms = np.sqrt(deviations + absent * means**2)
    varies = norms > _ROUNDING * np.finfo(X.dtype).eps * np.abs(means) * total**0.5
    varies &= (columns.max(axis=0) - columns.min(axis=0)).toarray().ravel() > 0

    def forward(x: Array) -> Array:
        x = varies * x.ravel()
        return np.asarray(roots * (columns @ x - means @ x))

    def adjoint(residual: Array) -> Array:
        scaled = roots * residual.ravel()
        return np.asarray(varies * (columns.T @ scaled - means * scaled.sum()))

    operator = LinearOperator((m, n), forward, adjoint, dtype=np.float64)
    return Dictionary(operator, norms * varies), means
