"""A large dense M is screened in 16 bits, and the answer is still that of exact products."""

import numpy as np
import pytest
from problems import DTYPES, METHODS, accuracy, relative_error, sparse_problem
from reference.synthesis import Reference
from scipy.sparse.linalg import aslinearoperator

import lrgreedy


def unscreened(M):
    return lrgreedy.Dictionary(aslinearoperator(M), np.linalg.norm(M, axis=0))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_moves_equal_those_with_exact_products(method, dtype):
    agreed, seeds = 0, range(24)
    for seed in seeds:
        coherence, noise = [0, 0.3, 0.7][seed % 3], [0.1, 0.003][seed // 12]
        M, y, _ = sparse_problem(seed, 201, 1311, 40, dtype=dtype, noise=noise, coherence=coherence)
        solve = getattr(lrgreedy, method)
        result, expected = (
            solve(np.asarray(M, order="CF"[seed % 2]), y, 45),
            solve(unscreened(M), y, 45),
        )
        if [move[:2] for move in result.history] == [move[:2] for move in expected.history]:
            agreed += 1
            assert relative_error(result.x, expected.x) < accuracy(dtype)
    assert agreed >= (len(seeds) if np.finfo(dtype).bits == 64 else 19)  # else near-ties


def test_candidates_closer_than_the_rounding_are_told_apart():
    rng = np.random.default_rng(1)
    M, y, _ = sparse_problem(0, 200, 700, 25, noise=0.05)
    twins = np.hstack([M, M + 1e-6 * rng.standard_normal(M.shape)])
    assert lrgreedy.fols(twins, y, 25).support.tolist() == sorted(Reference(twins, y).fols(25))
    assert lrgreedy.iolsr(np.hstack([M, M]), y, 25).support.max() < 700


@pytest.mark.parametrize("method", METHODS)
def test_moves_under_nonneg_equal_those_with_exact_products(method):
    for seed in range(8):
        M, y, _ = sparse_problem(seed, 201, 1311, 30, noise=0.05, coherence=0.3 * (seed % 3))
        results = (getattr(lrgreedy, method)(A, y, 45, nonneg=True) for A in (M, unscreened(M)))
        found, expected = ([move[:2] for move in result.history] for result in results)
        assert found == expected


def test_spiky_columns_and_graded_coefficients_are_recovered():
    M, _, x = sparse_problem(0, 256, 1100, 30)
    M[:, :256] = np.eye(256)
    x[x != 0] = np.logspace(0, -9, 30)
    np.testing.assert_allclose(lrgreedy.iolsr(M, M @ x, 30).x, x, rtol=1e-6)


@pytest.mark.parametrize("method", ["omp", "fols"])
@pytest.mark.parametrize("order", "CF")
def test_many_close_candidates_in_the_noise_are_told_apart(order, method):
    M, y, _ = sparse_problem(3, 401, 3001, 20, noise=0.003)
    solve = getattr(lrgreedy, method)
    result, expected = solve(np.asarray(M, order=order), y, 60), solve(unscreened(M), y, 60)
    assert [move.atom for move in result.history] == [move.atom for move in expected.history]
