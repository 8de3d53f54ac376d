"""`best_subset` recovers what the greedy rules lose, and finds the known optima."""

import numpy as np
import outside
import pytest
import scipy.sparse
from problems import DTYPES, accuracy, relative_error, sparse_problem
from reference.synthesis import Reference
from scipy.sparse.linalg import aslinearoperator

import lrgreedy


@pytest.mark.parametrize(("k", "signs", "share"), [(90, False, 0.8), (55, True, 0.95)])
def test_it_recovers_draws_beyond_the_greedy_rules(k, signs, share):
    recovered = []
    for seed in range(60):
        M, _, x = sparse_problem(seed, 200, 600, k)
        x = np.sign(x) if signs else x
        recovered.append(relative_error(lrgreedy.best_subset(M, M @ x, k).x, x) < 1e-6)
    assert np.mean(recovered) >= share


def test_it_finds_the_published_best_subsets(data):
    X, y = outside.centred(*outside.hitters(data))
    path = lrgreedy.path(X, y, 10, method="best_subset")
    assert path.rss[1:].round().tolist() == outside.HITTERS_BEST
    X, y = outside.centred(*outside.credit(data))
    chosen = X.columns[lrgreedy.best_subset(X, y, 4).support]
    assert sorted(chosen) == ["Cards", "Income", "Limit", "Student_Yes"]


def test_it_finds_the_exhaustive_optimum_of_correlated_problems():
    found = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        m, n, k = rng.integers(12, 60), rng.integers(12, 26), int(rng.integers(2, 6))
        M, y, _ = sparse_problem(seed, m, n, k + 2, coherence=[0.5, 0.9][seed % 2], noise=0.2)
        found.append(
            lrgreedy.best_subset(M, y, k).support.tolist() == Reference(M, y).exhaustive(k)
        )
    assert np.mean(found) >= 0.98


@pytest.mark.parametrize("dtype", DTYPES)
def test_it_is_repeatable_and_never_worse_than_a_rule_or_less_effort(dtype):
    for seed in range(10):
        M, y, _ = sparse_problem(seed, 30, 80, 14, dtype=dtype, noise=0.1, coherence=0.5)
        results = [lrgreedy.best_subset(M, y, 10, effort=effort) for effort in (0, 0.2, 1)]
        rss = [min(lrgreedy.iolsr(M, y, 10).rss, lrgreedy.olsr(M, y, 10).rss)]
        rss += [result.rss for result in results]
        assert (np.diff(rss) <= accuracy(dtype) * rss[0]).all()
        assert lrgreedy.best_subset(M, y, 10).history == results[-1].history


def test_no_single_exchange_improves_its_answer():
    for seed in range(10):
        M, y, _ = sparse_problem(seed, 30, 60, 12, noise=0.2, coherence=0.6)
        result, reference = lrgreedy.best_subset(M, y, 8, effort=0), Reference(M, y)
        for leaving in result.support:
            rest = [atom for atom in result.support if atom != leaving]
            assert reference.best_to_add(rest) == leaving


def test_it_stops_as_soon_as_the_fit_is_exact():
    M, y, _ = sparse_problem(0, 60, 150, 8)
    assert lrgreedy.best_subset(M, y, 12, effort=1e9).history == lrgreedy.iolsr(M, y, 12).history


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_its_options_are_honoured(form, dtype):
    M, Y, _ = sparse_problem(1, 12, 20, 5, dtype=dtype, noise=0.2, coherence=0.5, signals=3)
    options = {"include": [3], "exclude": [0, 5], "init": [7], "weights": np.arange(12)}
    joint = lrgreedy.best_subset(form(M), Y, 4, joint=True, effort=0.3, **options)
    assert joint.support[:, 0].tolist() == Reference(M, Y, **options).exhaustive(4)
    batch = lrgreedy.best_subset(form(M), Y, 4, effort=0.3, **options)
    assert batch.support.T.tolist() == [Reference(M, y, **options).exhaustive(4) for y in Y.T]


def test_a_callback_that_ends_the_search_gets_the_best_so_far():
    M, y, _ = sparse_problem(0, 30, 80, 14, noise=0.1, coherence=0.5)
    steps_left = iter(range(2 * len(lrgreedy.best_subset(M, y, 10).history) // 3, -99, -1))
    result = lrgreedy.best_subset(M, y, 10, callback=lambda _: next(steps_left) == 0)
    assert (result.stop_reason, len(result.support)) == ("callback", 10)
    assert result.rss <= lrgreedy.iolsr(M, y, 10).rss


@pytest.mark.parametrize("options", [{}, {"include": [3, 4]}, {"nonneg": True}])
def test_a_large_noisy_problem_gains_from_the_search(options):
    M, y, _ = sparse_problem(0, 400, 3000, 60, noise=0.5)
    quick, result = (lrgreedy.best_subset(M, y, 60, effort=e, **options) for e in (0, 1e-2))
    assert result.rss < quick.rss
    assert result.rss == pytest.approx(np.linalg.lstsq(M[:, result.support], y, rcond=None)[1][0])
    assert set(options.get("include", [])) <= set(result.support)
    assert len(result.support) == 60
    assert result.coef.min() > 0 or "nonneg" not in options
