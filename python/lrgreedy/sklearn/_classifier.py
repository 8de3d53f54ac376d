"""Logistic regression on few features."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from .._common import arguments
from .._common.arrays import inverse_where_positive
from .._common.lazy import special
from .._common.types import Array
from .._regression.likelihoods import of_classes
from .._regression.ridges import Ridges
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
        if self.class_weight is not None:
            table = replace(table, weights=self._with_class_weights(codes, table.weights))
        present = self.classes_[np.bincount(codes, table.weights) > 0]
        of_classes(present.tolist(), title if table.weights is None else f"{title}, as weighted,")
        loss = of_classes(self.classes_.tolist(), title)
        return replace(table, y=codes.astype(float), loss=loss, classes=self.classes_)

    def _with_class_weights(self, codes: Array, weights: Array | None) -> Array:
        weights = np.ones(len(codes)) if weights is None else weights
        if isinstance(self.class_weight, Mapping):
            labels = self.classes_[codes]
            factors = compute_class_weight(dict(self.class_weight), classes=self.classes_, y=labels)
            for label, factor in zip(self.classes_.tolist(), factors, strict=True):
                arguments.amount(f"class_weight[{label!r}]", factor)
        elif isinstance(self.class_weight, str) and self.class_weight == "balanced":
            totals = np.bincount(codes, weights)
            factors = inverse_where_positive(totals) * totals.sum() / np.count_nonzero(totals)
        else:
            raise ValueError(
                f'class_weight must be a dict, "balanced" or None, got {self.class_weight!r}'
            )
        if not (weights := weights * factors[codes]).any():
            raise ValueError("class_weight leaves no row with a weight above 0")
        return np.asarray(weights)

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
    `positive` needs two classes. `class_weight` is a dict or "balanced", as in scikit-learn, and
    multiplies the weights of the rows.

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

    _: KW_ONLY
    class_weight: Any = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.n_nonzero_coefs is None  # a tenth of the features
        return tags


@dataclass(eq=False, repr=False)
class GreedyClassifierCV(Choosing, LinearClassifier):
    """`GreedyClassifier` with the size and the ridge chosen from the data.

    The parameters and attributes are those of `GreedyRegressorCV`, with the deviance, which is
    twice the log loss, in place of the squared error. A number of folds keeps the shares of the
    classes in each. Beyond 8 the sizes grow by a quarter, and `criterion_` repeats the last value
    for those between.

    The default ``ridge="auto"`` starts at the power of ten nearest to 5 / n, for n rows, and goes
    on by factors of ten while that helps. With a criterion other than "cv", or 1,000 rows for each
    feature, it takes the first alone. It shrinks a heavy-tailed feature by the spread of its bulk,
    and all words of a text alike, so on such tables `ridge_` is not the same as a given `ridge`.
    With more features than rows, it prefers a larger model to one that is not clearly better.
    """

    _: KW_ONLY
    ridge: Ridges = "auto"
    class_weight: Any = None
