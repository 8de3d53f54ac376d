import numpy as np
import outside
import pandas as pd
import pytest
from problems import sparse_problem
from scipy import sparse
from sklearn.decomposition import SparseCoder
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LinearRegression, OrthogonalMatchingPursuit
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import GreedyCoder, GreedyRegressor, GreedyRegressorCV


def regression(signals=None):
    X, y, x = sparse_problem(0, 80, 30, 4, noise=0.05, signals=signals)
    return X + 3, y + 7, x


@parametrize_with_checks([GreedyRegressor(), GreedyRegressorCV(), GreedyCoder()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("signals", [None, 1, 3])
@pytest.mark.parametrize("stop", [{}, {"n_nonzero_coefs": 7}, {"n_nonzero_coefs": 1, "tol": 0.02}])
def test_omp_equals_scikit_learn(signals, stop):
    X, y, _ = regression(signals)
    X -= X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    ours = GreedyRegressor(method="omp", **stop).fit(X, y)
    theirs = OrthogonalMatchingPursuit(**stop).fit(X, y)
    assert ours.coef_.shape == theirs.coef_.shape
    assert np.allclose(ours.coef_, theirs.coef_)
    assert np.allclose(ours.intercept_, theirs.intercept_)
    assert (ours.n_iter_, ours.n_nonzero_coefs_) == (theirs.n_iter_, theirs.n_nonzero_coefs_)


@pytest.mark.parametrize("method", ["omp", "iolsr", "best_subset"])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_sparse_and_weighted_fits_are_least_squares(method, fit_intercept):
    X, y, _ = regression(2)
    X[X < 3] = 0
    X[:, 5] = 0.1
    weights = np.random.default_rng(0).integers(4, size=len(y)) / 3
    dense, thin = (
        GreedyRegressor(6, method=method, fit_intercept=fit_intercept).fit(A, y, weights)
        for A in (X, sparse.csr_array(X))
    )
    assert np.allclose(dense.coef_, thin.coef_)
    used = np.flatnonzero(dense.coef_[1])
    plain = LinearRegression(fit_intercept=fit_intercept).fit(X[:, used], y[:, 1], weights)
    assert np.allclose(thin.predict(X)[:, 1], plain.predict(X[:, used]))


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_constant_feature_is_never_chosen(form):
    X, y, _ = regression()
    X[:, :3] = [0.1, 1e9 / 7, 0]
    assert not GreedyRegressor(30).fit(form(X), y).coef_[:3].any()


def test_pipelines_searches_and_selection():
    X, y, x = regression()
    pipeline = make_pipeline(StandardScaler(), GreedyRegressor())
    search = GridSearchCV(pipeline, {"greedyregressor__n_nonzero_coefs": [1, 4, 25]}, n_jobs=2)
    assert search.fit(X, y).best_params_ == {"greedyregressor__n_nonzero_coefs": 4}

    coded = make_pipeline(GreedyCoder(np.eye(30)), GreedyRegressorCV(criterion="bic"))
    search = GridSearchCV(coded, {"greedycoder__transform_n_nonzero_coefs": [1, 30]}, n_jobs=2)
    assert search.fit(X, y).best_score_ > 0.98

    frame = pd.DataFrame(X).add_prefix("f")
    selector = SelectFromModel(GreedyRegressor(4), threshold=1e-12).fit(frame, y)
    assert list(selector.get_feature_names_out()) == list(frame.columns[x != 0])


def test_cross_validation_equals_separate_fits_where_paths_end_early():
    X, y, _ = regression()
    X = np.hstack([X[:, :5], X[:, :5]])
    model = GreedyRegressorCV(8, cv=KFold(3), n_jobs=2).fit(X, y)
    for k, errors in enumerate(model.mse_path_):
        scores = cross_val_score(
            GreedyRegressor(k), X, y, cv=KFold(3), scoring="neg_mean_squared_error"
        )
        assert np.allclose(errors, -scores)


def test_bic_picks_six_variables_on_hitters(data):
    X, y = outside.hitters(data)
    model = GreedyRegressorCV(criterion="bic").fit(X, y)
    assert model.n_nonzero_coefs_ == 6
    assert np.sum((y - model.predict(X)) ** 2) == pytest.approx(outside.HITTERS_BEST[5], abs=1)


def test_extended_bic_copes_with_many_features():
    X, y, x = sparse_problem(1, 60, 500, 3, noise=0.02)
    model = GreedyRegressorCV(criterion="ebic").fit(X, y)
    assert np.array_equal(model.coef_ != 0, x != 0)


@pytest.mark.parametrize("options", [{}, {"transform_n_nonzero_coefs": 6}, {"split_sign": True}])
def test_coder_equals_scikit_learn(options):
    M, Y, _ = sparse_problem(0, 40, 90, 3, noise=0.01, signals=20)
    coder = GreedyCoder(M.T, method="omp", **options)
    codes = coder.transform(Y.T)
    assert np.allclose(codes, SparseCoder(M.T, transform_algorithm="omp", **options).transform(Y.T))
    assert np.abs(coder.inverse_transform(codes) - Y.T).max() < 0.1


def test_the_tolerance_of_the_coder_is_squared():
    codes = GreedyCoder(np.eye(3), transform_alpha=5.5).transform([[1, 2, 3]])
    assert codes.tolist() == [[0, 0, 3]]


def test_a_tolerance_is_refused_by_methods_without_one():
    with pytest.raises(ValueError, match="takes no tol"):
        GreedyRegressor(method="olsr", tol=1).fit(*regression()[:2])


@pytest.mark.parametrize(
    ("dtype", "offset"), [("d", 0), ("d", 100), ("d", 1e9), ("f", 1), ("f", 1e3)]
)
@pytest.mark.parametrize("shape", [(80, 20), (40, 60), (5000, 12)])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_exact_data_stop_at_the_true_size_whatever_the_offset(form, shape, dtype, offset):
    X = (offset + np.random.default_rng(1).standard_normal(shape)).astype(dtype)
    models = [GreedyRegressorCV(criterion=name) for name in ("cv", "aic", "bic", "ebic")]
    for y in (3 * X[:, 2] - X[:, 7] + 1000.1, 3.3 * X[:, 2] - 3.3 * X[:, 7]):
        for model in (*models, GreedyRegressor(10), GreedyRegressor(10, method="best_subset")):
            assert np.flatnonzero(model.fit(form(X), y).coef_).tolist() == [2, 7]


@pytest.mark.parametrize("order", "CF")
def test_a_million_float32_rows_give_the_float64_fit(order):
    rng = np.random.default_rng(0)
    X = np.asarray(101325 + 300 * rng.standard_normal((1_000_000, 4), "f"), "f", order=order)
    y = 2 * X[:, 0] - X[:, 2] + 7 + rng.standard_normal(len(X), "f")
    model = GreedyRegressor(2).fit(X, y)
    plain = LinearRegression().fit(X[:, [0, 2]].astype(float), y.astype(float))
    assert model.coef_.dtype == np.float32
    np.testing.assert_allclose(model.coef_[[0, 2]], plain.coef_, rtol=2e-7)
    np.testing.assert_allclose(model.intercept_, plain.intercept_, rtol=2e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_powers_of_a_year_are_fitted(form):
    year = np.linspace(1990, 2020, 300)
    y = ((year - 2005) / 15) ** 4 + 1e-3 * np.random.default_rng(0).standard_normal(300)
    X = year[:, None] ** np.arange(1, 5)
    assert np.std(GreedyRegressor(4).fit(form(X), y).predict(X) - y) < 1.1e-3


@pytest.mark.parametrize(
    "cv",
    [
        KFold(3),
        KFold(4, shuffle=True, random_state=0),
        ShuffleSplit(3, random_state=0),
        TimeSeriesSplit(3),
    ],
)
@pytest.mark.parametrize(("signals", "intercept"), [(None, True), (2, True), (None, False)])
@pytest.mark.parametrize("duplicate", [False, True])
def test_folds_of_tall_data_equal_separate_fits(duplicate, signals, intercept, cv):
    X, y, _ = sparse_problem(0, 1500, 8, 3, noise=0.3, signals=signals)
    X = np.c_[X + 0.1, X[:, : int(duplicate)] + 0.1]
    weights = np.random.default_rng(0).integers(3, size=len(X))
    tall, thin = (
        GreedyRegressorCV(5, cv=cv, fit_intercept=intercept).fit(A, y + 2 * intercept, weights)
        for A in (X, sparse.csr_array(X))
    )
    np.testing.assert_allclose(tall.mse_path_, thin.mse_path_, rtol=1e-8)
    np.testing.assert_allclose(tall.predict(X), thin.predict(X), rtol=1e-7)


def test_tall_data_with_a_gap_are_refused():
    X, y, _ = sparse_problem(0, 1500, 8, 3)
    X[777, 2] = np.nan
    for model in (GreedyRegressor(), GreedyRegressorCV(), GreedyRegressorCV(criterion="bic")):
        with pytest.raises(ValueError, match="Input X contains NaN"):
            model.fit(X, y)


@pytest.mark.parametrize("nearly_dependent", [False, True])
def test_folds_side_by_side_equal_folds_in_turn(nearly_dependent):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1500, 110))
    y = X[:, :4].sum(axis=1) + rng.standard_normal(1500)
    if nearly_dependent:  # in the training rows of the first fold alone
        X[300:, 9] = X[300:, 8] + 1e-7 * X[300:, 9]
    one, many = (GreedyRegressorCV(12, threads=t).fit(X, y) for t in (1, 3))
    assert np.array_equal(one.mse_path_, many.mse_path_)
    scores = cross_val_score(GreedyRegressor(4), X, y, scoring="neg_mean_squared_error")
    assert np.allclose(many.mse_path_[4], -scores)
