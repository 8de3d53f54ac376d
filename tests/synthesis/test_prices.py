"""A price or a share for each column, against enumeration."""

import itertools

import dask.array
import numpy as np
import pytest
from scipy import sparse

import lrgreedy
import lrgreedy.dask
from lrgreedy._synthesis.options import Costs, Options
from lrgreedy._synthesis.runs import run
from lrgreedy.sklearn import GreedyCoder

N = 10
LABELS = np.array([3, 3, 0, 1, 1, 1, 2, 4, 4, 5])


def problem(seed):
    rng = np.random.default_rng(seed)
    M = (rng.standard_normal((16, N)) + rng.standard_normal((16, 1))) * rng.uniform(0.5, 2, N)
    y = M @ (rng.random(N) * (rng.random(N) < 0.6)) + rng.standard_normal(16)
    return M, y, rng.exponential(4, N) * (rng.random(N) < 0.9)


def fits(M, y, include=(), groups=range(N), nonneg=False):
    """Each support that the options allow, with its rss."""
    for flags in itertools.product([False, True], repeat=max(groups) + 1):
        support = np.flatnonzero(np.array(flags)[list(groups)])
        z = np.linalg.lstsq(M[:, support], y, rcond=None)[0]
        has_signs = not nonneg or (z[~np.isin(support, include)] > 0).all()
        if has_signs and set(include) <= set(support):
            yield support, np.sum((y - M[:, support] @ z) ** 2)


@pytest.mark.parametrize(
    "options",
    [{}, {"include": [2]}, {"nonneg": True}, {"nonneg": True, "include": [2]}, {"groups": LABELS}],
    ids=" ".join,
)
def test_the_search_finds_the_cheapest_support(options):
    for M, y, prices in map(problem, range(8)):
        best = min(rss + prices[support].sum() for support, rss in fits(M, y, **options))
        found = lrgreedy.best_subset(M, y, penalty=prices, **options)
        assert found.rss + prices[found.support].sum() == pytest.approx(best)


def test_a_prior_guides_the_search_at_a_given_size():
    for M, y, costs in map(problem, range(8)):
        best = min(16 * np.log(rss) + costs[s].sum() for s, rss in fits(M, y) if len(s) <= 4)
        found = run(M, y, Options("best_subset", 4, costs=Costs(costs, 16)))
        assert 16 * np.log(found.rss) + costs[found.support].sum() == pytest.approx(best)


@pytest.mark.parametrize("rule", [lrgreedy.omp, lrgreedy.fols, lrgreedy.olsr, lrgreedy.iolsr])
@pytest.mark.parametrize("form", [np.asarray, np.float32, np.complex128, sparse.csc_array])
def test_each_rule_takes_the_orthogonal_atoms_that_pay(rule, form):
    y, prices = np.float32([5, 1, 3, 0.5, 2, 0]), [26, 0.5, 8, 0, 1e300, 0]
    assert list(rule(form(np.eye(6)), y, penalty=prices).support) == [1, 2, 3]
    both = rule(form(np.eye(6)), np.c_[y, 2 * y], penalty=prices, weights=np.ones((6, 2)) * [4, 1])
    assert [list(np.flatnonzero(x)) for x in both.x.T] == [[0, 1, 2, 3]] * 2


def test_a_group_may_have_one_price_and_the_adapters_take_prices():
    M, y, prices = problem(0)
    by_columns, by_groups = (
        lrgreedy.iolsr(M, y, penalty=each, groups=LABELS)
        for each in (prices, np.bincount(LABELS, prices))
    )
    assert np.array_equal(by_columns.x, by_groups.x)
    expected = pytest.approx(lrgreedy.iolsr(M, y, penalty=prices).x)
    assert GreedyCoder(M.T, penalty=prices).transform([y])[0] == expected
    lazy = lrgreedy.dask.encode(M, dask.array.from_array(y[:, None]), penalty=prices)
    assert lazy.compute()[:, 0] == expected


@pytest.mark.parametrize("enumerates", [True, False])
def test_a_share_for_each_column_gives_the_posterior_of_enumeration(enumerates, monkeypatch):
    M, y, _ = problem(1)
    M, shares = M / np.linalg.norm(M, axis=0), np.r_[0, 1, np.geomspace(0.01, 0.9, N - 2)]
    monkeypatch.setattr("lrgreedy._common.plan.enumerates_supports", lambda *_: enumerates)
    supports = np.array(list(itertools.product([False, True], repeat=N)))
    weights = np.where(supports, shares, 1 - shares).prod(axis=1)
    for place, flags in enumerate(supports):
        covariance = np.eye(16) + M[:, flags] @ M[:, flags].T / 0.1
        density = np.exp(-y @ np.linalg.solve(covariance, y) / 2)
        weights[place] *= density / np.linalg.det(covariance) ** 0.5
    found = lrgreedy.posterior(M, y, share=shares, ridge=0.1, noise_std=1).probability
    assert found == pytest.approx(
        weights @ supports / weights.sum(), abs=1e-9 if enumerates else 0.02
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([0.1] * 9, "each of the 10 columns"),
        ([0.1] * 9 + [-1], r"\[9\] must be finite and not negative"),
        ([np.nan] + [0.1] * 9, r"\[0\] must be finite"),
    ],
)
def test_a_bad_entry_is_named(values, message):
    M, y, _ = problem(0)
    with pytest.raises(ValueError, match=f"penalty.*{message}"):
        lrgreedy.iolsr(M, y, penalty=values)
    with pytest.raises(ValueError, match=f"share.*{message}"):
        lrgreedy.posterior(M, y, share=values)
