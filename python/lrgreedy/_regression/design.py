"""A weighted regression with an intercept, as a problem that has neither.

Centring is done in float64. It leaves a column with the rounding errors of its former size, and
the solver is told of those, so that it does not fit them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.arrays import norm
from .._common.lazy import sparse
from .._common.types import Array
from .._operators.linear import Linear
from .._operators.stored import stored_as_given
from .._synthesis.dictionary import as_matrix
from .._synthesis.options import DataErrors, Options
from .._synthesis.path import Path, coefficient_path, run_path
from .._synthesis.result import Result
from .._synthesis.runs import run
from .._synthesis.search.automatic import resolved

_ROUNDING = 2  # a column that varies by fewer roundings of its mean is a constant


@dataclass(frozen=True)
class Design:
    M: Any
    y: Array
    feature_means: Array
    target_means: Any
    errors: DataErrors | None = None

    def intercept(self, x: Array) -> Any:
        return self.target_means - self.feature_means @ x

    @property
    def empty_losses(self) -> Array:
        """Those of a model without features, for each target."""
        return np.atleast_1d(np.sum(np.square(self.y, dtype=float), axis=0))

    def intercept_of(self, result: Any) -> Any:
        return self.intercept(result.x)

    def target(self, column: int) -> Design:
        """With only this one of several targets."""
        errors = self.errors and self.errors.of_signals(slice(column, column + 1))
        return replace(
            self, y=self.y[:, column], target_means=self.target_means[column], errors=errors
        )

    def shared(self) -> Design:
        """For several solves, which then find the norms and the Gram matrix once."""
        return replace(self, M=as_matrix(self.M))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.feature_means)

    def solve(self, options: Options, runs: int = 1) -> Result:
        """As one of so many `runs`.

        Any feature fits the last degree of freedom, so all have the same gain. The one that
        correlates most is taken, since it is the furthest from the others.
        """
        options = self._resolved(options, runs)
        result = run(self.M, self.y, options)
        last = result.history[-1] if result.history and result.history[-1].move == "add" else None
        is_plain = result.groups is None and options.costs is None
        if last is None or result.stop_reason != "exact" or not is_plain:
            return result
        before, size = result.support[result.support != last.atom], len(result.support)
        by_correlation = options._replace(method="omp", k=size, init=before, certify=False)
        if (other := run(self.M, self.y, by_correlation)).stop_reason != "exact":
            return result
        return replace(other, certified=result.certified, timed_out=result.timed_out)

    def path(self, options: Options, paths: int = 1) -> tuple[Array, Array, Array]:
        """x, rss and the intercept for each size, as one of so many `paths`."""
        x, rss = coefficient_path(self.M, self.y, self._resolved(options, paths * (options.k or 1)))
        return x, rss, self.target_means - np.tensordot(self.feature_means, x, (0, 1))

    def results(self, options: Options) -> Path:
        return run_path(self.M, self.y, self._resolved(options, options.k or 1))

    def _resolved(self, options: Options, runs: int) -> Options:
        targets = self.y.size // len(self.y)
        return resolved(options, self.shape, runs * targets)._replace(errors=self.errors)


def design(X: Any, y: Array, weights: Array | None, fit_intercept: bool, ignored: Array) -> Design:
    """A sparse X stays sparse: it is centred inside an operator. `ignored` columns become 0."""
    if weights is not None and not weights.all():
        kept = np.flatnonzero(weights)
        X, y, weights = X[kept], y[kept], weights[kept]
    if len(ignored):
        X = stored_as_given("X", X).cleared(np.empty(0, int), ignored).data
    if not fit_intercept:
        zeros = np.zeros(X.shape[1]), np.zeros(y.shape[1:])
        if weights is None:
            return Design(X, y.astype(X.dtype), *zeros)
        roots = sparse.diags_array(np.sqrt(weights))
        errors = DataErrors.of_single(X.shape[1], y.size // len(y))
        return Design(roots @ X, roots @ y, *zeros, errors if X.dtype == np.float32 else None)
    M, feature_means, of_atoms = (_centred_sparse if sparse.issparse(X) else _centred)(X, weights)
    centred, target_means, of_signals = _centred(y, weights)
    errors = DataErrors(of_atoms, np.atleast_1d(of_signals))
    return Design(M, centred, feature_means, target_means, errors)


def relative_errors(norms: Array, offsets: Array, eps: Any) -> tuple[Array, Array]:
    """Whether each centred column varies, and its error. `offsets` are the norms of the means."""
    rounding = np.float64(eps) * np.hypot(norms, offsets)
    varies = norms > _ROUNDING * rounding
    return varies, np.where(varies, rounding, 0) / np.where(varies, norms, 1)


def _centred(values: Array, weights: Array | None) -> tuple[Array, Any, Array]:
    shares = np.ones(len(values)) if weights is None else weights
    total = shares.sum()
    centred = values.astype(np.float64)
    means = np.einsum("i,i...", shares / total, centred)
    centred -= means
    rest = np.einsum("i,i...", shares / total, centred)  # of rounding
    centred -= rest
    if weights is not None:
        np.multiply(centred.T, np.sqrt(weights), out=centred.T)
    eps = np.finfo(values.dtype).eps
    varies, errors = relative_errors(norm(centred, axis=0), means * total**0.5, eps)
    if not varies.all():
        centred *= varies
    return centred, means + rest, errors


class CentredSparse(Linear):
    has_cheap_columns = True

    def __init__(self, columns: Any, means: Array, roots: Array, norms: Array) -> None:
        self.shape, self.dtype, self.norms = columns.shape, columns.dtype, norms
        self.columns, self._roots, self._varies = columns, roots, norms > 0
        self.means = means * self._varies

    def times(self, x: Array) -> Array:
        used = np.flatnonzero(self._varies & x.reshape(len(x), -1).any(axis=1))
        return np.asarray((self._roots * (self.columns[:, used] @ x[used] - self.means @ x).T).T)

    def adjoint(self, u: Array) -> Array:
        scaled = (self._roots * u.T).T
        offsets = np.multiply.outer(self.means, scaled.sum(axis=0))
        return np.asarray((self._varies * (self.columns.T @ scaled - offsets).T).T)


def _centred_sparse(X: Any, weights: Array | None) -> tuple[Linear, Array, Array]:
    columns = sparse.csc_array(X, dtype=np.float64, copy=True)
    columns.sum_duplicates()
    m, n = columns.shape
    weights = np.ones(m) if weights is None else weights.astype(np.float64)
    total = weights.sum()
    counts = np.diff(columns.indptr)
    owner, stored = np.repeat(np.arange(n), counts), weights[columns.indices]

    # A full column may have a mean far above its spread, and can be centred where it is.
    shifts = np.where(counts == m, columns.T @ weights / total, 0)
    columns.data -= shifts[owner]
    means = columns.T @ weights / total
    absent = np.where(counts < m, np.maximum(total - np.bincount(owner, stored, n), 0), 0)
    deviations = np.bincount(owner, stored * (columns.data - means[owner]) ** 2, n)
    norms = np.sqrt(deviations + absent * means**2)
    varies, errors = relative_errors(norms, (shifts + means) * total**0.5, np.finfo(X.dtype).eps)
    return CentredSparse(columns, means, np.sqrt(weights), norms * varies), shifts + means, errors
