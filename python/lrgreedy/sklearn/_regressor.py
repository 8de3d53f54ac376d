"""Sparse linear regression of a given size or tolerance."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from .._regression.losses import LossName
from ._base import LinearModel
from ._fits import OfSize


@dataclass(eq=False, repr=False)
class GreedyRegressor(OfSize, LinearModel):
    """Linear regression on few features. It takes the place of ``OrthogonalMatchingPursuit``.

    The features may have any scale. X may be sparse, and is then not made dense. It may also be
    a tall Dask array, which is read chunk by chunk. In a frame, each level of a column of
    text or categories is a feature. It is a feature selector too: `get_support` tells which columns
    it uses, and `transform` keeps only those.

    Parameters
    ----------
    n_nonzero_coefs : int, optional
        The most features to use; by default a tenth of them, or 1.
    method : {"iolsr", "auto", "olsr", "fols", "omp", "best_subset"}
        "auto" is a proved "best_subset" where that takes about a second, and otherwise as much
        search as does. It goes by counted work, and never by the clock.
    ridge : float
        Adds this times the squared coefficients, each times its feature's centred sum of squares.
    certify : bool
        Prove that no other features of this number have a lower objective, however long that takes.
        For "best_subset" and "auto", without `groups` or `positive`.
    time_limit : float, optional
        Seconds after which "best_subset" or "auto" settles for its best answer.
    tol : float, optional
        Stop when the weighted sum of squared residuals is at most this. It overrides
        `n_nonzero_coefs`.
    fit_intercept : bool
        The intercept does not count as a feature.
    include, exclude : list of int or str, optional
        Features that are always used, or never: by position, or by name if X is a DataFrame.
    groups : array_like or dict, optional
        A label for each feature, or a dict from labels to lists of features, in which case the
        other features stand alone. A group is used whole, and counts as one.
    positive : bool
        Every coefficient is positive or 0, but for the intercept and those of `include`.
    handle_unknown : {"error", "ignore"}
        With "ignore", a level that the fit never saw counts as none of its factor's terms. A
        category that was declared in the fit is never unknown.
    handle_missing : {"error", "indicate"}
        With "indicate", a gap in a factor is the level "missing". One in a number gets the median,
        and a term ``name=missing`` that may be chosen. It needs a dense X in memory.
    threads : int, optional
        As in `lrgreedy.iolsr`.
    loss : {"squared", "huber", "poisson"}
        "huber" resists wild values of y, on a robust scale of its own. "poisson" fits the logarithm
        of a count; for an exposure, pass the rate as y and the exposure as `sample_weight`. Both
        take one target, and no proof or Dask array. `tol` then bounds the deviance.

    Attributes
    ----------
    coef_ : ndarray, shape (n_features,) or (n_targets, n_features)
    term_names_ : ndarray
        The name of each coefficient.
    intercept_ : float or ndarray of shape (n_targets,)
    n_iter_ : int or list of int
        The number of features used for each target.
    n_nonzero_coefs_ : int or None
        The limit that applied; None with `tol`.
    certified_ : bool
        Whether the features of every target are proved to be the best of their number.
    dispersion_ : float
        For "poisson": Pearson's estimate of the variance over the mean. If it is above 1, `summary`
        widens the errors by its root.
    timed_out_ : bool
        Whether `time_limit` ended any search or proof.

    Examples
    --------
    >>> import numpy as np
    >>> from lrgreedy.sklearn import GreedyRegressor
    >>> X = np.random.default_rng(0).standard_normal((50, 20))
    >>> model = GreedyRegressor(2).fit(X, 3 * X[:, 4] - X[:, 9] + 10)
    >>> np.flatnonzero(model.coef_), round(float(model.intercept_), 9)
    (array([4, 9]), 10.0)
    """

    _: KW_ONLY
    loss: LossName = "squared"
