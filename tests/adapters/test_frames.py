"""Frames with factors, and the summary of a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from lrgreedy.sklearn import (
    BayesianSubsetRegressor,
    GreedyClassifierCV,
    GreedyRegressor,
    GreedyRegressorCV,
)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"area": rng.normal(size=150), "heat": rng.choice(["gas", "oil", "wood"], 150)}
    )
    X["zone"] = pd.Categorical(rng.integers(4, size=150))
    X["lift"], X["side"] = rng.random(150) < 0.5, rng.choice(["N", "S"], 150)
    return X, 2 * X.area + 3 * (X.heat == "gas") + X.lift + 0.3 * rng.normal(size=150)


def test_the_first_level_can_be_chosen_and_the_selector_keeps_whole_columns(table):
    X, y = table
    model = GreedyRegressor(3).fit(X, y)
    assert list(model.term_names_[model.coef_ != 0]) == ["area", "heat=gas", "lift"]
    assert list(model.get_feature_names_out()) == ["area", "heat", "lift"]
    assert model.set_output(transform="pandas").transform(X).equals(X[["area", "heat", "lift"]])
    assert model.predict(X[:1]) == pytest.approx(y[:1].to_numpy(), abs=1)


@pytest.mark.parametrize(
    "model",
    [
        GreedyRegressorCV(ridge="auto"),
        GreedyRegressor(6, positive=True),
        GreedyRegressor(5, include=["heat"], ridge=0.1),
        GreedyRegressor(3, groups={"heat": ["heat"], "place": ["zone", 4]}),
        GreedyRegressor(3, groups=[0, 1, 2, 3, 4], ridge=1),
        GreedyRegressor(9, fit_intercept=False),
        GreedyClassifierCV(),
        BayesianSubsetRegressor(effort=0.2),
    ],
)
def test_the_names_of_the_levels_do_not_matter(table, model):
    X, y = table
    y = y > 1 if (is_classifier := hasattr(model, "predict_proba")) else y
    other = X.replace({"gas": "zz", "N": "T"}).assign(zone=[f"z{9 - each}" for each in X.zone])
    predict = model.predict_proba if is_classifier else model.predict
    found = [model.fit(each, y) and predict(each) for each in (X, other)]
    np.testing.assert_allclose(*found, atol=1e-8)


def test_lists_name_columns_or_levels(table):
    model = GreedyRegressor(
        2, include=["zone=2"], exclude=["area", "heat", 4, "zone=3", "zone=0", "zone=1"]
    ).fit(*table)
    assert list(model.term_names_[model.coef_ != 0]) == ["zone=2", "lift"]


def test_numbers_in_text_or_ordered_categories_stay_numbers(table):
    X, y = table
    X = pd.DataFrame({"area": X.area.astype(str), "zone": X.zone.cat.as_ordered()})
    assert GreedyRegressor(2).fit(X, y).coef_ == pytest.approx(
        GreedyRegressor(2).fit(X.astype(float), y).coef_
    )


def test_a_new_level_or_a_gap_is_named_with_its_column(table):
    X, y = table
    model = GreedyRegressor(3).fit(X, y)
    with pytest.raises(ValueError, match="'heat' has the level 'coal', unseen"):
        model.predict(X.replace({"oil": "coal"}))
    for name in "heat", "area":
        with pytest.raises(ValueError, match=f"NaN, in column '{name}'"):
            model.predict(X.assign(**{name: X[name].where(X.index != 5)}))


def test_the_summary_has_textbook_errors_and_the_share_of_resamples(table):
    X, y = table
    model = GreedyRegressor(4).fit(X, y)
    summary = model.summary()
    used = summary.query("coefficient != 0")
    columns = pd.get_dummies(X, prefix_sep="=").assign(**{"(intercept)": 1})[used.index]
    peer = sm.OLS(y, columns.astype(float)).fit()
    np.testing.assert_allclose(used["std_error_ignoring_choice"], peer.bse)
    is_true = summary.index.isin(["(intercept)", "area", "heat=gas", "lift"])
    assert (summary["share_chosen"][is_true] == 1).all()
    assert summary["share_chosen"][~is_true].max() < 0.8
    assert pickle.loads(pickle.dumps(model)).summary().equals(summary)


def test_a_summary_has_a_block_for_each_class_or_target(table):
    X, y = table
    summary = (
        GreedyClassifierCV().fit(X, np.digitize(y + np.sin(np.arange(150)), [0, 3])).summary(5)
    )
    assert summary.loc[(2, "area"), "coefficient"] > 3 * summary.loc[(2, "area")].iloc[1] > 0
    summary = GreedyRegressor(1).fit(X, np.column_stack([y, X.lift])).summary(5)
    assert list(summary.query("share_chosen == 1").index)[1::2] == [(0, "area"), (1, "lift")]
    assert BayesianSubsetRegressor().fit(X, y).summary().loc["heat=gas", "probability"] > 0.5


def test_a_pickle_holds_no_rows_and_changed_rows_are_noticed():
    X = np.random.default_rng(0).standard_normal((5000, 4))
    model = GreedyRegressor(1).fit(X, X[:, 0] + X[:, 1])
    stored = pickle.dumps(model)
    assert len(stored) < 3000
    with pytest.raises(ValueError, match="a pickle does not hold"):
        pickle.loads(stored).summary()
    X *= 2
    with pytest.raises(ValueError, match="changed after the fit"):
        model.summary()
