"""What the estimators share."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import assert_all_finite, check_consistent_length
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._common import arguments
from .._common.arrays import is_dask, working_dtype
from .._common.types import Array
from .._synthesis.chunks import with_known_shape
from .._synthesis.options import METHODS, SIZE_ONLY, Options
from .._synthesis.reduction import NotFinite, is_tall
from .._synthesis.result import Result
from ._design import Design, design
from ._tall import Cells, TallData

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
        if is_dask(X) and X.ndim == 2:
            validate_data(self, X, reset=False, skip_check_array=True)
            predicted: Array = (X @ self.coef_.T + self.intercept_).compute()
            assert_all_finite(predicted, input_name="X")
            return predicted
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any, Array | None]:
        """All but whether X is finite, which `_design` and `_tall` find out."""
        arguments.flag("fit_intercept", self.fit_intercept)
        X, y = self._checked_chunks(X, y) or self._checked_arrays(X, y)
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

    def _checked_arrays(self, X: Any, y: Any) -> tuple[Any, Array]:
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse=["csr", "csc"],
            dtype=FLOATS,
            ensure_all_finite=False,
            multi_output=True,
            y_numeric=True,
        )
        return X, check_array(y, ensure_2d=False, dtype=FLOATS, input_name="y")

    def _checked_chunks(self, X: Any, y: Any) -> tuple[Any, Any] | None:
        """A tall Dask array stays as it is. Any other is left to be computed."""
        if not is_dask(X) or X.ndim != 2 or X.dtype.kind not in "biuf" or y is None:
            return None
        X = with_known_shape(X)
        y = with_known_shape(y) if is_dask(y) else np.asarray(y)
        if y.ndim not in {1, 2} or y.dtype.kind not in "biuf" or y.size == 0:
            return None
        check_consistent_length(X, y)
        if not is_tall(len(y), X.shape[1] + y.size // len(y)):
            return None
        validate_data(self, X, skip_check_array=True)
        return X, y

    def _design(self, X: Any, y: Array, weights: Array | None) -> Design:
        assert_all_finite(X, estimator_name=type(self).__name__, input_name="X")
        return design(X, y, weights, self.fit_intercept)

    def _tall(
        self, X: Any, y: Any, weights: Array | None, size: int, cells: Cells | None = None
    ) -> tuple[TallData, Design] | None:
        """The reduced data, if that pays for this many features in all fits together."""
        m, n = X.shape
        pays = not sparse.issparse(X) and is_tall(m, n + y.size // m) and n <= 300 + 8 * size
        if not (pays or is_dask(X)):
            return None
        try:
            data = TallData(
                X, y, weights, self.fit_intercept, arguments.thread_count(self.threads), cells
            )
            return data, data.design()
        except NotFinite:
            if is_dask(X):
                raise ValueError("X or y contains NaN or infinity") from None
            return None

    def _adopt(self, result: Result, problem: Design, X: Any) -> None:
        x, support = result
        dtype = x.dtype if sparse.issparse(X) else working_dtype(X.dtype)
        self.coef_ = x.T.astype(dtype)
        self.intercept_ = problem.intercept(x).astype(dtype) if self.fit_intercept else 0.0
        self.n_iter_ = np.count_nonzero(support >= 0, axis=0).tolist()
