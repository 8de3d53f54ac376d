"""`posterior` beside strong effects and look-alikes, and its intervals and sets."""

import pickle

import numpy as np
import pytest
from reference.posterior import posterior as enumerated
from scipy import sparse, stats

from bench.peers import trust
from lrgreedy import posterior
from lrgreedy.exceptions import ModelWarning
from lrgreedy.sklearn import BayesianSubsetRegressor


@pytest.mark.parametrize("include", [None, [0]])
def test_a_strong_effect_leaves_the_others_alone(include):
    assert max(trust.moved(seed, 1, include) for seed in range(4)) < 0.15


def test_intervals_cover_beside_a_strong_effect():
    assert 0.8 < np.mean([trust.covered(seed, 1000) for seed in range(30)]) < 0.97


def test_credible_sets_hold_a_true_column():
    found = [each for seed in range(12) for each in trust.sets(seed)]
    assert len(found) >= 33
    assert np.mean([holds for holds, _ in found]) >= 0.9
    assert max(size for _, size in found) <= 5


def test_a_clear_factor_is_found_beside_a_strong_column():
    rng = np.random.default_rng(1)
    x, level = rng.standard_normal(400), np.arange(400) % 40
    y = 50 * x + 0.7 * rng.standard_normal(40)[level] + rng.standard_normal(400)
    model = BayesianSubsetRegressor(groups=[0] + [1] * 39, effort=0.1)
    model.fit(np.column_stack([x, np.eye(40)[level][:, 1:]]), y)
    assert model.inclusion_probability_.min() > 0.99


@pytest.mark.parametrize("ridge", [None, 3e-9])
@pytest.mark.parametrize("levels", [4, 8])
def test_chains_pass_between_supports_that_fit_alike(levels, ridge):
    rng = np.random.default_rng(0)
    dummies = np.eye(levels)[np.arange(160) % levels] - 1 / levels
    M = np.column_stack([dummies, rng.standard_normal((160, 30))])
    noise = 3e-4 * rng.standard_normal(160)
    noise -= dummies @ np.linalg.lstsq(dummies, noise)[0]  # so that it favours neither half
    y = dummies[:, : levels // 2].sum(axis=1) + noise
    found = posterior(M, y, ridge=ridge)
    assert 0.2 < found.probability[:levels].min() < found.probability[:levels].max() < 0.8
    assert found.std[:levels] == pytest.approx(0.5, abs=0.1)
    if levels == 4:
        exact = enumerated(dummies, y, ridge=ridge)[0]
        assert posterior(dummies, y, ridge=ridge).probability == pytest.approx(exact, abs=0.06)


def test_the_selector_keeps_one_of_each_set_of_copies():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 40))
    X[:, 1:6] = X[:, :1] + 1e-4 * rng.standard_normal((200, 5))
    model = BayesianSubsetRegressor().fit(X, 3 * X[:, 0] + X[:, 9] + rng.standard_normal(200))
    copies, alone = map(set, model.credible_sets_)
    assert (copies <= set(range(6)), len(copies) >= 5, alone) == (True, True, {9})
    assert (model.get_support()[:6].sum(), model.get_support().sum()) == (1, 2)
    low, high = model.coef_interval()
    assert low[9] < 1 < high[9] < low[9] + 0.3


@pytest.mark.parametrize("dtype", [np.float32, complex])
def test_an_interval_is_the_normal_one_where_the_support_is_sure(dtype):
    y = np.array([[30, 0], [0, -20]], dtype)
    found = pickle.loads(
        pickle.dumps(posterior(np.eye(2, dtype=dtype), y, ridge=1e-3, share=0.01, noise_std=1))
    )
    low, high = found.interval(0.8)
    reach = stats.norm.ppf(0.9) * (1 if dtype is np.float32 else (1 + 1j) / 2**0.5)
    np.testing.assert_allclose(
        [low, high], [y / 1.001 - reach * np.eye(2), y / 1.001 + reach * np.eye(2)], atol=0.2
    )
    assert low.dtype == dtype
    assert [[list(each) for each in sets] for sets in found.credible_sets()] == [[[0]], [[1]]]
    with pytest.raises(ValueError, match="level must be above 0 and below 1, got 90"):
        found.interval(90)


def test_precise_data_get_narrow_deviations():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((200, 10))
    found = posterior(M, M[:, 0] + 1e-6 * rng.standard_normal(200))
    assert found.std[0] == pytest.approx(1e-6 / 200**0.5, rel=0.3)


def test_a_time_limit_cuts_a_large_start_short_and_says_so():
    y = 10 * np.random.default_rng(0).standard_normal(20_000)
    with pytest.warns(RuntimeWarning, match="time_limit"):
        found = posterior(sparse.eye_array(20_000), y, noise_std=0.1, time_limit=0.1)
    assert np.isfinite(found.interval()).all()


def test_weights_that_are_population_sizes_get_a_warning():
    X = np.random.default_rng(0).standard_normal((40, 4))
    with pytest.warns(UserWarning, match="count as 4e.06 rows, where there are 40"):
        BayesianSubsetRegressor().fit(X[:, :3], X[:, 3], np.full(40, 1e5))


@pytest.mark.parametrize("huge", [1e5, 1e6, 1e11])
@pytest.mark.parametrize("more", [{}, {"noise_std": 0.3}, {"groups": np.arange(30) // 2}])
def test_a_huge_effect_hides_no_modest_one(huge, more):
    rng = np.random.default_rng(0)
    M, noise = rng.standard_normal((40, 30)), 0.3 * rng.standard_normal(40)
    modest = posterior(M, 50 * M[:, 0] + 2 * M[:, 3] + noise, **more)
    found = posterior(M, huge * M[:, 0] + 2 * M[:, 3] + noise, **more)
    assert found.probability[[0, 3]] == pytest.approx(1, abs=1e-6)
    assert found.probability == pytest.approx(modest.probability, abs=0.25)
    assert found.x[[0, 3]] - [huge - 50, 0] == pytest.approx(modest.x[[0, 3]], abs=0.03)
    assert found.std[[0, 3]] == pytest.approx(modest.std[[0, 3]], rel=0.25)
    assert found.noise_std == pytest.approx(modest.noise_std, rel=0.15)
    low, high = found.interval(0.999)
    assert low[0] < huge < high[0] < huge + 1


def test_a_huge_effect_with_a_copy_names_the_one_that_it_hides():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((40, 30))
    M[:, 1] = M[:, 0]
    with pytest.warns(ModelWarning, match="column 3 is hidden"):
        posterior(M, 1e7 * M[:, 0] + 2 * M[:, 3] + 0.3 * rng.standard_normal(40))
