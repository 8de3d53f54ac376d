"""Sparse linear regression that chooses its own size."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import get_routing_for_object

from .._common import arguments
from .._common.types import Array
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Options
from ._base import LinearModel
from ._constraints import in_own_words
from ._design import Design
from ._folds import folds_of
from ._grid import Grid

CRITERIA = ("cv", "aic", "bic", "ebic")
_RIDGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_NEAR_THE_END = 0.9  # of the sizes tried, beyond which the criterion counts as still falling


class LimitWarning(UserWarning):
    """A limit on the size, and not the criterion, has decided."""


class GreedyRegressorCV(LinearModel):
    """`GreedyRegressor` with the size and the ridge chosen from the data.

    Parameters
    ----------
    max_nonzero_coefs : int, optional
        The largest size to try. By default the search goes on while the criterion falls, up to all
        p features. With n samples and p >= n - 1, a search can fit any noise, so the criteria stop
        at n / 2, and cross-validation with a ridge at 2 n. A warning says when a limit has decided.
    method : {"iolsr", "auto", "olsr", "fols", "omp", "best_subset"}
        As in `GreedyRegressor`.
    ridge : float, list of float or "auto"
        As in `GreedyRegressor`. From a list, cross-validation chooses one together with the size.
        "auto" is 0 and the powers of ten from 1e-5 to 10.
    one_standard_error : bool
        Take the smallest size whose error is within one standard error of the least. Only for "cv".
    certify : bool
        Prove the final fit, and with a criterion other than "cv" that of every size.
    time_limit : float, optional
        Seconds for all searches together, of which the choice of the size gets half.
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
    coef_, intercept_, n_iter_, certified_
        As in `GreedyRegressor`.
    n_nonzero_coefs_ : int
        The size chosen, one for all targets. It may be 0.
    ridge_ : float
        The ridge chosen.
    criterion_ : ndarray
        The criterion for each size from 0 on, at that ridge.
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

    one_standard_error = False  # for the pickles of releases without it

    def __init__(
        self,
        max_nonzero_coefs: int | None = None,
        *,
        method: str = "iolsr",
        ridge: Any = 0.0,
        one_standard_error: bool = False,
        certify: bool = False,
        time_limit: float | None = None,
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
        self.ridge = ridge
        self.one_standard_error = one_standard_error
        self.certify = certify
        self.time_limit = time_limit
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
        self._fit(X, y, sample_weight, groups)
        return self

    def get_metadata_routing(self) -> Any:
        """Unless told otherwise, `fit` asks for the groups of samples if its splitter does."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            wanted = None
            if hasattr(self.cv, "split"):
                wanted = get_routing_for_object(self.cv).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=wanted or False)
        return routing

    def _fit(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, size: int | None = None
    ) -> Design:
        """Given a `size`, only the ridge is chosen. Returns the problem of all rows."""
        ridges = self._ridges(groups)
        X, y, weights = self._checked(X, y, sample_weight)
        with in_own_words(nonneg="positive", k="max_nonzero_coefs"):
            options, least, units = self._options(X, y)
            seconds = math.inf if self.time_limit is None else self.time_limit
            deadline, halfway = (time.monotonic() + seconds * share for share in (1, 0.5))
            n = len(y) if weights is None else int(np.count_nonzero(weights))
            first, limit = self._sizes(n, X.shape[1], least, units, any(ridges))
            options = options._replace(k=first, ridge=ridges[0])
            if self.criterion == "cv":
                problem, errors = folds_of(self, X, y, weights, groups, options)
            else:
                problem = self._problem(X, y, weights, options, first)

            def scores(k: int) -> Array:
                if self.criterion == "cv":
                    return errors(
                        Grid(options._replace(k=k, certify=False), ridges, deadline=halfway)
                    )
                own = _until(options._replace(k=k), halfway)
                return _information(self.criterion, problem, own, n, units)[None, :, None]

            self._choose(_while_falling(scores, first, limit, least), ridges, least, units, size)
            chosen = options._replace(k=self.n_nonzero_coefs_, ridge=self.ridge_)
            self._solve(problem, _until(chosen, deadline), X)
        return problem

    def _ridges(self, groups: Any) -> tuple[float, ...]:
        """Also refuses what the criterion cannot honour."""
        criterion = arguments.choice("criterion", self.criterion, CRITERIA)
        if isinstance(self.ridge, str) and self.ridge != "auto":
            raise ValueError(
                f'ridge must be a number, a list of them or "auto", got {self.ridge!r}'
            )
        listed = isinstance(self.ridge, Iterable) and getattr(self.ridge, "ndim", 1) > 0
        given = _RIDGES if isinstance(self.ridge, str) else self.ridge if listed else [self.ridge]
        ridges = tuple(map(checked_ridge, given))
        if not ridges:
            raise ValueError("ridge must not be an empty list")
        needs_folds = arguments.flag("one_standard_error", self.one_standard_error)
        if criterion != "cv" and (self.cv is not None or groups is not None):
            raise ValueError(f"criterion={criterion!r} takes no cv or groups")
        if criterion != "cv" and needs_folds:
            raise ValueError(
                f"criterion={criterion!r} takes no one_standard_error, which needs folds"
            )
        if criterion != "cv" and len(ridges) > 1:
            raise ValueError(
                f"criterion={criterion!r} cannot choose a ridge, since any ridge raises the rss; "
                "give one number, or use cross-validation"
            )
        return ridges

    def _sizes(self, n: int, p: int, least: int, units: int, has_ridge: bool) -> tuple[int, int]:
        """The largest size to try at first, and at all."""
        if self.max_nonzero_coefs is not None:
            most = min(arguments.count("max_nonzero_coefs", self.max_nonzero_coefs), units)
            return most, most
        samples_each = 2 if self.criterion == "cv" else max(2, np.log(p))
        first = min(max(int(n / samples_each), 1), max(100, p // 10))
        limit = n // 2 if self.criterion != "cv" else 2 * n if has_ridge else n
        limit = min(units if p < n - 1 else max(limit, first, least), units)
        return min(max(first, least), limit), limit

    def _choose(
        self, scores: Array, ridges: tuple[float, ...], least: int, units: int, size: int | None
    ) -> None:
        """From the scores by ridge, size and fold."""
        means = _means(scores, least)
        best = int(np.argmin(means.min(axis=0)))
        k = max(best, least)
        if self.one_standard_error and scores.shape[2] > 1:
            folds = scores[np.argmin(means[:, k]), k]
            bar = folds.mean() + folds.std(ddof=1) / len(folds) ** 0.5
            k = max(int(np.argmax(means.min(axis=0) <= bar)), least)
        last = means.shape[1] - 1
        if size is None and least < k == last < units:
            remedy = "raise" if self.max_nonzero_coefs is not None else "give"
            warnings.warn(
                f"the criterion was still falling at {last}, the largest size tried; {remedy} "
                "max_nonzero_coefs to go further",
                LimitWarning,
                stacklevel=4,
            )
        k = k if size is None else min(size, last)
        place = int(np.argmin(means[:, k]))
        self.n_nonzero_coefs_, self.ridge_, self.criterion_ = k, ridges[place], means[place]
        if self.criterion == "cv":
            self.mse_path_ = scores[place]


def _means(scores: Array, least: int) -> Array:
    means: Array = scores.mean(axis=2)
    means[:, :least] = np.inf
    return means


def _while_falling(scores: Callable[[int], Array], k: int, limit: int, least: int) -> Array:
    """The scores up to the size k, which doubles while the best one is near the end."""
    while True:
        found = scores(k)
        if k >= limit or np.argmin(_means(found, least).min(axis=0)) < _NEAR_THE_END * k:
            return found
        k = min(2 * k, limit)


def _until(options: Options, deadline: float) -> Options:
    if deadline == math.inf:
        return options
    return options._replace(time_limit=max(deadline - time.monotonic(), 0))


def _information(criterion: str, problem: Design, options: Options, n: int, p: int) -> Array:
    """Summed over the targets. A model with no degree of freedom left is never chosen."""
    x, rss = problem.path(options)
    used = k = np.arange(len(rss))
    if options.groups is not None:
        used = np.count_nonzero(x.reshape(len(x), problem.shape[1], -1), axis=1).max(axis=1)
    penalty = used * (2 if criterion == "aic" else np.log(n))
    if criterion == "ebic":
        penalty = penalty + 2 * np.append(0, np.cumsum(np.log((p - k[:-1]) / k[1:])))
    fit = n * np.log(np.maximum(rss.reshape(len(rss), -1) / n, np.finfo(float).tiny))
    return np.where(used < max(n - 1, 1), (fit + penalty[:, None]).sum(axis=1), np.inf)
