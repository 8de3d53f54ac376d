"""Classes, counts and outliers, against statsmodels and enumeration."""

import itertools

import dask.array
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import (
    GreedyClassifier,
    GreedyClassifierCV,
    GreedyRegressor,
    GreedyRegressorCV,
)

FAMILIES = {"logistic": sm.families.Binomial(), "poisson": sm.families.Poisson()}


def problem(loss, seed=0, m=200, n=8):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((m, n)) + rng.standard_normal((m, 1))
    eta = X[:, [1, 4, 6]] @ [0.8, -0.9, 0.5] + 0.3
    if loss == "poisson":
        return X, rng.poisson(np.exp(eta / 2))
    if loss == "logistic":
        return X, (eta + rng.logistic(size=m) > 0).astype(int)
    if loss == "multinomial":
        return X, np.argmax(1.5 * X[:, [1, 4, 6]] + rng.gumbel(size=(m, 3)), axis=1)
    return X, 3 * eta + rng.standard_normal(m)


def sized(loss, *k, **options):
    if loss in {"poisson", "huber"}:
        return GreedyRegressor(*k, loss=loss, **options)
    return GreedyClassifier(*k, **options)


def choosing(loss, **options):
    if loss in {"poisson", "huber"}:
        return GreedyRegressorCV(loss=loss, **options)
    return GreedyClassifierCV(**options)


@parametrize_with_checks(
    [
        GreedyClassifier(),
        GreedyClassifierCV(3),
        GreedyRegressor(loss="huber"),
        GreedyRegressor(loss="poisson"),
        GreedyRegressorCV(3, loss="poisson"),
    ]
)
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*separable")
def test_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("loss", FAMILIES)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("m", [200, 6000])
def test_coefficients_and_their_errors_are_those_of_statsmodels(loss, form, intercept, m):
    X, y = problem(loss, m=m)
    X, weights = (X + 3) * np.logspace(-3, 4, 8), np.arange(m) % 3
    model = sized(loss, 3, include=[0, 4, 6], fit_intercept=intercept).fit(form(X), y, weights)
    M = sm.add_constant(X[:, [0, 4, 6]]) if intercept else X[:, [0, 4, 6]]
    peer = sm.GLM(y, M, FAMILIES[loss], freq_weights=weights).fit(tol=1e-13)
    spread = max(peer.pearson_chi2 / peer.df_resid, 1) if loss == "poisson" else 1
    found = model.summary(1).query("coefficient != 0")
    np.testing.assert_allclose(found["coefficient"], peer.params, rtol=1e-7)
    np.testing.assert_allclose(
        found["std_error_ignoring_choice"], peer.bse * spread**0.5, rtol=1e-5
    )


@pytest.mark.parametrize("ridge", [0, 0.1])
def test_several_classes_share_their_features_and_fit_as_in_scikit_learn(ridge):
    X, y = problem("multinomial")
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    model = GreedyClassifier(3, ridge=ridge).fit(X, np.array(["c", "a", "b"])[y])
    curvature = (1 - np.sum((np.bincount(y) / len(y)) ** 2)) / 2 * len(y)
    peer = LogisticRegression(C=1 / (ridge * curvature or 1e-12), tol=1e-10)
    peer.fit(X[:, [1, 4, 6]], np.array(["c", "a", "b"])[y])
    np.testing.assert_allclose(model.coef_[:, [1, 4, 6]], peer.coef_, atol=1e-5)
    np.testing.assert_allclose(
        model.predict_proba(X), peer.predict_proba(X[:, [1, 4, 6]]), atol=1e-5
    )


@pytest.mark.parametrize("loss", FAMILIES)
def test_the_subset_is_that_of_enumeration(loss):
    for seed in range(5):
        X, y = problem(loss, seed, m=60)
        subsets = [list(each) for each in itertools.combinations(range(8), 3)]
        fits = [sm.GLM(y, sm.add_constant(X[:, each]), FAMILIES[loss]).fit() for each in subsets]
        best = subsets[np.argmin([fit.deviance for fit in fits])]
        assert list(sized(loss, 3).fit(X, y).get_support(indices=True)) == best


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "poisson", "huber"])
@pytest.mark.parametrize("options", [{"criterion": "ebic"}, {"one_standard_error": True}])
def test_the_true_features_are_chosen_among_many(loss, options):
    X, y = problem(loss, m=900, n=150)
    assert list(choosing(loss, **options).fit(X, y).get_support(indices=True)) == [1, 4, 6]


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "poisson", "huber"])
def test_constraints_hold_and_copies_add_nothing(loss):
    X, y = problem(loss, m=500)
    model = sized(loss, 3, include=[0], exclude=[1], groups={"pair": [4, 5]}).fit(X, y)
    assert list(model.get_support(indices=True)) == [0, 4, 5, 6]
    model = sized(loss, 5).fit(np.column_stack([X[:, [1, 4, 4]], np.ones(500), X[:, 1] + 1]), y)
    assert model.n_iter_ == 2


