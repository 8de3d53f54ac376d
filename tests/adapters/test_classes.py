"""The classifier on skewed, wide, sparse and many-class tables, against its peers."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from lrgreedy.sklearn import GreedyClassifier, GreedyClassifierCV, GreedyRegressor


def words(rng, m=2000, n=400):
    X = sparse.csr_array(rng.random((m, n)) < 0.3 / np.arange(1, n + 1) ** 0.6, dtype=float)
    return X, X @ rng.normal(0, 2, n) + rng.logistic(size=m) > 0


def peer_of(model, X, y, ridge):
    """scikit-learn's fit of the same features under the same penalty, and its input."""
    used = sparse.csr_array(X)[:, model.get_support(indices=True)].toarray()
    used = used / (used.std(axis=0) if model.fit_intercept else np.mean(used**2, axis=0) ** 0.5)
    shares = np.bincount(y) / len(y)
    curvature = (1 - shares @ shares) / (2 if len(shares) == 2 else len(shares) - 1) * len(y)
    peer = LogisticRegression(C=1 / (ridge * curvature), fit_intercept=model.fit_intercept)
    return peer.set_params(tol=1e-10, max_iter=2000).fit(used, y).predict_proba(used)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("k", [3, 150])
@pytest.mark.parametrize("classes", [2, 3, 7])
def test_a_sparse_table_gets_the_fit_of_scikit_learn(intercept, k, classes):
    X, y = words(np.random.default_rng(0))
    y = y + 2 * (X[:, [0, 1, 2]].toarray() @ [1, 2, 3]).astype(int)
    y %= classes
    model = GreedyClassifier(k, ridge=0.05, fit_intercept=intercept).fit(X, y)
    assert model.n_iter_ == k
    assert model.predict_proba(X) == pytest.approx(peer_of(model, X, y, 0.05), abs=1e-4)


def test_many_classes_get_their_true_features():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((900, 30)) + rng.standard_normal((900, 1))
    y = np.argmax(X[:, 4:8] @ rng.standard_normal((4, 12)) + rng.gumbel(size=(900, 12)), axis=1)
    assert list(GreedyClassifier(4, ridge=1e-3).fit(X, y).get_support(indices=True)) == [4, 5, 6, 7]


@pytest.mark.filterwarnings("error", "ignore:overflow", "ignore:divide")
@pytest.mark.parametrize("shape", [2, 4, 6])
def test_a_heavy_tail_is_not_taken_for_separation(shape):
    rng = np.random.default_rng(2)
    X = np.c_[np.exp(shape * rng.standard_normal(3000)), rng.standard_normal(3000)]
    y = rng.random(3000) < expit(-1 + X.sum(axis=1))
    near = X[:, 0] < 40  # the other rows have no weight in the likelihood's maximum
    expected = sm.Logit(y[near], sm.add_constant(X[near])).fit(disp=False).params[1:]
    assert GreedyClassifier(2).fit(X, y).coef_[0] == pytest.approx(expected, rel=1e-5)
    model = GreedyClassifierCV().fit(X, y)
    assert log_loss(y, model.predict_proba(X)) < 1.1 * log_loss(y, expit(-1 + X.sum(axis=1)))


@pytest.mark.parametrize("kind", ["words", "genes"])
def test_the_default_is_level_with_the_l1_model(kind):
    rng = np.random.default_rng(3)
    X, y = words(rng, 3000)
    if kind == "genes":
        X, y = rng.standard_normal((1560, 500)), np.arange(1560) % 2
        X[:, :60] += np.outer(y - 0.5, rng.normal(0, 0.8, 60))
    ours, peer = (
        log_loss(y[:1500], model.fit(X[1500:], y[1500:]).predict_proba(X[:1500]))
        for model in (GreedyClassifierCV(), l1_model())
    )
    assert ours < 1.1 * peer


def l1_model():
    how = (
        {"penalty": "l1"}
        if LogisticRegression().get_params().get("penalty") == "l2"
        else {"l1_ratio": 1}
    )
    return LogisticRegression(solver="liblinear", random_state=0, **how)


@pytest.mark.parametrize("class_weight", ["balanced", {"no": 1, "yes": 5}])
def test_class_weights_are_those_of_scikit_learn(class_weight):
    rng = np.random.default_rng(4)
    X = rng.standard_normal((300, 3))
    y = np.where(X[:, 0] + rng.logistic(size=300) > 1.5, "yes", "no")
    peer = LogisticRegression(C=1e12, tol=1e-10, class_weight=class_weight).fit(X, y)
    model = GreedyClassifier(3, class_weight=class_weight).fit(X, y)
    assert model.predict_proba(X) == pytest.approx(peer.predict_proba(X), abs=1e-5)


@pytest.mark.parametrize("noise", [1e-2, 1e-4, 1e-7])
def test_a_huber_fit_is_as_precise_as_its_tame_rows(noise):
    rng = np.random.default_rng(5)
    X = rng.standard_normal((300, 6))
    y = X[:, 0] - X[:, 2] + noise * rng.standard_normal(300) + 30 * (np.arange(300) < 15)
    model = GreedyRegressor(2, loss="huber").fit(X, y)
    assert model.coef_ == pytest.approx([1, 0, -1, 0, 0, 0], abs=max(noise, 1e-6))
