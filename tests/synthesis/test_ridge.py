"""A ridge is the same as a further row for each column."""

import dask.array
import numpy as np
import pytest
from plans import every_plan
from problems import DTYPES, METHODS, accuracy, near_tie, relative_error, sparse_problem
from reference.synthesis import Reference, with_ridge
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import lrgreedy


@every_plan
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_every_rule_equals_the_reference_on_more_rows(plan, method, dtype):
    compared = 0
    for seed, (m, n, ridge) in enumerate(
        [(37, 40, 0.05), (70, 15, 1e-3), (6, 25, 0.3), (33, 30, 4)]
    ):
        M, Y, _ = sparse_problem(seed, m, n, 5, dtype=dtype, noise=0.2, coherence=0.8, signals=2)
        M = np.asarray(M * np.logspace(-2, 2, n).astype(M.real.dtype), order="CF"[seed % 2])
        weights = np.random.default_rng(seed).integers(3, size=Y.shape)
        solve, lists = getattr(lrgreedy, method), {"include": [5], "exclude": [0]}
        for result, y, own, options in [
            (solve(M, Y[:, 1], 8, ridge=ridge), Y[:, 1], None, {}),
            (solve(M, Y, 8, ridge=ridge, **lists), Y[:, 1], None, lists),
            (solve(M, Y, 8, ridge=ridge, weights=weights), Y[:, 1], weights[:, 1], {}),
            (solve(sparse.csc_array(M), Y, 8, ridge=ridge, joint=True), Y, None, {}),
        ]:
            A, b = with_ridge(M, y, ridge, own)
            reference = Reference(A, b, **options)
            expected = reference.x(getattr(reference, method)(8))[:, -1]
            if reference.margin > near_tie(dtype):
                compared += 1
                squares = np.abs(b[:, -1] - A @ expected) ** 2
                assert relative_error(result.x.reshape(n, -1)[:, -1], expected) < accuracy(dtype)
                assert np.ravel(result.rss)[-1] == pytest.approx(squares[:m].sum(), accuracy(dtype))
                assert np.ravel(result.objective)[-1] == pytest.approx(
                    squares.sum(), accuracy(dtype)
                )
    assert compared >= 8


@every_plan
@pytest.mark.parametrize("method", [*METHODS, "best_subset"])
def test_constraints_and_moves_equal_those_on_more_rows(plan, method):
    for seed in range(4):
        M, y, _ = sparse_problem(seed, 20, 30, 9, noise=0.1, coherence=0.9)
        A, b = with_ridge(M, y, 0.02)
        solve, effort = getattr(lrgreedy, method), {"effort": 0} if method == "best_subset" else {}
        for options in ({}, {"nonneg": True}, {"groups": np.arange(30) // 2}, {"init": [1, 2]}):
            found, expected = (
                solve(M, y, 7, ridge=0.02, **options, **effort),
                solve(A, b[:, 0], 7, **options, **effort),
            )
            np.testing.assert_allclose(found.x, expected.x, atol=1e-9)
            assert [move[:2] for move in found.history] == [move[:2] for move in expected.history]
            assert found.history[-1].rss == pytest.approx(np.sum((y - M @ found.x) ** 2))


def test_every_form_of_call_takes_a_ridge():
    M, Y, _ = sparse_problem(0, 1500, 12, 4, noise=0.3, coherence=0.7, signals=2)
    expected = lrgreedy.iolsr(*with_ridge(M, Y, 0.1), 5)
    for result in (
        lrgreedy.iolsr(aslinearoperator(M), Y, 5, ridge=0.1),
        lrgreedy.iolsr(dask.array.from_array(M, (400, 12)), Y, 5, ridge=0.1),
        lrgreedy.iolsr(*lrgreedy.from_gram(M.T @ M, M.T @ Y, (Y**2).sum(axis=0)), 5, ridge=0.1),
        lrgreedy.path(M, Y, 8, ridge=0.1)[5],
    ):
        np.testing.assert_allclose(result.x, expected.x)
        np.testing.assert_allclose(result.objective, expected.rss)
        np.testing.assert_allclose(result.rss, np.sum((Y - M @ result.x) ** 2, axis=0))
    np.testing.assert_allclose(lrgreedy.dask.encode(M, Y, 5, ridge=0.1).compute(), expected.x)


def test_tolerances_bound_the_plain_residual():
    M, y, _ = sparse_problem(0, 30, 60, 10, noise=0.01)
    path = lrgreedy.path(M, y, 60, method="fols", ridge=0.1)
    assert len(path[60].support) == 60
    eps = path.rss[12] * 1.000001
    first = int(np.argmax(path.rss <= eps))
    assert path[first].objective > eps
    for tolerance in ({"eps": eps}, {"rtol": (eps / (y @ y)) ** 0.5}):
        result = lrgreedy.fols(M, y, ridge=0.1, **tolerance)
        assert (len(result.support), result.stop_reason) == (first, *tolerance)


@pytest.mark.parametrize("zero", [0, 0.0, np.float32(0)])
def test_a_ridge_of_zero_changes_nothing(zero):
    M, y, _ = sparse_problem(0, 30, 60, 10, noise=0.1)
    result = lrgreedy.iolsr(M, y, 10, ridge=zero)
    assert result.history == lrgreedy.iolsr(M, y, 10).history
    assert result.objective == result.rss


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("ridge", [1e-300, 1e-14, 1e12])
def test_extreme_ridges_with_duplicate_and_zero_columns(ridge, dtype):
    M, y, _ = sparse_problem(0, 30, 8, 3, dtype=dtype, noise=0.1)
    result = lrgreedy.iolsr(np.c_[M, M[:, :2], 0 * y], y, 11, ridge=ridge)
    A, b = with_ridge(M, y, ridge)
    assert 10 not in result.support
    assert result.objective == pytest.approx(np.linalg.lstsq(A, b, rcond=None)[1][0], rel=1e-4)


@pytest.mark.parametrize("bad", [-1e-9, np.nan, np.inf, 1e13, "auto", None, [1, 2], True])
def test_a_bad_ridge_is_refused_by_name(bad):
    with pytest.raises((ValueError, TypeError), match="ridge must be"):
        lrgreedy.iolsr(np.eye(3), np.ones(3), 2, ridge=bad)
