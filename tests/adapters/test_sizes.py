"""The number of terms under a prior, a least gain, overdispersion and weights of any scale."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from lrgreedy.sklearn import GreedyClassifierCV, GreedyRegressorCV

rng = np.random.default_rng(0)
X = rng.standard_normal((400, 12))
NOISE = rng.standard_normal(400)


def chosen(model):
    return [list(np.flatnonzero(row)) for row in np.atleast_2d(model.coef_)]


@pytest.mark.parametrize("criterion", ["cv", "bic", "ebic"])
@pytest.mark.parametrize("loss", ["squared", "huber", "classes"])
def test_a_prior_decides_between_look_alikes_and_only_its_ratios_matter(criterion, loss):
    twins, y = np.c_[X, X[:, 0] + 1e-3 * X[:, 11]], X[:, 0] + NOISE
    model = GreedyClassifierCV() if loss == "classes" else GreedyRegressorCV(loss=loss)
    model, y = model.set_params(criterion=criterion), y > 0 if loss == "classes" else y
    for liked in (0, 12):
        prior = np.where(np.arange(13) == liked, 1, 0.01)
        assert set(chosen(model.set_params(prior=prior).fit(twins, y))[0]) & {0, 12} == {liked}
    scores = model.criterion_
    assert model.set_params(prior=1e9 * prior).fit(twins, y).criterion_ == pytest.approx(scores)


def test_a_prior_goes_by_names_and_holds_for_the_levels_of_a_factor():
    frame = pd.DataFrame({"kind": np.array(["a", "b", "c"])[np.arange(400) % 3], "x": X[:, 0]})
    frame["is_b"] = frame.kind == "b"
    for liked, term in [("kind", "kind=b"), ("is_b", "is_b")]:
        prior = pd.Series(0.01, ["is_b", "x", "kind"]).mask(lambda s, n=liked: s.index == n, 1)
        model = GreedyRegressorCV(criterion="bic", prior=prior).fit(frame, 3 * frame.is_b + NOISE)
        assert list(model.term_names_[model.coef_ != 0]) == [term]


@pytest.mark.parametrize("criterion", ["cv", "bic"])
@pytest.mark.parametrize("apart", [False, True])
def test_a_term_of_each_target_must_gain_its_share(criterion, apart):
    misfit = 1e-3 * X[:, 8:].sum(axis=1) + 1e-6 * NOISE
    Y = np.c_[X[:, 0] + misfit, 1e3 * (X[:, 1:4] @ [1, 0.3, 0.05] + misfit)]
    model = GreedyRegressorCV(criterion=criterion, min_gain=1e-4, size_per_target=apart).fit(X, Y)
    assert chosen(model) == [[0], [1, 2, 3]]
    assert np.array_equal(model.n_nonzero_coefs_, [1, 3] if apart else 3)
    assert model.summary(3)["share_chosen"].sum() == 4 + 2


def test_each_target_gets_the_fit_that_it_would_alone():
    Y, barred = np.c_[X[:, 0], X[:, 1:6].sum(axis=1)] + NOISE[:, None], np.eye(12, 2, dtype=bool)
    model = GreedyRegressorCV(size_per_target=True, ridge="auto", exclude=barred).fit(X, Y)
    for target, y in enumerate(Y.T):
        alone = GreedyRegressorCV(ridge="auto", exclude=[target]).fit(X, y)
        assert model.predict(X)[:, target] == pytest.approx(alone.predict(X))
        assert model.ridge_[target] == alone.ridge_


def test_folds_keep_the_terms_of_a_wide_table_that_are_beyond_doubt():
    wide = np.random.default_rng(1).standard_normal((50, 400))
    y = wide[:, :40] @ 0.75 ** np.arange(40)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the limit
        sizes = [GreedyRegressorCV(criterion=c).fit(wide, y).n_iter_ for c in ("cv", "ebic")]
    assert sizes[0] >= sizes[1] > 10


def test_spread_counts_admit_no_noise_and_have_the_errors_of_a_quasi_likelihood():
    rng = np.random.default_rng(2)
    y = rng.poisson(np.exp(2.5 + 0.4 * X[:, 0] - 0.3 * X[:, 1]) * rng.gamma(1, 1, 400))
    model = GreedyRegressorCV(loss="poisson", criterion="bic").fit(X, y)
    peer = sm.GLM(y, sm.add_constant(X[:, :2]), sm.families.Poisson()).fit(scale="X2")
    assert chosen(model) == [[0, 1]]
    assert model.dispersion_ == pytest.approx(peer.scale)
    errors = model.summary(1)["std_error_ignoring_choice"]
    assert list(errors[:3]) == pytest.approx(peer.bse, rel=1e-5)


@pytest.mark.parametrize("loss", ["squared", "huber", "poisson"])
def test_the_scale_of_the_weights_changes_no_choice(loss):
    y = np.random.default_rng(3).poisson(np.exp(2 + 0.3 * X[:, 0] + 0.2 * X[:, 1]))
    for scale in (1e-3, 1, 1e3):
        model = GreedyRegressorCV(loss=loss, criterion="ebic")
        assert chosen(model.fit(X, y, scale * (1 + np.arange(400) % 2))) == [[0, 1]]


@pytest.mark.parametrize("options", [{}, {"criterion": "bic", "ridge": 0.01}])
def test_classes_say_when_the_scale_of_the_weights_decides(options):
    with pytest.warns(UserWarning, match="weights count as 4e.04 rows"):
        GreedyClassifierCV(**options).fit(X, X[:, 0] + NOISE > 0, np.full(400, 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": np.arange(12)}, r"prior\[0\] must be above 0"),
        ({"prior": [1, 2]}, "each of the 12 columns"),
        ({"prior": np.arange(1, 13), "method": "auto", "certify": True}, "certify.*prior"),
        ({"min_gain": 1}, "below 1"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        GreedyRegressorCV(**options).fit(X, X[:, 0] + NOISE)


def test_a_series_with_a_mistyped_name_is_refused():
    frame = pd.DataFrame(X[:, :3], columns=["a", "b", "c"])
    with pytest.raises(ValueError, match=r"prior goes by the names.*lacks 'b'"):
        GreedyRegressorCV(prior=pd.Series([1, 2, 3], ["c", "B", "a"])).fit(frame, NOISE)


def test_one_target_in_a_column_keeps_its_axis():
    model = GreedyRegressorCV(size_per_target=True).fit(X, X[:, :1] + NOISE[:, None])
    assert (model.coef_.shape, model.predict(X).shape) == ((1, 12), (400, 1))
