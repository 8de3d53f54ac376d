"""The estimators with constraints, column names, and as feature selectors."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import GreedyCoder, GreedyRegressor, GreedyRegressorCV


@pytest.fixture(params=[60, 3000])
def table(request):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((request.param, 6)) + 100, columns=list("abcdef"))
    X[["red", "green", "blue"]] = np.eye(3)[rng.integers(3, size=len(X))]
    return X, 3 * X.a - 2 * X.c + 4 * X.red + 0.01 * rng.standard_normal(len(X))


@parametrize_with_checks([GreedyRegressor(5, groups={"first": [0]})])
def test_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "model", [GreedyRegressor(4), GreedyRegressorCV(4), GreedyRegressorCV(4, criterion="bic")]
)
def test_names_groups_and_selection(table, model):
    X, y = table
    model.set_params(include="f", exclude=["b", 3], groups={"colour": ["red", "green", "blue"]})
    pipeline = make_pipeline(model, LinearRegression()).set_output(transform="pandas").fit(X, y)
    assert list(model.transform(X)) == ["a", "c", "f", "red", "green", "blue"]
    assert model.get_support(indices=True).tolist() == [0, 2, 5, 6, 7, 8]
    assert np.allclose(pipeline.predict(X), model.predict(X))


@pytest.mark.parametrize(
    "model", [GreedyRegressor(2, positive=True), GreedyRegressorCV(2, positive=True)]
)
def test_positive(table, model):
    X, y = table
    assert model.fit(X, y).get_feature_names_out().tolist() == ["a", "red"]
    assert model.coef_.min() == 0


def test_the_coder_takes_signs_and_groups():
    atoms, samples = np.eye(4), [[-5.0, 1, 3, 2]]
    assert GreedyCoder(atoms, positive_code=True).transform(samples).tolist() == [[0, 0, 3, 0]]
    assert GreedyCoder(atoms, groups=[0, 0, 1, 1]).transform(samples).tolist() == [[-5, 1, 0, 0]]


def test_unknown_names_are_named(table):
    X, y = table
    with pytest.raises(ValueError, match="unknown column, 'gren'; did you mean 'green'"):
        GreedyRegressor(include=["gren"]).fit(X, y)
    with pytest.raises(ValueError, match="no column names"):
        GreedyRegressorCV(exclude=["a"]).fit(X.to_numpy(), y)
