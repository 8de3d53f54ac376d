"""Tables of zeros and ones, counts and repeated values, on which errors do not average out."""

import numpy as np
import pytest
from plans import every_plan
from problems import METHODS, near_tie
from reference.synthesis import Reference
from scipy import sparse

import lrgreedy
from bench.common import peak_memory
from bench.paths import forced


def table(seed, m, n):
    rng = np.random.default_rng(seed)
    shares = rng.uniform(0.05, 0.95, n)
    M = [
        rng.random((m, n)) < shares,
        rng.poisson(3 * shares, (m, n)),
        np.where(rng.random((m, n)) < shares, 0.7, rng.standard_normal((m, n))),
    ][seed % 3].astype(float)
    M[:, 0] = 1
    return M, M[:, :8] @ rng.standard_normal(8) + 0.3 * rng.standard_normal(m)


@every_plan
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("method", METHODS)
def test_every_plan_picks_as_the_reference_does(plan, method, dtype):
    compared = 0
    for seed in range(9):
        M, y = (values.astype(dtype) for values in table(seed, [40, 150, 700][seed // 3], 30))
        reference = Reference(M, y)
        expected = sorted(getattr(reference, method)(7))
        if reference.margin > near_tie(dtype):
            compared += 1
            assert getattr(lrgreedy, method)(M, y, 7).support.tolist() == expected, seed
    assert compared >= 6


@pytest.mark.parametrize("order", "CF")
def test_screening_is_exact_on_very_tall_dummies(order):
    m = 300_000
    for seed in range(12):
        rng = np.random.default_rng(seed)
        M = np.asarray(rng.random((m, 6)) < [1, *rng.uniform(0.7, 0.9, 5)], float, order=order)
        standard = (M[:, 1:] - M[:, 1:].mean(axis=0)) / M[:, 1:].std(axis=0)
        y = 1 + 0.002 * standard @ rng.uniform(1, 1.2, 5) + 0.003 * rng.standard_normal(m)
        picks = []
        for screening in (True, False):
            with forced(screening=screening, whole_gram=False):
                picks.append([move.atom for move in lrgreedy.fols(M, y, 5).history])
        assert picks[0] == picks[1], seed


@pytest.mark.parametrize("method", METHODS)
def test_nonneg_says_rank_only_if_no_column_would_help(method):
    for seed in range(1500):
        rng = np.random.default_rng(seed)
        M, y = (
            rng.integers(2, size=(4 + seed % 3, 8)).astype(float),
            rng.integers(4, size=4 + seed % 3),
        )
        result = getattr(lrgreedy, method)(M, y, 3 + seed % 2, nonneg=True)
        assert (result.coef > 0).all()
        if result.stop_reason == "rank":
            assert (M.T @ (y - M @ result.x)).max() < 1e-9, seed


@pytest.mark.parametrize("groups", [None, np.arange(10)])
def test_the_qr_fit_takes_the_first_of_equal_columns(groups):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        M = np.c_[np.ones(30), 1e7 + rng.standard_normal((30, 4))]
        for solve in (lrgreedy.fols, lrgreedy.iolsr):
            assert solve(np.c_[M, M], rng.standard_normal(30), 4, groups=groups).support.max() < 5


def factors(seed, m=90):
    """Full sets of dummies, some of them nested, and numbers."""
    rng = np.random.default_rng(seed)
    levels = [rng.integers(size, size=m) for size in (6, 2, 3, 4, 5)]
    blocks = [np.eye(6)[each][:, : each.max() + 1] for each in [*levels, levels[0] // 2]]
    blocks += [rng.standard_normal((m, size)) for size in (1, 2, 3)]
    M = np.hstack(blocks) * (np.exp(1j * np.arange(m))[:, None] if seed % 3 == 2 else 1)
    labels = np.repeat(np.arange(9), [block.shape[1] for block in blocks])
    return M, M @ rng.standard_normal((len(labels), 2)) + rng.standard_normal((m, 2)), labels


@pytest.mark.parametrize("method", [*METHODS, "best_subset"])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_groups_move_alike_by_the_gram_matrix_and_by_qr(method, form):
    for seed in range(9):
        M, Y, labels = factors(seed)
        y, results = Y if seed % 2 else Y[:, 0], []
        for by_gram in (True, False):
            with forced(gram_groups=by_gram, whole_gram=seed > 5):
                results.append(getattr(lrgreedy, method)(form(M), y, 4, groups=labels, joint=True))
        assert np.array_equal(results[0].support, results[1].support), seed
        np.testing.assert_allclose(M @ results[0].x, M @ results[1].x, atol=1e-9)


def test_groups_make_no_dense_copy_of_a_sparse_matrix():
    before, peak = peak_memory(
        "import lrgreedy, numpy as np; from scipy import sparse\n"
        "from lrgreedy.sklearn import GreedyRegressor\n"
        "levels = np.random.default_rng(0).integers(20, size=(30_000, 50)) + 20 * np.arange(50)\n"
        "M = sparse.csr_array((np.ones(levels.size), levels.ravel(), 50 * np.arange(30_001)))\n"
        "y, labels = np.sin(levels[:, [3, 7, 40]]).sum(axis=1), np.arange(1000) // 20\n"
        "y += np.cos(np.arange(len(y)))",
        "assert lrgreedy.iolsr(M, y, 3, groups=labels).groups.tolist() == [3, 7, 40]\n"
        "assert GreedyRegressor(3, groups=labels).fit(M, y).get_support()[[60, 140, 800]].all()",
    )
    assert peak - before < 150  # a dense M has 240 MB
