"""What the estimators share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast, get_args

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import assert_all_finite, check_consistent_length
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from .._common import arguments, plan
from .._common.arrays import is_dask, is_sparse, numeric, require_unmasked, working_dtype
from .._common.deadline import Deadline
from .._common.system import import_optional
from .._common.types import Array
from .._regression.coding import Coding, Use
from .._regression.constraints import constrained
from .._regression.design import Design
from .._regression.frames import has_text, in_pandas
from .._regression.iterated import Iterated
from .._regression.likelihoods import require_counts
from .._regression.losses import LOSSES
from .._regression.summary import Evidence, dispersion
from .._regression.table import Table, require_finite_columns
from .._synthesis.options import SIZE_ONLY, Options
from .._synthesis.prepare.chunks import with_known_shape
from .._synthesis.search.automatic import WITH_AUTO
from ._lazy import heading, is_lazy_frame, lazy_array

if TYPE_CHECKING:
    from pandas import DataFrame

FLOATS = [np.float64, np.float32]
HandleUnknown: TypeAlias = Literal["error", "ignore"]
HandleMissing: TypeAlias = Literal["error", "indicate"]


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


def _is_finite(frame: Any) -> bool:
    values = frame.to_numpy()
    return not frame.isna().any(axis=None) and not (
        values.dtype.kind == "f" and np.isinf(values).any()
    )


class SparseModel(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Parameters are fields of dataclasses, whose defaults also serve older pickles."""

    positive = certify = timed_out_ = False
    handle_unknown: HandleUnknown = "error"
    handle_missing: HandleMissing = "error"
    _coding: Coding | None = None
    _evidence: Evidence | None = None

    def _linear(self, X: Any) -> Array:
        check_is_fitted(self)
        require_unmasked("X", X)
        if (chunks := self._fitting_chunks(X)) is not None:
            predicted: Array = (chunks @ self.coef_.T + self.intercept_).compute()
            assert_all_finite(predicted, input_name="X")
            return predicted
        return np.asarray(self._new_rows(X) @ self.coef_.T + self.intercept_)

    def _new_rows(self, X: Any, formats: Any = ("csr", "csc")) -> Any:
        """As a checked matrix of the terms. Of a frame, only the columns in use need be valid."""
        X, coding = X.compute() if is_lazy_frame(X) else in_pandas(X), self._coding
        is_frame = hasattr(X, "iloc") and X.ndim == 2
        if coding is None and is_frame and (has_text(X) or not _is_finite(X)):
            coding = Coding(tuple(map(str, X.columns)), {})
        if coding is None or not (is_frame or coding.factors):
            X = validate_data(
                self,
                X,
                accept_sparse=formats if coding is None else False,
                ensure_all_finite=False,
                reset=False,
            )
        else:
            validate_data(self, X, reset=False, skip_check_array=True)
        if coding is not None:
            used = np.asarray(np.atleast_2d(self.coef_).any(axis=0))
            X = coding.matrix(X, used, self.handle_unknown == "ignore")
        require_finite_columns(X, self._names())
        return X

    def _names(self) -> Any:
        """Of the terms, if X had names."""
        return self._coding.terms if self._coding else getattr(self, "feature_names_in_", None)

    @property
    def term_names_(self) -> Array:
        """A name for each coefficient. The level of a factor is named like ``heating=oil``."""
        names = self._names()
        names = [f"x{i}" for i in range(self.coef_.shape[-1])] if names is None else names
        return np.array(names, object)

    def summary(self, resamples: int = 100) -> DataFrame:
        """A pandas frame with a row for the intercept and each term, by class or target if several.

        ``std_error_ignoring_choice`` is the textbook's, for terms that were fixed in advance. It is
        too small for a term that barely made it. ``share_chosen`` is how often the term is chosen
        on `resamples` sets of rows drawn with replacement, at the same size and ridge.

        The estimator refers to the rows of its fit for this. A pickle holds only the last summary.
        """
        check_is_fitted(self)
        resamples, evidence = arguments.count("resamples", resamples), self._evidence
        if evidence is None:
            raise ValueError("summary() needs the rows of the fit, so fit this estimator again")
        if evidence.table is not None or evidence.errors is None:
            coef = np.atleast_2d(self.coef_)
            evidence.measure(coef, np.broadcast_to(self.intercept_, len(coef)), resamples)
        columns = {"std_error_ignoring_choice": evidence.errors, "share_chosen": evidence.shares}
        return self._frame(columns)

    def _frame(self, columns: dict[str, Any]) -> Any:
        """Each column is by outputs and terms. If it lacks the intercept, that gets 1."""
        pandas, coef = import_optional("pandas", "cli"), np.atleast_2d(self.coef_)
        whole = np.column_stack([np.broadcast_to(self.intercept_, len(coef)), coef])
        first, filled = 1 - bool(self.fit_intercept), {}
        for name, values in {"coefficient": whole, **columns}.items():
            padded = np.ones(whole.shape)
            padded[:, np.shape(values)[-1:] != whole.shape[1:] :] = values
            filled[name] = padded[:, first:].ravel()
        index = pandas.Index(["(intercept)", *self.term_names_][first:], name="term")
        if len(coef) > 1:
            outputs = getattr(self, "classes_", range(len(coef)))
            index = pandas.MultiIndex.from_product([outputs, index])
        return pandas.DataFrame(filled, index)

    def transform(self, X: Any) -> Any:
        """The features that are used. Of a Dask array or frame, only those are loaded."""
        if (chunks := self._fitting_chunks(X)) is None:
            return super().transform(X.compute() if is_lazy_frame(X) else X)
        check_is_fitted(self)
        kept = self.get_support(indices=True)
        return chunks.map_blocks(
            np.take, kept, 1, chunks=(chunks.chunks[0], len(kept)), dtype=chunks.dtype
        ).compute()

    def _fitting_chunks(self, X: Any) -> Any:
        """X as a Dask array of whole rows, if it is lazy. Its columns are checked."""
        array = lazy_array(X)
        if array is None or array.ndim != 2 or self._coding:
            return None
        validate_data(self, heading(X), reset=False, skip_check_array=True)
        return array if array.numblocks[1] == 1 else array.rechunk({1: -1})

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.handle_missing == "indicate"
        tags.input_tags.sparse = not tags.input_tags.allow_nan
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Array:
        """The columns of X that have a term in use."""
        check_is_fitted(self)
        if self._coding is None:
            return self._used_terms()
        return np.isin(np.arange(self.n_features_in_), self._coding.sources[self._used_terms()])

    def _used_terms(self) -> Array:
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
        include, exclude, groups = self.include, self.exclude, self.groups
        count, names = self.n_features_in_, self._names()
        if coding := self._coding:
            include, exclude = (
                coding.positions("include", include),
                coding.positions("exclude", exclude),
            )
            groups, count = coding.groups(groups), len(names)
        return constrained(include, exclude, groups, names, count)._replace(
            method=method,
            nonneg=arguments.flag("positive", self.positive),
            threads=self.threads,
            time_limit=None if self.time_limit is None else Deadline.after(self.time_limit),
        )

    def _of_terms(self, name: str, values: Any) -> Any:
        """A column's entry holds for each of its terms. A Series goes by the columns' names."""
        names = getattr(self, "feature_names_in_", None)
        values = arguments.by_labels(name, values, names)
        if self._coding and np.shape(values) == (self.n_features_in_,):
            values = arguments.amounts(name, values, self.n_features_in_)[self._coding.sources]
        return values

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> Table:
        intercept = arguments.flag("fit_intercept", self.fit_intercept)
        for name, values in (("X", X), ("y", y), ("sample_weight", sample_weight)):
            require_unmasked(name, values)
        title = f"y ({y.name!r})" if isinstance(getattr(y, "name", None), str) else "y"
        arguments.choice("handle_unknown", self.handle_unknown, get_args(HandleUnknown))
        arguments.choice("handle_missing", self.handle_missing, get_args(HandleMissing))
        self._coding = None
        X, y = self._checked_chunks(X, y) or self._checked_arrays(X, y, title)
        table = Table(X, y, self._weights(sample_weight, len(y)), intercept, names=self._names())
        return self._with_loss(table, title)

    def _with_loss(self, table: Table, title: str) -> Table:
        """Checks y, which has this title in messages."""
        raise NotImplementedError

    def _takes_chunks(self) -> bool:
        return False

    def _weights(self, sample_weight: Any, rows: int) -> Array | None:
        if sample_weight is None:
            return None
        if np.isscalar(sample_weight):
            sample_weight = np.full(rows, sample_weight)
        weights = check_array(
            sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
        )
        if weights.shape != (rows,):
            raise ValueError(f"sample_weight must have shape ({rows},), got {weights.shape}")
        if weights.min() < 0 or weights.max() == 0:
            raise ValueError("sample_weight must have no negative weight, and not be all zero")
        return np.asarray(weights)

    def _checked_arrays(self, X: Any, y: Any, title: str) -> tuple[Any, Array]:
        X, y = (values.compute() if is_lazy_frame(values) else values for values in (X, y))
        X, y = (numeric(name, v) if is_dask(v) else v for name, v in (("X", X), ("y", y)))
        if hasattr(y, "isna") and np.any(y.isna()):
            raise ValueError(f"Input {title} contains NaN. Leave those rows out")
        X, keeps_gaps = in_pandas(X), self.handle_missing == "indicate"
        if keeps_gaps and not (hasattr(X, "iloc") and X.ndim == 2):
            X = check_array(X, ensure_all_finite=False, input_name="X")
        use = Use(self.include, self.groups, self.ridge, bool(self.fit_intercept), self.positive)
        self._coding = Coding.of(X, use, keeps_gaps)
        checks = {"accept_sparse": ["csr", "csc"], "dtype": FLOATS, "ensure_all_finite": False}
        checks["multi_output"] = self.__sklearn_tags__().target_tags.multi_output
        if self._coding is None:
            return cast(tuple[Any, Array], validate_data(self, X, y, **checks))
        validate_data(self, X, y, skip_check_array=True)
        return cast(tuple[Any, Array], check_X_y(self._coding.matrix(X), y, **checks))

    def _checked_chunks(self, X: Any, y: Any) -> tuple[Any, Any] | None:
        """A tall Dask array or frame stays in chunks. Any other is left to be computed."""
        given, X = X, lazy_array(X)
        if X is None or X.ndim != 2 or X.dtype.kind not in "biuf" or y is None:
            return None
        if self.handle_missing == "indicate":
            raise ValueError('handle_missing="indicate" needs whole columns: compute X first')
        if not self._takes_chunks():
            raise ValueError(
                "a Dask array needs the squared loss, which reads each row once: compute it first"
            )
        X, y = with_known_shape(X), lazy_array(y) if is_lazy_frame(y) else y
        y = with_known_shape(y) if is_dask(y) else np.asarray(y)
        if y.ndim not in {1, 2} or y.dtype.kind not in "biuf" or y.size == 0:
            return None
        check_consistent_length(X, y)
        if not plan.is_tall(len(y), X.shape[1] + y.size // len(y)):
            return None
        validate_data(self, heading(given), skip_check_array=True)
        return X, y

    def _solve(self, table: Table, fits: Sequence[tuple[Design | Iterated, Options]]) -> None:
        """There is one fit for all targets, or one for each."""
        results: list[Any] = [problem.solve(options) for problem, options in fits]
        intercepts = [fit[0].intercept_of(each) for fit, each in zip(fits, results, strict=True)]
        counts = [np.count_nonzero(each.support >= 0, axis=0).tolist() for each in results]
        if len(fits) == 1:
            self._keep(table, results[0].x, intercepts[0])
        else:
            self._keep(table, np.column_stack([each.x for each in results]), np.array(intercepts))
        self.n_iter_ = counts[0] if len(fits) == 1 else counts
        self.certified_ = all(np.all(each.certified) for each in results)
        support = np.concatenate([each.support.ravel() for each in results])
        self._support = np.unique(support[support >= 0])
        self.timed_out_ = any(Deadline.after(options.time_limit).timed_out for _, options in fits)
        afresh = [options._replace(time_limit=self.time_limit) for _, options in fits]
        self._evidence = Evidence.of(table.tuned_as(fits[0][0]), afresh)
        if table.loss.has_dispersion:
            self.dispersion_ = dispersion(table, self.coef_, self.intercept_)
        elif hasattr(self, "dispersion_"):
            del self.dispersion_

    def _keep(self, table: Table, x: Array, intercept: Array) -> None:
        dtype = x.dtype if is_sparse(table.X) else working_dtype(table.X.dtype)
        self.coef_ = x.T.astype(dtype)
        self.intercept_ = intercept.astype(dtype) if self.fit_intercept else 0.0


class LinearModel(MultiOutputMixin, RegressorMixin, SparseModel):  # type: ignore[misc]
    loss = "squared"

    def predict(self, X: Any) -> Array:
        """``X @ coef_.T + intercept_``, or for "poisson" its exponential."""
        return LOSSES[self.loss].mean(self._linear(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self.loss == "squared"
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _takes_chunks(self) -> bool:
        return arguments.choice("loss", self.loss, LOSSES) == "squared"

    def _with_loss(self, table: Table, title: str) -> Table:
        y = table.y
        if not is_dask(table.X):
            y = y.astype(float) if y.dtype == object else y
            y = check_array(y, ensure_2d=False, dtype=FLOATS, input_name="y")
        y = y[:, 0] if y.shape[1:] == (1,) else y
        loss = LOSSES[arguments.choice("loss", self.loss, LOSSES)]
        if self.loss == "poisson":
            require_counts(y, title)
        return replace(table, y=y, loss=loss)
