"""Selection is as accurate as a QR's on offsets, polynomials, timestamps and float32."""

import itertools

import numpy as np
import pytest
from problems import DESIGNS, DTYPES, METHODS, gaussian, hard_design, sparse_problem
from reference.extended import Extended
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import lrgreedy

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).nmant < 60, reason="needs long double")
ALL = [*METHODS, "best_subset"]


def true_rss(M, y, x):
    wide = np.result_type(M, np.longdouble)
    return float(np.sum(np.abs(y.astype(wide) - M.astype(wide) @ x.astype(wide)) ** 2))


def timestamps(dtype=np.float64, rows=400):
    """An intercept, a clock and four features; y needs the columns 0, 1 and 3."""
    rng = np.random.default_rng(0)
    start = 1.7e9 if np.finfo(dtype).bits == 64 else 1e5
    seconds, X = np.linspace(0, 60, rows), gaussian(rng, (rows, 4), dtype)
    y = seconds / 6 + X[:, 1] + 0.01 * rng.standard_normal(rows)
    return np.c_[np.ones(rows), start + seconds, X].astype(dtype), y.astype(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", DESIGNS)
@pytest.mark.parametrize("method", ["fols", "olsr", "iolsr"])
def test_rules_equal_those_in_long_double(method, kind, dtype):
    """The support is as good, and x is too, but for the rounding of its own entries."""
    for seed in range(8):
        M, y, k = hard_design(kind, seed, dtype)
        exact, result = Extended(M, y), getattr(lrgreedy, method)(M, y, k)
        least, reached = exact.rss(getattr(exact, method)(k)), true_rss(M, y, result.x)
        assert exact.rss(result.support) <= 1.02 * least, seed
        rounding = np.sum(np.abs(4 * np.finfo(dtype).eps * M * result.x) ** 2)
        assert reached <= 1.02 * least + rounding, seed
        assert abs(result.rss - reached) <= 0.02 * reached + rounding, seed


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", DESIGNS)
def test_best_subset_finds_the_optimum_and_never_loses_to_iolsr(kind, dtype):
    for seed in range(6):
        M, y, k = hard_design(kind, seed, dtype)
        M, k = M[:, :9], min(k, 6)
        exact = Extended(M, y)
        least = min(map(exact.rss, itertools.combinations(range(M.shape[1]), k)))
        result = lrgreedy.best_subset(M, y, k)
        assert exact.rss(result.support) <= 1.02 * least
        assert result.rss <= lrgreedy.iolsr(M, y, k).rss


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.filterwarnings("ignore:column .* passed over")
def test_best_subset_keeps_its_best_among_numerically_dependent_columns(form):
    t = np.linspace(1, 2, 80)
    M = form(t[:, None] ** np.arange(28))
    for seed, k in itertools.product(range(4), (7, 9, 12)):
        y = np.cos(10 * t) + 0.01 * np.random.default_rng(seed).standard_normal(80)
        result = lrgreedy.best_subset(M, y, k, effort=0.1)
        assert result.rss <= lrgreedy.iolsr(M, y, k).rss
        held = set()
        for move in result.history:
            held ^= {move.atom}
        assert held == set(result.support)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["fols", "olsr", "iolsr", "best_subset"])
def test_a_clock_beside_an_intercept_is_found_in_every_form_of_call(method, dtype):
    M, y = timestamps(dtype)
    solve, Y = getattr(lrgreedy, method), np.c_[y, 2 * y]
    weights = np.random.default_rng(1).integers(3, size=Y.shape)
    for result in (
        solve(M, Y, 3, include=[0]),
        solve(np.asfortranarray(M), Y, 3, include=[0], joint=True),
        solve(sparse.csr_array(M), Y, 3, include=[0]),
        solve(lrgreedy.Dictionary(M), Y, 3, include=[0], weights=weights),
        solve(M, Y, 3, include=[0], weights=weights[:, 0]),
        solve(M, Y, 3, include=[0, 1]),
        lrgreedy.path(M, Y, 4, method=method, include=[0])[3],
    ):
        assert result.support.T.tolist() == [[0, 1, 3]] * 2
        np.testing.assert_allclose(result.coef[1], [1 / 6, 1 / 3], rtol=1e-3)


@pytest.mark.parametrize(("dtype", "shift"), [("d", 1e6), ("d", 1e9), ("f", 1e2), ("f", 1e4)])
@pytest.mark.parametrize("shape", [(60, 25), (200, 700), (20_000, 30)])
def test_shifting_columns_leaves_the_support_alone(shape, dtype, shift):
    k = 22 if shape[1] == 700 else 5
    for seed in range(4):
        X, y, x = sparse_problem(seed, *shape, k, noise=0.02)
        X, y = X / X.std(axis=0), y + X @ np.sign(x)
        moved = np.r_[np.flatnonzero(x)[:2], 0, 1]
        M = np.c_[np.ones(len(y)), X].astype(dtype)
        shifted = M.copy()
        shifted[:, 1 + moved] += shift
        y = (y / y.std()).astype(dtype)
        for solve in (lrgreedy.fols, lrgreedy.iolsr):
            expected = solve(M, y, k + 1, include=[0]).support
            assert np.array_equal(solve(shifted, y, k + 1, include=[0]).support, expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ALL)
def test_rank_means_that_no_column_is_independent(method, dtype):
    M, y = timestamps(dtype, rows=5000)
    copies = np.c_[M[:, 1] - 7 * M[:, 0], 0.1 * M[:, 0], 3 * M[:, 2], M[:, 2] + M[:, 4]]
    result = getattr(lrgreedy, method)(np.c_[M, copies].astype(dtype), y, 10)
    assert (len(result.support), result.stop_reason) == (6, "rank")
    assert result.rss == pytest.approx(Extended(M, y).rss(range(6)), rel=0.02)


@pytest.mark.parametrize("dtype", DTYPES)
def test_an_operator_warns_of_a_column_passed_over_but_not_of_a_duplicate(dtype):
    M, y = timestamps(dtype)
    for signals in (y, np.c_[y, y]):
        with pytest.warns(RuntimeWarning, match="column 1 of M .* dense array") as caught:
            lrgreedy.iolsr(aslinearoperator(M), signals, 3, include=[0])
        assert [warning.filename for warning in caught] == [__file__]
    twins = np.c_[M[:, 2:], 3 * M[:, 2:], M[:, 2] + M[:, 3]]
    assert lrgreedy.iolsr(aslinearoperator(twins), y, 6).stop_reason == "rank"


def test_a_sparse_matrix_too_large_to_copy_warns():
    M, y = timestamps()
    wide = sparse.hstack([M, sparse.csc_array((len(M), 400_000))])
    with pytest.warns(RuntimeWarning, match="too large"):
        lrgreedy.fols(wide, y, 3, include=[0])


def test_a_callback_sees_each_move_once_across_the_change_of_precision():
    M, y, k = hard_design("polynomial", 1)
    steps = []
    result = lrgreedy.iolsr(M, y, k, callback=steps.append)
    assert [(step.move, step.atom) for step in steps] == [move[:2] for move in result.history]
