"""What the estimators share."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._common import arguments
from .._common.types import Array
from .._synthesis.options import METHODS, SIZE_ONLY, Options
from .._synthesis.result import Result
from ._design import Design

FLOATS = [np.float64, np.float32]


def stopping_rule(
    method: str, size: tuple[str, object], tolerance: tuple[str, object], features: int
) -> Options:
    """From named parameters. As in scikit-learn, a tolerance overrides the size."""
    arguments.choice("method", method, METHODS)
    k = max(features // 10, 1) if size[1] is None else arguments.count(*size)
    eps = arguments.tolerance(*tolerance)
    if eps is not None and method in SIZE_ONLY:
        raise ValueError(f"method={method!r} takes no {tolerance[0]}; give {size[0]}")
    return Options(method, k=k) if eps is None else Options(method, eps=eps)


class LinearModel(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    def predict(self, X: Any) -> Array:
        """``X @ coef_.T + intercept_``"""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array | None]:
        arguments.flag("fit_intercept", self.fit_intercept)
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse=["csr", "csc"],
            dtype=FLOATS,
            multi_output=True,
            y_numeric=True,
        )
        y = check_array(y, ensure_2d=False, dtype=FLOATS, input_name="y")
        y = y[:, 0] if y.shape[1:] == (1,) else y
        if sample_weight is None:
            return X, y, None
        if np.isscalar(sample_weight):
            sample_weight = np.full(len(y), sample_weight)
        weights = check_array(
            sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
        )
        if weights.shape != (len(y),):
            raise ValueError(f"sample_weight must have shape ({len(y)},), got {weights.shape}")
        if weights.min() < 0 or weights.max() == 0:
            raise ValueError("sample_weight must have no negative weight, and not be all zero")
        return X, y, weights

    def _adopt(self, result: Result, problem: Design, X: Any) -> None:
        x, support = result
        dtype = x.dtype if sparse.issparse(X) else X.dtype
        self.coef_ = x.T.astype(dtype)
        self.intercept_ = problem.intercept(x).astype(dtype) if self.fit_intercept else 0.0
        self.n_iter_ = np.count_nonzero(support >= 0, axis=0).tolist()
