"""How the estimators choose a size, a ridge and a method, and take lazy data."""

import tracemalloc
import warnings

import dask
import dask.array
import numpy as np
import outside
import pandas as pd
import pytest
import sklearn
from problems import sparse_problem
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import GreedyCoder, GreedyRegressor, GreedyRegressorCV


@parametrize_with_checks(
    [
        GreedyRegressor(ridge=0.01),
        GreedyRegressor(method="auto"),
        GreedyRegressorCV(ridge=[0, 0.1], one_standard_error=True),
    ]
)
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_checks_of_scikit_learn(estimator, check, routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        check(estimator)


@pytest.mark.parametrize("m", [60, 1500])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_ridge_is_that_of_scikit_learn_on_standard_columns(form, m):
    X, y, _ = sparse_problem(0, m, 12, 4, noise=0.5, coherence=0.5)
    X, weights = (X + 1) * np.logspace(-3, 3, 12), np.arange(m) % 3
    model = GreedyRegressor(5, ridge=0.2).fit(form(X), y + 9, weights)
    standard = StandardScaler().fit(X, sample_weight=weights).transform(X)[:, model.get_support()]
    peer = Ridge(0.2 * weights.sum()).fit(standard, y + 9, weights)
    np.testing.assert_allclose(model.predict(X), peer.predict(standard))


@pytest.mark.parametrize("m", [50, 1200])
def test_size_and_ridge_are_those_of_separate_fits(m):
    X, y, _ = sparse_problem(1, m, 9, 6, noise=1 + m / 300, coherence=0.9)
    ridges, folds = [0, 0.03, 1], KFold(4)

    def errors(k, ridge):
        model = GreedyRegressor(k, ridge=ridge)
        return -cross_val_score(model, X, y, cv=folds, scoring="neg_mean_squared_error")

    table = np.array([[errors(k, ridge) for k in range(10)] for ridge in ridges])
    means = table.mean(axis=2)
    place, k = np.unravel_index(means.argmin(), means.shape)
    model = GreedyRegressorCV(ridge=ridges, cv=folds).fit(X, y)
    assert (model.ridge_, model.n_nonzero_coefs_) == (ridges[place], k)
    np.testing.assert_allclose(model.mse_path_, table[place])
    np.testing.assert_allclose(model.coef_, GreedyRegressor(k, ridge=ridges[place]).fit(X, y).coef_)
    within = means <= means.min() + table[place, k].std(ddof=1) / 2
    model.set_params(one_standard_error=True).fit(X, y)
    assert model.n_nonzero_coefs_ == np.flatnonzero(within.any(axis=0))[0]


@pytest.mark.parametrize(
    ("criterion", "m", "n", "k"), [("bic", 120, 50, 40), ("cv", 700, 160, 130)]
)
def test_the_search_goes_on_while_the_criterion_falls(criterion, m, n, k):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((m, n))
    y = X[:, :k].sum(axis=1) + 0.01 * rng.standard_normal(m)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert GreedyRegressorCV(criterion=criterion).fit(X, y).get_support()[:k].all()
    with pytest.warns(UserWarning, match="still falling at 20.*max_nonzero_coefs") as caught:
        GreedyRegressorCV(20, criterion=criterion).fit(X, y)
    assert caught[0].filename == __file__


def test_a_criterion_that_fits_noise_is_stopped_aloud():
    X, y, _ = sparse_problem(0, 40, 300, 3, noise=0.5)
    with pytest.warns(UserWarning, match="still falling at 20"):
        GreedyRegressorCV(criterion="aic").fit(X, y)


def test_auto_proves_what_is_cheap_and_searches_the_rest(data):
    X, y = outside.hitters(data)
    model = GreedyRegressor(7, method="auto").fit(X, y)
    assert model.certified_
    assert np.sum((y - model.predict(X)) ** 2) == pytest.approx(outside.HITTERS_BEST[6], abs=1)
    assert GreedyRegressorCV(method="auto").fit(X, y).certified_
    assert not GreedyRegressor(7).fit(X, y).certified_


def test_auto_gives_one_answer_where_a_proof_is_out_of_reach():
    X, y, _ = sparse_problem(0, 200, 150, 30, noise=1, coherence=0.8)
    one, two = (GreedyRegressor(25, method="auto", threads=t).fit(X, y) for t in (1, 2))
    assert not one.certified_
    assert np.array_equal(one.coef_, two.coef_)
    assert one.score(X, y) >= GreedyRegressor(25).fit(X, y).score(X, y)
    hurried = GreedyRegressorCV(25, method="best_subset", certify=True, time_limit=0).fit(X, y)
    assert hurried.score(X, y) > 0.2


@pytest.mark.parametrize("m", [100, 1500])
@pytest.mark.parametrize("groups", [None, [0, 0, 1, 2, 3, 4, 5, 6]])
def test_an_include_may_be_constant_in_a_fold(groups, m):
    rng = np.random.default_rng(0)
    X = np.c_[np.arange(m) < m // 20, np.arange(m) // (m // 20) == 1, rng.standard_normal((m, 6))]
    y = X[:, 0] + X[:, 3] + 0.01 * rng.standard_normal(m)
    model = GreedyRegressorCV(include=[0, 1, 7], groups=groups).fit(X, y)
    assert model.get_support()[[0, 1, 3, 7]].all()
    least = 3 if groups is None else 2
    assert model.mse_path_[least + 1, 0] < model.mse_path_[least, 0] / 2
    with pytest.raises(ValueError, match="include is linearly dependent"):
        GreedyRegressorCV(include=[2, 8]).fit(np.c_[X, X[:, 2]], y)


def test_a_series_of_groups_is_read_by_name():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((40, 4)), columns=list("dcba"))
    for groups in (pd.Series({"a": 1, "b": 2, "c": 2, "d": 1}), pd.Series({"a": "x", "d": "x"})):
        model = GreedyRegressor(1, groups=groups).fit(X, X.a)
        assert model.get_feature_names_out().tolist() == ["d", "a"]
    by_place = GreedyRegressor(1, groups=pd.Series([1, 1, 2, 2])).fit(X, X.a)
    assert by_place.get_feature_names_out().tolist() == ["b", "a"]


def test_groups_of_samples_are_routed_to_a_splitter_that_wants_them():
    X, y, _ = sparse_problem(0, 90, 10, 2, noise=0.01)
    params = {"groups": np.arange(90) // 10}
    with sklearn.config_context(enable_metadata_routing=True):
        for model in (
            GreedyRegressorCV(cv=GroupKFold(3)),
            make_pipeline(StandardScaler(), GreedyRegressorCV(cv=GroupKFold(3))),
            GreedyRegressorCV(cv=GroupKFold(3)).set_fit_request(groups=True),
            GreedyRegressorCV(criterion="bic"),
        ):
            scores = cross_validate(
                model, X, y, cv=GroupKFold(3), params=params, error_score="raise"
            )
            assert scores["test_score"].min() > 0.99


def test_a_dask_frame_keeps_its_names_and_stays_in_chunks(monkeypatch):
    frames = pytest.importorskip("dask.dataframe", reason="needs pyarrow")
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"a": rng.random(3000), "b": rng.integers(9, size=3000), "c": rng.random(3000) < 0.5}
    )
    y = 2 * table.b - table.c
    X = frames.from_pandas(table, npartitions=4)
    short = GreedyRegressor(2).fit(X[X.a < 0.1], y[table.a < 0.1])
    assert short.get_feature_names_out().tolist() == ["b", "c"]
    for name in ("__array__", "compute"):
        monkeypatch.setattr(type(X), name, lambda *_, **__: pytest.fail("it was loaded"))
    for model in (GreedyRegressor(2), GreedyRegressorCV()):
        assert model.fit(X, 2 * X.b - X.c).get_feature_names_out().tolist() == ["b", "c"]
        np.testing.assert_allclose(model.predict(X), y, atol=1e-9)
        assert np.array_equal(model.transform(X), table[["b", "c"]].astype(float))
    with pytest.raises(ValueError, match="feature names"):
        model.predict(X[["b", "a", "c"]])


