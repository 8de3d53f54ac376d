"""A fixed sum of x in a batch, under an offset and under a time limit, against enumeration."""

import itertools

import numpy as np
import pytest

from lrgreedy import best_subset


def least_rss(M, y, k, total):
    """The last atom makes up the sum."""

    def rss(atoms):
        A, b = M[:, atoms[:-1]] - M[:, atoms[-1:]], y - total * M[:, atoms[-1]]
        return np.sum((b - A @ np.linalg.lstsq(A, b, rcond=None)[0]) ** 2)

    return min(rss(list(atoms)) for atoms in itertools.combinations(range(M.shape[1]), k))


@pytest.mark.parametrize("more", [{}, {"time_limit": 100}, {"weights": np.ones((3, 5))}])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_sum_tells_apart_one_more_atom_than_there_are_rows(dtype, more):
    rng = np.random.default_rng(0)
    M, x = rng.random((3, 4)), rng.dirichlet(np.ones(4), 5).T
    found = best_subset(M.astype(dtype), (M @ x).astype(dtype), 9, total=1, nonneg=True, **more)
    assert found.x == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize("offset", [1e2, 1e4, 1e8])
@pytest.mark.parametrize("total", [1, -2.5, 0])
@pytest.mark.parametrize("seed", range(3))
def test_a_part_that_all_columns_share_changes_nothing(seed, total, offset):
    rng = np.random.default_rng(seed)
    M, shared = rng.standard_normal((20, 7)), offset * rng.uniform(1, 2, (20, 1))
    Y = M.mean(axis=1, keepdims=True) + 0.1 * rng.standard_normal((20, 2))
    expected = [least_rss(M, y, 4, total) for y in Y.T]
    assert best_subset(M + shared, Y + total * shared, 4, total=total).rss == pytest.approx(
        expected, rel=1e-5
    )
    M = np.c_[M + shared, np.full(20, np.nan)]
    one = best_subset(M, (Y + total * shared)[:, 0], 4, total=total, exclude=[7])
    assert one.rss == pytest.approx(expected[0], rel=1e-5)
    assert one.x.sum() == pytest.approx(total, abs=1e-9)


def test_a_search_without_time_still_keeps_the_sum_and_the_signs():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((200, 100))
    y = M[:, :40] @ rng.uniform(1, 2, 40) / 60
    whole, cut = (best_subset(M, y, 40, total=0.1, nonneg=True, time_limit=s) for s in (None, 0))
    assert (whole.timed_out, cut.timed_out) == (False, True)
    assert cut.coef.min() > 0
    assert cut.coef.sum() == pytest.approx(0.1)
    assert cut.rss < 1.01 * whole.rss
