"""Sparse linear regression that chooses its own size."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .._regression.losses import LossName
from .._regression.sizes import LimitWarning as LimitWarning  # as pickles name it
from ._base import LinearModel
from ._fits import Choosing


@dataclass(eq=False, repr=False)
class GreedyRegressorCV(Choosing, LinearModel):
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
        As in ``sklearn.model_selection.check_cv``; 5 runs of rows by default. Only for "cv". A
        fold counts by the weight of its rows. A warning says if the order of the rows decides.
        With more features than samples, the geometric mean of the folds decides, and without a
        ridge the size is at least that of "ebic".
    prior : array_like of shape (n_features,), optional
        How likely each feature is beside the others; only ratios matter. The search and the
        criterion charge a feature -2 log of it. A group may have one entry, and a Series goes by
        its names. It rules out a proof. A tiny weight is no way to `exclude` a feature.
    min_gain : float
        A term must lower the loss by this share of that of a model without any. It suits data
        whose misfit is no noise, as that of a numerical derivative is not.
    size_per_target : bool
        Choose for each target by itself. `n_nonzero_coefs_`, `ridge_`, `criterion_` and `mse_path_`
        then have a first axis for the targets.
    fit_intercept : bool
    include, exclude, groups, positive, loss, handle_unknown, handle_missing
        As in `GreedyRegressor`. With groups, sizes count groups, and the criteria their features.
        Under another loss, the deviance takes the place of the squared error. That of counts
        is divided by their dispersion.
    n_jobs : int, optional
        Folds to run at once. By default, the quick folds of tall data share out the `threads`.
    threads : int, optional
        As in `lrgreedy.iolsr`.

    Attributes
    ----------
    coef_, intercept_, n_iter_, certified_, dispersion_, timed_out_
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

    _: KW_ONLY
    loss: LossName = "squared"
    size_per_target: bool = False