def test_memory_does_not_grow_with_the_chunks_of_a_dask_array():
    def peak(action):
        tracemalloc.start()
        action()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    model = GreedyRegressorCV(2)
    with dask.config.set(scheduler="synchronous"):
        few, many = (
            dask.array.random.default_rng(0).random((500 * c, 80), chunks=(500, 80))
            for c in (15, 90)
        )
        peaks = [peak(lambda X=X: model.fit(X, X[:, 0] + X[:, 1])) for X in (few, many)]
        assert peaks[1] < 2.5 * peaks[0]
        assert peak(lambda: model.transform(many)) < many.nbytes / 4


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            GreedyRegressor(positive=True, groups=[0, 0, 1, 1, 2, 2]),
            "^positive cannot be combined with groups",
        ),
        (GreedyRegressorCV(positive=True, method="auto", certify=True), "combined with positive"),
        (GreedyRegressor(1, include=[0, 1]), "but n_nonzero_coefs=1"),
        (GreedyRegressorCV(1, include=[0, 1]), "but max_nonzero_coefs=1"),
        (GreedyCoder(positive_code=True, groups=np.arange(30) // 2), "^positive_code cannot"),
        (GreedyRegressor(include=["k"]), "the column 'k'"),
        (GreedyRegressor(certify=True), "method='iolsr' takes no certify"),
        (GreedyRegressor(method="auto", certify=True, tol=1), "take no tol"),
        (GreedyRegressorCV(time_limit=1), "takes no time_limit"),
        (GreedyRegressorCV(method="auto", time_limit=-1), "time_limit must be"),
        (GreedyRegressor(ridge="auto"), "ridge must be"),
        (GreedyRegressorCV(ridge=[0.1, -1]), "ridge must be"),
        (GreedyRegressorCV(ridge=[]), "ridge must not be"),
        (GreedyRegressorCV(ridge="auto", criterion="bic"), "cannot choose a ridge"),
        (
            GreedyRegressorCV(one_standard_error=True, criterion="aic"),
            "takes no one_standard_error",
        ),
    ],
)
def test_a_refusal_has_the_callers_own_names(model, message):
    X, y, _ = sparse_problem(0, 30, 6, 2)
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(X, y)
