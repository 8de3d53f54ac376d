"""Tall data, reduced to few rows, give the answers of the data themselves."""

import numpy as np
import pytest
from problems import DTYPES, accuracy, relative_error, sparse_problem
from reference.synthesis import Reference

import lrgreedy


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("order", "CF")
def test_best_subset_equals_enumeration(order, noise, dtype):
    M, y, _ = sparse_problem(0, 3001, 13, 4, dtype=dtype, noise=noise, coherence=0.8)
    M = np.asarray(M * np.logspace(-8, 8, 13).astype(dtype), order=order)
    weights = np.random.default_rng(0).integers(3, size=len(y))
    y[weights == 0] = np.nan
    result = lrgreedy.best_subset(M, y, 4, weights=weights)
    reference = Reference(M, y, weights=weights)
    support = reference.exhaustive(4)
    assert result.support.tolist() == support
    assert (result.coef.dtype, result.stop_reason) == (dtype, "k" if noise else "exact")
    np.testing.assert_allclose(result.x, reference.x(support)[:, 0], rtol=accuracy(dtype))
    assert result.rss == pytest.approx(reference.rss(support), rel=accuracy(dtype), abs=1e-10)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["fols", "olsr", "iolsr"])
@pytest.mark.parametrize("joint", [False, True])
def test_a_path_equals_separate_solves(joint, method, dtype):
    M, Y, _ = sparse_problem(1, 5000, 30, 6, dtype=dtype, noise=0.05, signals=3)
    path = lrgreedy.path(M, Y, 6, method=method, joint=joint)
    for k in range(1, 7):
        expected = getattr(lrgreedy, method)(M, Y, k, joint=joint)
        assert path[k].coef.dtype == dtype
        assert relative_error(path[k].x, expected.x) < accuracy(dtype)
        np.testing.assert_allclose(path[k].rss, expected.rss, rtol=accuracy(dtype))


def test_offsets_and_duplicates_survive_the_reduction():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((50_000, 4))
    M = np.c_[np.ones(len(X)), X + 1e9, np.full(len(X), 0.1), X[:, 0] + 1e9]
    y = X[:, 1] - X[:, 3] + 0.01 * rng.standard_normal(len(X))
    assert lrgreedy.best_subset(M, y, 3, include=[0]).support.tolist() == [0, 2, 4]
    whole = lrgreedy.best_subset(M, y, 7)
    assert (len(whole.support), whole.stop_reason) == (5, "rank")


def test_bad_and_extreme_entries():
    M, y, x = sparse_problem(0, 4000, 10, 3)
    np.testing.assert_allclose(lrgreedy.best_subset(1e-200 * M, y, 3).x, 1e200 * x, rtol=1e-9)
    M[1234, 7] = np.inf
    with pytest.raises(ValueError, match="NaN or infinity, in column 7"):
        lrgreedy.best_subset(M, y, 3)
