"""Linear regression that averages over subsets of the features."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common import arguments
from .._common.arrays import working_dtype
from .._common.types import Array
from .._synthesis.posterior import average
from .._synthesis.prior import Prior
from ._base import LinearModel

_DRAWS = 512
_BLOCK = 2048  # rows whose predictions by every draw are held at once


class BayesianSubsetRegressor(LinearModel):
    """The average of the linear models on all subsets of the features, by `lrgreedy.posterior`.

    There is nothing to tune, and the features may have any scale. It is a feature selector too,
    which keeps those with a probability above a half.

    Parameters
    ----------
    ridge, share, noise_std : float, optional
        As in `lrgreedy.posterior`. They are inferred by default.
    effort, seed, time_limit, threads
        As in `lrgreedy.posterior`.
    fit_intercept : bool
        The intercept is always used, and is not shrunk.
    include, exclude, groups
        As in `GreedyRegressor`.

    Attributes
    ----------
    coef_, coef_std_ : ndarray, shape (n_features,) or (n_targets, n_features)
        The mean and the standard deviation of each coefficient.
    inclusion_probability_ : ndarray, shaped like `coef_`
    intercept_, noise_std_, error_ : float or ndarray of shape (n_targets,)
        The last two are those of `lrgreedy.Posterior`.

    Examples
    --------
    >>> import numpy as np
    >>> from lrgreedy.sklearn import BayesianSubsetRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((50, 20))
    >>> model = BayesianSubsetRegressor().fit(X, 3 * X[:, 4] - X[:, 9] + rng.normal(10, 1, 50))
    >>> model.get_support(indices=True)
    array([4, 9])
    """

    def __init__(
        self,
        *,
        ridge: float | None = None,
        share: float | None = None,
        noise_std: float | None = None,
        effort: float = 1,
        seed: int = 0,
        time_limit: float | None = None,
        fit_intercept: bool = True,
        include: Any = None,
        exclude: Any = None,
        groups: Any = None,
        threads: int | None = None,
    ) -> None:
        self.ridge = ridge
        self.share = share
        self.noise_std = noise_std
        self.effort = effort
        self.seed = seed
        self.time_limit = time_limit
        self.fit_intercept = fit_intercept
        self.include = include
        self.exclude = exclude
        self.groups = groups
        self.threads = threads

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> BayesianSubsetRegressor:
        """A weight of 2 counts a row twice. Each column of y gets an average of its own."""
        return self._fit(X, y, sample_weight, progress=False)

    def _fit(
        self, X: Any, y: Any, sample_weight: Any, *, progress: bool
    ) -> BayesianSubsetRegressor:
        X, y, weights = self._checked(X, y, sample_weight)
        prior, n = Prior.checked(self.ridge, self.share, self.noise_std), X.shape[1]
        names = getattr(self, "feature_names_in_", None)
        options = self._constraints("best_subset", ("positive", False), names, n)._replace(
            effort=self.effort,
            seed=self.seed,
            time_limit=self.time_limit,
            threads=self.threads,
            progress=progress,
        )
        rows = float(len(y) if weights is None else weights.sum())
        if prior.noise_std is None and rows <= 2 + self.fit_intercept:
            counted = f"n_samples={len(y)}" if weights is None else f"a sample_weight of {rows:g}"
            raise ValueError(
                f"{counted} in all is too little to infer the noise from: "
                "pass more, or give noise_std"
            )
        problem = self._problem(X, y, weights, options, n // 4)
        freedom = rows - self.fit_intercept
        found, draws = average(problem.M, problem.y, options, prior, freedom, _DRAWS)
        dtype = found.x.dtype if sparse.issparse(X) else working_dtype(X.dtype)
        self.coef_, self.coef_std_ = found.x.T.astype(dtype), found.std.T.astype(dtype)
        self.inclusion_probability_ = found.probability.T.copy()
        self.intercept_ = problem.intercept(found.x).astype(dtype) if self.fit_intercept else 0.0
        self.noise_std_, self.error_ = found.noise_std, found.error
        self._means = problem.feature_means
        self._own_variance = np.square(found.noise_std) * (1 + self.fit_intercept / rows)
        self._draws = [
            sparse.csr_array((values.real.copy(), columns, starts), shape=(len(starts) - 1, n))
            for values, columns, starts in draws
        ]
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The mean, and with `return_std` the standard deviation of a new y, noise and all.

        About 90% of new values lie within 1.645 deviations of the mean.
        """
        mean = super().predict(X)
        if not arguments.flag("return_std", return_std):
            return mean
        if (chunks := self._fitting_chunks(X)) is not None:
            blocks = (block.compute() for block in chunks.blocks.ravel())
        else:
            blocks = (X for X in [validate_data(self, X, accept_sparse="csr", reset=False)])
        parts = [
            self._variances(block[first : first + _BLOCK])
            for block in blocks
            for first in range(0, block.shape[0], _BLOCK)
        ]
        std = np.sqrt(np.concatenate(parts) + self._own_variance)
        return mean, std.reshape(mean.shape).astype(mean.dtype)

    def _variances(self, X: Any) -> Array:
        """Of the centred fit of each row, over the draws; with a column for each target."""
        variances = []
        for draws in self._draws:
            if sparse.issparse(X):
                fits = (draws @ X.T).toarray() - (draws @ self._means)[:, None]
            else:
                fits = draws @ (X - self._means).T
            variances.append(fits.var(axis=0))
        return np.column_stack(variances)

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.asarray((np.atleast_2d(self.inclusion_probability_) > 0.5).any(axis=0))
