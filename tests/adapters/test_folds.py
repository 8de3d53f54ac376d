"""The forms, the weights and the order of the folds."""

import warnings

import numpy as np
import pytest
from sklearn.model_selection import KFold

from lrgreedy.sklearn import GreedyRegressorCV


def data(rows):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, 6))
    return X, X[:, 0] + X[:, 1] + 0.3 * rng.standard_normal(rows), rng.uniform(1, 2, rows)


@pytest.mark.parametrize("rows", [80, 1200])
@pytest.mark.parametrize("form", [list, tuple, "mask", "negative"])
def test_folds_in_any_form(form, rows):
    X, y, weights = data(rows)
    form = {"mask": lambda i: np.isin(np.arange(rows), i), "negative": lambda i: i - rows}.get(
        form, form
    )
    folds = ((form(train), form(test)) for train, test in KFold(4).split(X))
    found, expected = (GreedyRegressorCV(cv=cv).fit(X, y, weights) for cv in (folds, 4))
    np.testing.assert_allclose(found.criterion_, expected.criterion_)


@pytest.mark.parametrize("rows", [200, 2000])
@pytest.mark.parametrize("lenient", [False, True])
def test_a_fold_counts_by_its_weight(rows, lenient):
    X, y, _ = data(rows)
    spoilt = np.arange(rows) < rows // 5
    y[spoilt] *= -4
    without, nearly = (
        GreedyRegressorCV(one_standard_error=lenient).fit(X, y, np.where(spoilt, weight, 1))
        for weight in (0, 1e-12)
    )
    np.testing.assert_allclose(nearly.criterion_, without.criterion_, rtol=1e-8)
    np.testing.assert_allclose(nearly.coef_, without.coef_, atol=1e-8)


def test_a_warning_says_when_the_order_of_the_rows_decides():
    X, y, _ = data(1000)
    counts = np.random.default_rng(1).poisson(0.15 * np.exp(0.5 * y))
    order = np.argsort(counts == 0, kind="stable")
    with pytest.warns(UserWarning, match="order of the rows.*chose the size 0"):
        assert GreedyRegressorCV().fit(X[order], counts[order]).n_nonzero_coefs_ == 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        GreedyRegressorCV().fit(X, counts)
        GreedyRegressorCV().fit(X[np.argsort(X[:, 0])], y[np.argsort(X[:, 0])])
        GreedyRegressorCV(cv=KFold(5)).fit(X[order], counts[order])
