"""Linear regression that averages over subsets of the features."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._common import arguments
from .._common.lazy import sparse
from .._common.types import Array
from .._regression.table import averaged
from .._synthesis.posterior.prior import Prior
from .._synthesis.posterior.sets import checked_level, interval
from ._base import HandleMissing, HandleUnknown, LinearModel

if TYPE_CHECKING:
    from pandas import DataFrame

_BLOCK = 2048  # rows whose predictions by every draw are held at once


@dataclass(eq=False, repr=False)
class BayesianSubsetRegressor(LinearModel):
    """The average of the linear models on all subsets of the features, by `lrgreedy.posterior`.

    There is nothing to tune, and the features may have any scale. It is a feature selector too,
    which keeps those with a probability above a half, and the likeliest of each credible set.

    Parameters
    ----------
    ridge, share, noise_std : float, optional
        As in `lrgreedy.posterior`. They are inferred by default. `share` may be an array.
    handle_unknown, handle_missing
        As in `GreedyRegressor`.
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
    credible_sets_ : list of ndarray
        As `lrgreedy.Posterior.credible_sets` gives them, at 95%.
    intercept_, noise_std_, error_ : float or ndarray of shape (n_targets,)
        The last two are those of `lrgreedy.Posterior`.
    timed_out_ : bool
        Whether `time_limit` ended the sampling.

    Examples
    --------
    >>> import numpy as np
    >>> from lrgreedy.sklearn import BayesianSubsetRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 20))
    >>> model = BayesianSubsetRegressor().fit(X, 3 * X[:, 4] - X[:, 9] + rng.normal(10, 1, 200))
    >>> model.get_support(indices=True)
    array([4, 9])
    """

    _: KW_ONLY
    ridge: float | None = None
    share: Any = None
    noise_std: float | None = None
    effort: float = 1
    seed: int = 0
    time_limit: float | None = None
    fit_intercept: bool = True
    include: Any = None
    exclude: Any = None
    groups: Any = None
    handle_unknown: HandleUnknown = "error"
    handle_missing: HandleMissing = "error"
    threads: int | None = None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> BayesianSubsetRegressor:
        """A weight of 2 counts a row twice. Each column of y gets an average of its own."""
        table = self._checked(X, y, sample_weight)
        prior = Prior.checked(self.ridge, self._of_terms("share", self.share), self.noise_std)
        options = self._constrained("best_subset")._replace(effort=self.effort, seed=self.seed)
        problem, found = averaged(table, options, prior)
        self._keep(table, found.x, problem.intercept(found.x))
        self.coef_std_ = found.std.T.astype(self.coef_.dtype)
        self.inclusion_probability_ = found.probability.T.copy()
        self.noise_std_, self.error_ = found.noise_std, found.error
        self.timed_out_ = found.timed_out
        self._means, n = problem.feature_means, len(found.x)
        self._own_variance = np.square(found.noise_std) * (1 + self.fit_intercept / table.weight)
        self._draws = [
            sparse.csr_array(each, shape=(len(each[2]) - 1, n)) for each in found._kept()
        ]
        self.credible_sets_ = found.credible_sets()
        return self

    def coef_interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """`low` and `high`, shaped like `coef_`, as in `lrgreedy.Posterior.interval`."""
        check_is_fitted(self)
        level, n = checked_level(level), self.coef_.shape[-1]
        ends = [interval((each.data, each.indices, each.indptr), n, level) for each in self._draws]
        low, high = np.stack(ends, 1).astype(self.coef_.dtype).reshape(2, *self.coef_.shape)
        return low, high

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
            blocks = (X for X in [self._new_rows(X, "csr")])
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

    def summary(self) -> DataFrame:  # type: ignore[override]
        """A pandas frame with each term's mean, deviation and probability, which allow for the
        choice of terms."""
        check_is_fitted(self)
        deviations = np.atleast_2d(self.coef_std_)
        deviations = np.column_stack([np.full(len(deviations), np.nan), deviations])
        return self._frame({"std": deviations, "probability": self.inclusion_probability_})

    def _used_terms(self) -> Array:
        chances = np.atleast_2d(self.inclusion_probability_)
        used, sets = np.asarray((chances > 0.5).any(axis=0)), getattr(self, "credible_sets_", [])
        for own, of_target in zip(chances, sets if self.coef_.ndim == 2 else [sets], strict=False):
            used[[each[np.argmax(own[each])] for each in of_target]] = True
        return used
