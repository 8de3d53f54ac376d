"""The estimator that averages over subsets."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
from reference.posterior import posterior as enumerated
from scipy import sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

from lrgreedy.sklearn import BayesianSubsetRegressor


def table(m=50, n=8, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((m, n)) + rng.standard_normal((m, 1)) + 100
    return X, X[:, 1] - 0.4 * X[:, 4] + rng.normal(7, 1, m)


@parametrize_with_checks(
    [BayesianSubsetRegressor(effort=0.05)],
    expected_failed_checks=lambda _: {
        f"check_sample_weight_equivalence_on_{kind}_data": "it holds up to the error of sampling"
        for kind in ("dense", "sparse")
    },
)
@pytest.mark.filterwarnings("ignore:the chains disagree")
def test_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("m", "kind"),
    [
        (20, np.asarray),
        (20, sparse.csr_array),
        (1500, np.asarray),
        (1500, lambda X: dask.array.from_array(X, (400, -1))),
    ],
)
def test_the_intercept_costs_one_row(m, kind):
    X, y = table(m)
    X = X[:, 1:5]
    model = pickle.loads(pickle.dumps(BayesianSubsetRegressor().fit(kind(X), y)))
    probability, mean, std, noise = enumerated(X - X.mean(axis=0), y - y.mean(), rows=m - 1)
    assert np.allclose(model.inclusion_probability_, probability, atol=0.02)
    assert np.allclose([model.coef_, model.coef_std_], [mean, std], atol=0.02)
    assert model.noise_std_ == pytest.approx(noise, rel=0.01)
    predicted, deviation = model.predict(kind(X), return_std=True)
    assert predicted.mean() == pytest.approx(y.mean())
    assert np.allclose(deviation, model.predict(X, return_std=True)[1])


def test_a_weight_counts_rows():
    X, y = table(20)
    counts = np.arange(20) % 4
    weighted = BayesianSubsetRegressor().fit(X, y, counts)
    repeated = BayesianSubsetRegressor().fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert np.allclose(weighted.coef_, repeated.coef_, atol=0.02)
    assert np.allclose(*(model.predict(X, True) for model in (weighted, repeated)), atol=0.05)


def test_a_large_sparse_table_is_not_made_dense(monkeypatch):
    X, y = table(20, 5)
    monkeypatch.setattr("lrgreedy._common.plan.STORED_ENTRIES", 0)
    found, dense = (BayesianSubsetRegressor(effort=0.2).fit(A, y) for A in (sparse.csc_array(X), X))
    assert np.allclose(found.inclusion_probability_, dense.inclusion_probability_, atol=0.04)


def test_deviations_are_those_of_a_ridge_when_all_features_are_in():
    X, y = table(12)
    centred, new = X - X.mean(axis=0), table(5, seed=1)[0] * 3 - 200
    model = BayesianSubsetRegressor(share=1, ridge=0.01, noise_std=2).fit(X, y)
    inverse = np.linalg.inv(centred.T @ centred + 0.01 * np.diag(np.sum(centred**2, axis=0)))
    away = new - X.mean(axis=0)
    exact = 2 * np.sqrt(1 + 1 / 12 + np.einsum("ij,jk,ik->i", away, inverse, away))
    assert np.allclose(model.predict(new, return_std=True)[1], exact, rtol=0.1)


@pytest.mark.filterwarnings("ignore:the chains disagree")
def test_intervals_cover():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        X = rng.standard_normal((80, 30))
        y = X @ ((rng.random(30) < 0.2) * rng.normal(0, 0.7, 30)) + rng.normal(3, 1, 80)
        model = BayesianSubsetRegressor(effort=0.1).fit(X[:40], y[:40])
        mean, std = model.predict(X[40:], return_std=True)
        covered.append(np.abs(y[40:] - mean) < 1.645 * std)
    assert 0.87 < np.mean(covered) < 0.93


def test_names_groups_and_several_targets():
    X, y = table(200)
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    model = BayesianSubsetRegressor(include="h", exclude=["a"], groups={"pair": ["b", "c"]})
    model.fit(frame, np.column_stack([y, np.full(200, 5.0)]))
    assert list(model.get_feature_names_out()) == ["b", "c", "e", "h"]
    mean, std = model.predict(frame, return_std=True)
    assert np.allclose([mean[:, 1], std[:, 1]], [[5], [0]])
    assert np.allclose(std[:, 0], 1, atol=0.15)


def test_too_few_rows():
    X, y = table()
    with pytest.raises(ValueError, match=r"n_samples=3.*noise_std"):
        BayesianSubsetRegressor().fit(X[:3], y[:3])
    with pytest.raises(ValueError, match="sample_weight of 1 in all"):
        BayesianSubsetRegressor().fit(X, y, np.full(50, 0.02))