def test_signs_give_the_least_of_the_bounded_problem():
    X, y = problem("logistic", 3)
    X[:, 2] = X[:, 1] - X[:, 4] + X[:, 2] / 3

    def loss(z):
        return np.logaddexp(0, (1 - 2 * y) * (X @ z[1:] + z[0])).sum()

    best = minimize(loss, np.zeros(9), bounds=[(None, None)] + [(0, None)] * 8, tol=1e-13)
    model = GreedyClassifier(8, positive=True).fit(X, y)
    np.testing.assert_allclose(model.coef_[0], best.x[1:], atol=1e-4)


@pytest.mark.parametrize("wild", [50, 1e30])
def test_wild_rows_hardly_move_a_huber_fit(wild):
    errors = np.zeros(2)
    for seed in range(8):
        X, y = problem("huber", seed)
        truth = 3 * np.array([0, 0.8, 0, 0, -0.9, 0, 0.5, 0])
        for place, shift in enumerate([0, wild * (np.arange(200) % 33 == 0)]):
            model = GreedyRegressorCV(loss="huber", criterion="bic").fit(X, y + shift)
            errors[place] += np.sum((model.coef_ - truth) ** 2)
    assert errors[1] < 2 * errors[0] < 2 * 8 * 0.05


def test_an_exposure_is_a_weight_on_the_rate():
    X, y = problem("poisson")
    exposure = np.random.default_rng(1).uniform(1e3, 1e5, 200)
    model = GreedyRegressor(8, loss="poisson").fit(X, y / exposure, exposure)
    peer = sm.GLM(y, sm.add_constant(X), FAMILIES["poisson"], exposure=exposure).fit()
    np.testing.assert_allclose(model.predict(X) * exposure, peer.mu, rtol=1e-6)


def test_a_tolerance_bounds_the_deviance():
    X, y = problem("logistic")
    full = sm.GLM(y, sm.add_constant(X[:, [1, 4, 6]]), FAMILIES["logistic"]).fit().deviance
    assert GreedyClassifier(tol=full + 0.01).fit(X, y).n_iter_ == 3


@pytest.mark.parametrize("is_whole", [True, False])
def test_separable_classes_give_a_finite_fit_and_a_warning(is_whole):
    X, y = problem("logistic")
    X[:, 0] = y + X[:, 0] / 20 if is_whole else y * (np.arange(200) < 60)
    with pytest.warns(RuntimeWarning, match="separable"):
        model = GreedyClassifier(3).fit(X, y)
    assert 5 < model.coef_[0, 0] < 1e4
    assert 0 < GreedyClassifier(3, ridge=1e-3).fit(X, y).coef_[0, 0] < model.coef_[0, 0]


def test_bad_input_is_named():
    X, y = problem("multinomial")
    frame, target = pd.DataFrame(X, columns=list("abcdefgh")), pd.Series(y, name="visits")
    tall = dask.array.ones((2000, 2)), np.arange(2000) % 2
    for model, data, message in [
        (GreedyClassifier(), (frame, 0 * target), r"y \('visits'\) has only one class"),
        (sized("poisson"), (frame, target - 1), r"'visits'\) has the negative count -1"),
        (sized("huber"), (frame, target.where(y > 0)), r"'visits'\) contains NaN"),
        (GreedyClassifier(), (frame.assign(c=np.nan), y), "NaN, in column 'c'"),
        (GreedyClassifier(method="auto", certify=True), (X, y), "certify needs the squared loss"),
        (GreedyClassifier(positive=True), (X, y), "positive needs two classes"),
        (GreedyClassifier(1, include=[0, 1]), (X, y), "include is longer than n_nonzero_coefs"),
        (GreedyClassifier(), tall, "Dask array needs the squared loss"),
        (GreedyRegressor(loss="l1"), (X, y), "loss must be one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(*data)
    with pytest.warns(UserWarning, match="class 7 has only 2 of the rows") as said:
        GreedyClassifierCV().fit(X, np.r_[7, 7, y[2:]])
    assert "too few for 5 folds" in str(said[0].message)
