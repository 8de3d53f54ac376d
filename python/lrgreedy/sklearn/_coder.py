"""Sparse codes as a transformer."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._common import arguments
from .._common.arrays import require_unmasked
from .._common.errors import known_as
from .._common.types import Array
from .._regression.constraints import constrained, constraints_of
from .._synthesis.options import METHODS, Method, Options
from .._synthesis.runs import run
from ._base import FLOATS, stopping_rule

_WORDS = {"nonneg": "positive_code", "k": "transform_n_nonzero_coefs"}


@dataclass(eq=False, repr=False)
class GreedyCoder(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Codes each sample with few atoms. It takes the place of ``SparseCoder``.

    Parameters
    ----------
    dictionary : array_like of shape (n_components, n_features), optional
        One atom in each row, at any scale; no fit is then needed. By default the atoms are the
        samples that `fit` is given.
    method : {"iolsr", "olsr", "fols", "omp", "best_subset"}
    transform_n_nonzero_coefs : int, optional
        The most atoms for a sample; by default a tenth of the features, or 1.
    transform_alpha : float, optional
        Stop when the squared residual is at most this. It overrides the size.
    penalty : float or array_like of shape (n_components,), optional
        The price of an atom, as in `lrgreedy.iolsr`. There is then no default size.
    split_sign : bool
        Give the positive and the negative part of the code side by side.
    include, exclude, groups
        As in `GreedyRegressor`, for the atoms.
    positive_code : bool
        Every coefficient is positive or 0.
    threads : int, optional
        As in `lrgreedy.iolsr`.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_features)
    n_components_ : int

    Examples
    --------
    >>> from lrgreedy.sklearn import GreedyCoder
    >>> GreedyCoder([[1, 0], [0, 1], [1, 1]]).transform([[2, 2], [0, 3]]).round(9)
    array([[0., 0., 2.],
           [0., 3., 0.]])
    """

    dictionary: Any = None
    _: KW_ONLY
    method: Method = "iolsr"
    transform_n_nonzero_coefs: int | None = None
    transform_alpha: float | None = None
    penalty: Any = None
    split_sign: bool = False
    include: Any = None
    exclude: Any = None
    groups: Any = None
    positive_code: bool = False
    threads: int | None = None

    def fit(self, X: Any, y: Any = None) -> GreedyCoder:
        """Checks X and the parameters. y is ignored."""
        require_unmasked("X", X)
        X = validate_data(self, X, dtype=FLOATS)
        atoms = X.copy() if self.dictionary is None else self._atoms(X.shape[1])
        self._stopping_rule(atoms, len(X))
        self.components_ = atoms
        self.n_components_ = len(self.components_)
        return self

    def transform(self, X: Any) -> Array:
        """The codes, one row for each sample, in the precision of X."""
        require_unmasked("X", X)
        X = validate_data(self, X, dtype=FLOATS, reset=False)
        atoms = self._atoms(X.shape[1]).astype(X.dtype, copy=False)
        rule = self._stopping_rule(atoms, len(X))
        with known_as(**_WORDS):
            x, _ = run(atoms.T, X.T, rule)
        return np.hstack([np.maximum(x.T, 0), np.maximum(-x.T, 0)]) if self.split_sign else x.T

    def inverse_transform(self, X: Any) -> Array:
        """The samples that the codes X stand for."""
        codes = check_array(X, dtype=FLOATS)
        if codes.shape[1] != self._n_features_out:
            raise ValueError(
                f"codes must have {self._n_features_out} columns, got {codes.shape[1]}"
            )
        if self.split_sign:
            codes = np.subtract(*np.hsplit(codes, 2))
        return np.asarray(codes @ self._atoms().astype(codes.dtype, copy=False))

    @property
    def _n_features_out(self) -> int:
        return len(self._atoms()) * (2 if self.split_sign else 1)

    def _atoms(self, features: int | None = None) -> Array:
        if self.dictionary is None:
            check_is_fitted(self)
            return np.asarray(self.components_)
        atoms: Array = check_array(self.dictionary, dtype=FLOATS, input_name="dictionary")
        if features not in {None, atoms.shape[1]}:
            raise ValueError(
                f"X has {features} features, but the rows of the dictionary have {atoms.shape[1]}"
            )
        return atoms

    def _stopping_rule(self, atoms: Array, samples: int) -> Options:
        arguments.flag("split_sign", self.split_sign)
        size = "transform_n_nonzero_coefs", self.transform_n_nonzero_coefs
        positive = arguments.flag("positive_code", self.positive_code)
        options = constrained(self.include, self.exclude, self.groups, None, len(atoms))
        options = options._replace(method=self.method, nonneg=positive, threads=self.threads)
        options = options._replace(penalty=self.penalty)
        with known_as(**_WORDS):
            least = constraints_of(options, len(atoms), samples).least_size()
        arguments.choice("method", self.method, METHODS)
        usual = max(atoms.shape[1] // 10, least, 1) if self.penalty is None else len(atoms)
        return stopping_rule(options, size, ("transform_alpha", self.transform_alpha), usual)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.dictionary is None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
