"""Frames as they come: gaps, new levels, and the text of other libraries."""

import pickle

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import (
    BayesianSubsetRegressor,
    GreedyClassifier,
    GreedyRegressor,
    GreedyRegressorCV,
)

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "area": rng.normal(5, 1, 120),
        "fuel": rng.choice(["gas", "oil", "wood"], 120),
        "idle": rng.normal(size=120),
        "town": rng.choice(["north", "south", "east"], 120),
    }
)
Y = (2 * FRAME.area + 3 * (FRAME.fuel == "oil")).to_numpy()
LENIENT = {"handle_missing": "indicate", "handle_unknown": "ignore"}


@parametrize_with_checks([GreedyClassifier(**LENIENT), GreedyRegressor(**LENIENT)])
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*separable")
def test_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", [GreedyRegressorCV, BayesianSubsetRegressor])
def test_a_gap_is_a_level_or_the_median_with_a_mark(kind):
    gappy = FRAME.assign(
        area=FRAME.area.mask(FRAME.index < 20), fuel=FRAME.fuel.mask(FRAME.index % 7 == 0)
    )
    y = 2 * gappy.area.fillna(gappy.area.median()) + 4 * gappy.area.isna() - 3 * gappy.fuel.isna()
    model = pickle.loads(pickle.dumps(kind(**LENIENT).fit(gappy, y + 1e-3 * rng.normal(size=120))))
    coef = pd.Series(model.coef_, model.term_names_)
    expected = {"area": 2, "area=missing": 4, "fuel=missing": -3}
    assert dict(coef[coef.abs() > 0.01]) == pytest.approx(expected, abs=0.01)
    assert model.predict(gappy[:8]) == pytest.approx(y[:8], abs=0.01)


def test_a_gap_that_the_fit_never_saw_gets_the_median_in_an_array_too():
    X = FRAME[["area", "idle"]].to_numpy()
    model = GreedyRegressor(1, handle_missing="indicate").fit(X, 2 * X[:, 0])
    assert model.predict([[np.nan, 0]]) == pytest.approx(2 * np.median(X[:, 0]))


def test_a_new_level_has_none_of_the_terms_or_is_named():
    new, expected = FRAME.assign(fuel="coal"), pytest.approx(2 * FRAME.area)
    assert GreedyRegressor(2, handle_unknown="ignore").fit(FRAME, Y).predict(new) == expected
    with pytest.raises(ValueError, match="'fuel' has the level 'coal'"):
        GreedyRegressor(2).fit(FRAME, Y).predict(new)
    declared = FRAME.astype({"fuel": pd.CategoricalDtype(["coal", "gas", "oil", "wood"])})
    assert GreedyRegressor(2).fit(declared, Y).predict(new) == expected


@pytest.mark.parametrize("columns", [list(FRAME), ["area", "idle"]])
@pytest.mark.parametrize("junk", [np.nan, np.inf, "?", None])
def test_nothing_in_an_unused_column_stops_a_prediction(columns, junk):
    model = GreedyRegressor(1).fit(FRAME[columns], FRAME.area)
    spoilt = FRAME.assign(fuel=junk, idle=junk, town=junk)[columns]
    assert model.predict(spoilt) == pytest.approx(FRAME.area)
    with pytest.raises(ValueError, match="'area'"):
        model.predict(spoilt.assign(area=junk))


@pytest.mark.parametrize(
    "form",
    [
        polars.from_pandas,
        pyarrow.Table.from_pandas,
        lambda frame: frame.astype({"fuel": pd.ArrowDtype(pyarrow.string())}),
        lambda frame: polars.from_pandas(frame).cast({"fuel": polars.Categorical}),
    ],
)
def test_the_text_of_other_frames_is_a_factor(form):
    model = GreedyRegressor(2).fit(form(FRAME), Y)
    assert list(model.term_names_[model.coef_ != 0]) == ["area", "fuel=oil"]
    assert model.predict(form(FRAME)) == pytest.approx(Y)


def test_a_word_among_numbers_is_named():
    with pytest.warns(UserWarning, match=r"'idle' holds numbers but for text like '\?'"):
        GreedyRegressor(2).fit(FRAME.assign(idle=["?", *map(str, FRAME.idle[1:])]), Y)


@pytest.mark.parametrize("options", [{"positive": True}, {"fit_intercept": False}])
def test_factors_can_be_included_under_any_constraint(options):
    model = GreedyRegressor(6, include=["fuel", "town"], **options).fit(FRAME, Y)
    assert model.predict(FRAME) == pytest.approx(Y)
