"""What the estimators share."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import assert_all_finite, check_consistent_length
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._common import arguments, plan
from .._common.arrays import is_dask, is_sparse, numeric, require_unmasked, working_dtype
from .._common.types import Array
from .._regression.constraints import constrained
from .._regression.design import Design
from .._regression.table import Table
from .._synthesis.options import SIZE_ONLY, Options
from .._synthesis.prepare.chunks import with_known_shape
from .._synthesis.search.automatic import WITH_AUTO
from ._lazy import heading, is_lazy_frame, lazy_array

FLOATS = [np.float64, np.float32]


def stopping_rule(
    options: Options, size: tuple[str, object], tolerance: tuple[str, object], usual: int
) -> Options:
    """From named parameters. As in scikit-learn, a tolerance overrides the size."""
    method = options.method
    k = usual if size[1] is None else arguments.count(*size)
    eps = arguments.tolerance(*tolerance)
    if eps is not None and method in SIZE_ONLY:
        raise ValueError(f"method={method!r} takes no {tolerance[0]}; give {size[0]}")
    if eps is not None and (options.certify or options.time_limit is not None):
        raise ValueError(f"certify and time_limit take no {tolerance[0]}; give {size[0]}")
    return options._replace(k=k) if eps is None else options._replace(eps=eps)


class LinearModel(MultiOutputMixin, RegressorMixin, SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Parameters are fields of dataclasses, whose defaults also serve older pickles."""

    positive = certify = False

    def predict(self, X: Any) -> Array:
        """``X @ coef_.T + intercept_``"""
        check_is_fitted(self)
        require_unmasked("X", X)
        if (chunks := self._fitting_chunks(X)) is not None:
            predicted: Array = (chunks @ self.coef_.T + self.intercept_).compute()
            assert_all_finite(predicted, input_name="X")
            return predicted
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def transform(self, X: Any) -> Any:
        """The features that are used. Of a Dask array or frame, only those are loaded."""
        if (chunks := self._fitting_chunks(X)) is None:
            return super().transform(X)
        check_is_fitted(self)
        kept = self.get_support(indices=True)
        return chunks.map_blocks(
            np.take, kept, 1, chunks=(chunks.chunks[0], len(kept)), dtype=chunks.dtype
        ).compute()

    def _fitting_chunks(self, X: Any) -> Any:
        """X as a Dask array of whole rows, if it is lazy. Its columns are checked."""
        array = lazy_array(X)
        if array is None or array.ndim != 2:
            return None
        validate_data(self, heading(X), reset=False, skip_check_array=True)
        return array if array.numblocks[1] == 1 else array.rechunk({1: -1})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Array:
        """The features that any target uses."""
        check_is_fitted(self)
        used = np.asarray(np.atleast_2d(self.coef_).any(axis=0))
        used[getattr(self, "_support", [])] = True
        return used

    def _options(self) -> Options:
        """With no size yet."""
        method = arguments.choice("method", self.method, WITH_AUTO)
        options = self._constrained(method)._replace(
            certify=arguments.flag("certify", self.certify)
        )
        if method != "auto":
            options._replace(k=0).require_suited()
        return options

    def _constrained(self, method: str) -> Options:
        names = getattr(self, "feature_names_in_", None)
        positive = arguments.flag("positive", self.positive)
        options = constrained(self, method, positive, names, self.n_features_in_)
        return options._replace(time_limit=self.time_limit)

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> Table:
        intercept = arguments.flag("fit_intercept", self.fit_intercept)
        for name, values in (("X", X), ("y", y), ("sample_weight", sample_weight)):
            require_unmasked(name, values)
        X, y = self._checked_chunks(X, y) or self._checked_arrays(X, y)
        y = y[:, 0] if y.shape[1:] == (1,) else y
        if sample_weight is None:
            return Table(X, y, None, intercept)
        if np.isscalar(sample_weight):
            sample_weight = np.full(len(y), sample_weight)
        weights = check_array(
            sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
        )
        if weights.shape != (len(y),):
            raise ValueError(f"sample_weight must have shape ({len(y)},), got {weights.shape}")
        if weights.min() < 0 or weights.max() == 0:
            raise ValueError("sample_weight must have no negative weight, and not be all zero")
        return Table(X, y, weights, intercept)

    def _checked_arrays(self, X: Any, y: Any) -> tuple[Any, Array]:
        X, y = (values.compute() if is_lazy_frame(values) else values for values in (X, y))
        X, y = (numeric(name, v) if is_dask(v) else v for name, v in (("X", X), ("y", y)))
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
        """A tall Dask array or frame stays in chunks. Any other is left to be computed."""
        given, X = X, lazy_array(X)
        if X is None or X.ndim != 2 or X.dtype.kind not in "biuf" or y is None:
            return None
        X, y = with_known_shape(X), lazy_array(y) if is_lazy_frame(y) else y
        y = with_known_shape(y) if is_dask(y) else np.asarray(y)
        if y.ndim not in {1, 2} or y.dtype.kind not in "biuf" or y.size == 0:
            return None
        check_consistent_length(X, y)
        if not plan.is_tall(len(y), X.shape[1] + y.size // len(y)):
            return None
        validate_data(self, heading(given), skip_check_array=True)
        return X, y

    def _solve(self, table: Table, problem: Design, options: Options) -> None:
        x, support = result = problem.solve(options)
        self._keep(table, problem, x)
        self.certified_ = bool(np.all(result.certified))
        self._support = np.unique(support[support >= 0])
        self.n_iter_ = np.count_nonzero(support >= 0, axis=0).tolist()

    def _keep(self, table: Table, problem: Design, x: Array) -> None:
        dtype = x.dtype if is_sparse(table.X) else working_dtype(table.X.dtype)
        self.coef_ = x.T.astype(dtype)
        self.intercept_ = problem.intercept(x).astype(dtype) if self.fit_intercept else 0.0
