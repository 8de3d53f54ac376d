"""Logistic regression on few features."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from .._common.lazy import special
from .._common.types import Array
from .._regression.likelihoods import of_classes
from .._regression.sizes import Ridges
from .._regression.table import Table
from ._base import SparseModel
from ._fits import Choosing, OfSize


class LinearClassifier(ClassifierMixin, SparseModel):  # type: ignore[misc]
    def decision_function(self, X: Any) -> Array:
        """The log odds of the second of two classes, or else a score for each class."""
        scores = self._linear(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict_log_proba(self, X: Any) -> Array:
        """With a column for each of `classes_`."""
        scores = self._linear(X)
        scores = np.hstack([0 * scores, scores]) if scores.shape[1] == 1 else scores
        return np.asarray(special.log_softmax(scores, axis=1))

    def predict_proba(self, X: Any) -> Array:
        """With a column for each of `classes_`."""
        return np.asarray(np.exp(self.predict_log_proba(X)))

    def predict(self, X: Any) -> Array:
        """The likeliest class."""
        likeliest = self.predict_log_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _with_loss(self, table: Table, title: str) -> Table:
        check_classification_targets(table.y)
        self.classes_, codes = np.unique(table.y, return_inverse=True)
        present = self.classes_[np.bincount(codes, table.weights) > 0]
        of_classes(present.tolist(), title)
        loss = of_classes(self.classes_.tolist(), title)
        return replace(table, y=codes.astype(float), loss=loss, classes=self.classes_)

    def _keep(self, table: Table, x: Array, intercept: Array) -> None:
        super()._keep(table, x.reshape(len(x), -1), np.atleast_1d(intercept))
        self.intercept_ = self.intercept_ + np.zeros(len(self.coef_), self.coef_.dtype)


@dataclass(eq=False, repr=False)
class GreedyClassifier(OfSize, LinearClassifier):
    """Logistic regression on few features. More than two classes share their features.

    The parameters are those of `GreedyRegressor`, but for `loss`. A `ridge` is a share of the
    curvature that each feature has in a model without any, so 1 about halves a small coefficient.
    Without one, separable classes get large coefficients and a warning. `tol` bounds the deviance.
    "olsr", "best_subset" and "auto" all end with the exchanges of "iolsr". There is no proof, and
    `positive` needs two classes.

    Attributes
    ----------
    classes_ : ndarray
    coef_ : ndarray, shape (1, n_features) or (n_classes, n_features)
        With more than two classes, each column sums to 0.
    intercept_ : ndarray, shape (1,) or (n_classes,)
    term_names_, n_iter_, n_nonzero_coefs_, timed_out_
        As in `GreedyRegressor`.

    Examples
    --------
    >>> import numpy as np
    >>> from lrgreedy.sklearn import GreedyClassifier
    >>> X = np.random.default_rng(0).standard_normal((200, 21))
    >>> y = np.where(X[:, 4] - X[:, 9] + X[:, 20] > 0, "yes", "no")
    >>> GreedyClassifier(2).fit(X[:, :20], y).get_support(indices=True)
    array([4, 9])
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.n_nonzero_coefs is None  # a tenth of the features
        return tags


@dataclass(eq=False, repr=False)
class GreedyClassifierCV(Choosing, LinearClassifier):
    """`GreedyClassifier` with the size and the ridge chosen from the data.

    The parameters and attributes are those of `GreedyRegressorCV`, with the deviance, which is
    twice the log loss, in place of the squared error. A number of folds keeps the shares of the
    classes in each. The sizes go on until 5 more, or a third more, have not helped.

    The default ``ridge="auto"`` tries the power of ten nearest to 5 / n, for n rows, and its two
    neighbours. With a criterion other than "cv", or 1,000 rows for each feature, it takes that
    one alone.
    """

    _: KW_ONLY
    ridge: Ridges = "auto"
