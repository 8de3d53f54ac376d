"""Sparse linear regression that chooses its own size."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed

from .._common import arguments
from .._common.arrays import is_dask
from .._common.types import Array
from .._synthesis.options import METHODS, Options
from ._base import LinearModel
from ._design import Design
from ._tall import Cells

_MOST_CELLS = 256


class GreedyRegressorCV(LinearModel):
    """`GreedyRegressor` with the size chosen by cross-validation or an information criterion.

    Parameters
    ----------
    max_nonzero_coefs : int, optional
        The largest size to try. By default all p features, but at most 100 or p / 10, and at most
        n / 2 for n samples. The criteria stop at n / log p, beyond which a search can fit noise.
    method : {"iolsr", "olsr", "fols", "omp", "best_subset"}
    criterion : {"cv", "aic", "bic", "ebic"}
        The mean squared error over the folds, or ``n log(rss / n)`` plus ``2 k``, ``k log n`` or
        ``k log n + 2 log(p choose k)``. Here n counts the samples of non-zero weight. With more
        features than samples, AIC and BIC choose too many.
    cv : int, splitter or iterable, optional
        As in ``sklearn.model_selection.check_cv``; 5 folds by default. Only for "cv".
    fit_intercept : bool
    include, exclude, groups, positive
        As in `GreedyRegressor`. With groups, sizes count groups, and the criteria their features.
    n_jobs : int, optional
        Folds to run at once. By default, the quick folds of tall data share out the `threads`.
    threads : int, optional
        As in `lrgreedy.iolsr`.

    Attributes
    ----------
    coef_, intercept_, n_iter_
        As in `GreedyRegressor`.
    n_nonzero_coefs_ : int
        The size chosen, one for all targets. It may be 0.
    criterion_ : ndarray
        The criterion for each size from 0 on.
    mse_path_ : ndarray, shape (sizes, folds)
        For "cv". A fold whose path ends early is scored on its last fit for all larger sizes.

    Examples
    --------
    >>> import numpy as np
    >>> from lrgreedy.sklearn import GreedyRegressorCV
    >>> X = np.random.default_rng(0).standard_normal((100, 21))
    >>> y = 3 * X[:, 4] - X[:, 9] + 0.1 * X[:, 20]
    >>> GreedyRegressorCV(criterion="ebic").fit(X[:, :20], y).n_nonzero_coefs_
    2
    """

    def __init__(
        self,
        max_nonzero_coefs: int | None = None,
        *,
        method: str = "iolsr",
        criterion: str = "cv",
        cv: Any = None,
        fit_intercept: bool = True,
        n_jobs: int | None = None,
        include: Any = None,
        exclude: Any = None,
        groups: Any = None,
        positive: bool = False,
        threads: int | None = None,
    ) -> None:
        self.max_nonzero_coefs = max_nonzero_coefs
        self.method = method
        self.criterion = criterion
        self.cv = cv
        self.fit_intercept = fit_intercept
        self.n_jobs = n_jobs
        self.include = include
        self.exclude = exclude
        self.groups = groups
        self.positive = positive
        self.threads = threads

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> GreedyRegressorCV:
        """These `groups` are of samples, and go to the splitter."""
        arguments.choice("method", self.method, METHODS)
        arguments.choice("criterion", self.criterion, ["cv", "aic", "bic", "ebic"])
        if self.criterion != "cv" and (self.cv is not None or groups is not None):
            raise ValueError(f"criterion={self.criterion!r} takes no cv or groups")
        X, y, weights = self._checked(X, y, sample_weight)
        n, p = len(y) if weights is None else int(np.count_nonzero(weights)), X.shape[1]
        samples_each = 2 if self.criterion == "cv" else max(2, np.log(p))
        most = min(max(int(n / samples_each), 1), max(100, p // 10))
        if self.max_nonzero_coefs is not None:
            most = arguments.count("max_nonzero_coefs", self.max_nonzero_coefs)
        options, least, units = self._options(X, y)
        if self.max_nonzero_coefs is None:
            most = max(most, least)
        options = options._replace(k=min(most, units))

        if self.criterion == "cv":
            problem = self._cross_validate(X, y, weights, groups, options)
        else:
            tall = self._tall(X, y, weights, options, most)
            problem = tall[1] if tall else self._design(X, y, weights, options)
            x, rss = problem.path(options)
            used = np.arange(len(rss))
            if options.groups is not None:
                used = np.count_nonzero(x.reshape(len(x), p, -1), axis=1).max(axis=1)
            self.criterion_ = _information(self.criterion, rss, used, n, units)
        self.criterion_[:least] = np.inf
        self.n_nonzero_coefs_ = k = max(int(np.argmin(self.criterion_)), least)
        self._solve(problem, options._replace(k=k), X)
        return self

    def _cross_validate(
        self, X: Any, y: Any, weights: Array | None, groups: Any, options: Options
    ) -> Design:
        """Sets the errors, and returns the problem of all rows."""
        m, p = X.shape
        splitter = check_cv(self.cv)
        if is_dask(X):
            cells = Cells.of(
                splitter.split(np.empty((m, 0)), np.asarray(y), groups), m, _MOST_CELLS
            )
            if cells is None:
                raise ValueError(
                    "for a Dask array, cv must have few folds, and no row twice in one"
                )
        else:
            splits = list(splitter.split(X, y, groups))
            cells = Cells.of(splits, m, min(m // p, _MOST_CELLS))
        tall = cells and self._tall(X, y, weights, options, 5 * (options.k or 0), cells)
        run = Parallel(n_jobs=self.n_jobs, prefer="threads")
        if cells and tall:
            data, problem = tall
            folds = [
                fold for fold in cells.folds() if all(data.totals[part].any() for part in fold)
            ]
            if self.n_jobs is None:
                errors = data.errors_side_by_side(folds, options)
            else:
                errors = run(delayed(data.fold_errors)(*fold, options) for fold in folds)
        else:
            problem = self._design(X, y, weights, options)
            errors = run(
                delayed(self._errors)(X, y, weights, (train, test), options)
                for train, test in splits
                if weights is None or (weights[train].any() and weights[test].any())
            )
        if not errors:
            raise ValueError("no fold has samples of non-zero weight in both of its parts")
        self.mse_path_ = np.transpose(errors)
        self.criterion_ = self.mse_path_.mean(axis=1)
        return problem

    def _errors(
        self, X: Any, y: Array, weights: Array | None, fold: tuple[Array, Array], options: Options
    ) -> list[float]:
        train, test = fold
        test = test if weights is None else test[weights[test] > 0]
        fitting, scoring = (None, None) if weights is None else (weights[train], weights[test])
        problem = self._design(X[train], y[train], fitting, options)
        held, errors = X[test], []
        for x in problem.path(options)[0]:
            used = np.unique(np.nonzero(x)[0])
            residual = y[test] - held[:, used] @ x[used] - problem.intercept(x)
            errors.append(float(np.mean(np.average(residual**2, axis=0, weights=scoring))))
        return errors


def _information(criterion: str, rss: Array, used: Array, n: int, p: int) -> Array:
    """Summed over the targets. A model with no degree of freedom left is never chosen."""
    k = np.arange(len(rss))
    penalty = used * (2 if criterion == "aic" else np.log(n))
    if criterion == "ebic":
        penalty = penalty + 2 * np.append(0, np.cumsum(np.log((p - k[:-1]) / k[1:])))
    fit = n * np.log(np.maximum(rss.reshape(len(rss), -1) / n, np.finfo(float).tiny))
    return np.where(used < max(n - 1, 1), (fit + penalty[:, None]).sum(axis=1), np.inf)
