"""Non-negative codes, groups, masks for each signal, and Gram input."""

import numpy as np
import pytest
import scipy
from problems import gaussian
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator

import lrgreedy

METHODS = ["omp", "fols", "olsr", "iolsr", "best_subset"]


def rss_of(A, y):
    return np.linalg.norm(y - A @ np.linalg.lstsq(A, y, rcond=1e-9)[0]) ** 2


def spectra(seed, m=60, n=90, dtype=float):
    """Overlapping bumps, on which a free fit has negative coefficients."""
    rng = np.random.default_rng(seed)
    M = np.exp(
        -(((np.linspace(0, 1, m)[:, None] - rng.random(n)) / rng.uniform(0.03, 0.3, n)) ** 2)
    )
    M = gaussian(rng, (m, n)) if seed % 3 == 0 else M + 1e3 * (seed % 5 == 1)
    y = M[:, :9] @ rng.random(9) + 0.05 * (seed % 4) * gaussian(rng, m)
    return M.astype(dtype), y.astype(dtype)


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.15.0", reason="that nnls loses digits to offsets"
)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_nonneg_coefficients_are_those_of_nnls(method, dtype):
    options = {"effort": 0.1} if method == "best_subset" else {}
    for seed in range(24):
        M, y = spectra(seed, dtype=dtype)
        k = [1, 4, 12, 50][seed // 6]
        result = getattr(lrgreedy, method)(M, y, k, nonneg=True, **options)
        assert 0 < len(result.support) <= k
        assert (result.coef > 0).all(), seed
        A, y = M[:, result.support].astype(float), y.astype(float)
        slack = max(1e3 * np.finfo(dtype).eps, 1e-11) * np.linalg.norm(y)
        assert np.linalg.norm(A @ (result.coef - nnls(A, y, maxiter=9999)[0])) <= slack, seed
        assert len(result.support) == result.n_added - result.n_removed
        if result.stop_reason == "rank" and dtype is np.float64:
            assert result.rss**0.5 <= nnls(M, y, maxiter=9999)[1] * (1 + 1e-6) + slack, seed


def test_nonneg_batches_paths_and_kinds_of_matrix_agree():
    M, y = spectra(2)
    Y = np.stack([y, -y, y[::-1]], axis=1)
    batch = lrgreedy.iolsr(M, Y, 5, nonneg=True)
    assert not batch.x[:, 1].any()
    for matrix in (M, sparse.csc_array(M), aslinearoperator(M)):
        assert np.allclose(lrgreedy.iolsr(matrix, y, 5, nonneg=True).x, batch.x[:, 0])
    path = lrgreedy.path(M, Y, 6, nonneg=True)
    assert np.allclose(path[5].x, batch.x)
    assert (lrgreedy.fols(M, y, 6, nonneg=True, init=range(10, 16)).coef > 0).all()
    assert lrgreedy.best_subset(M, y, 5, nonneg=True).rss <= batch.rss[0] * (1 + 1e-12)


def test_nonneg_recovers_beyond_the_reach_of_nnls():
    rng = np.random.default_rng(0)
    M, x = gaussian(rng, (200, 600)), np.append(np.abs(gaussian(rng, 110)), np.zeros(490))
    assert np.allclose(lrgreedy.best_subset(M, M @ x, 110, nonneg=True).x, x)


def grouped(seed):
    """Unequal groups in no order. Two are full sets of dummies, and column 0 is constant."""
    rng = np.random.default_rng(seed)
    dtype = complex if seed % 4 == 3 else float
    labels = np.repeat(np.arange(12), [1, 3, 4, *rng.integers(1, 5, 9)])
    M = gaussian(rng, (40, len(labels)), dtype) + 2 * gaussian(rng, (40, 1), dtype)
    M[:, 0], M[:, 1:4], M[:, 4:8] = 1, np.eye(3)[np.arange(40) % 3], np.eye(4)[np.arange(40) // 10]
    y = M @ (gaussian(rng, len(labels), dtype) * np.where(labels < 3, 4, 1)) + 5
    order = np.append(0, 1 + rng.permutation(len(labels) - 1))
    return M[:, order], y, labels[order]


def brute_force(M, y, labels, k, replaces, held=()):
    def rss(groups):
        return rss_of(M[:, np.isin(labels, groups)], y)

    chosen, fixed = list(held), len(held)
    while len(chosen) < k + replaces:
        before = rss(chosen)
        chosen.append(min(set(labels) - set(chosen), key=lambda group: rss([*chosen, group])))
        least = min(chosen[fixed:], key=lambda group: rss([g for g in chosen if g != group]))
        if replaces and rss([g for g in chosen if g != least]) < before * (1 - 1e-9):
            chosen.remove(least)
    return sorted(chosen[:k]), rss(chosen[:k])


@pytest.mark.parametrize("method", ["fols", "iolsr"])
@pytest.mark.parametrize("seed", range(16))
def test_groups_equal_brute_force_pick_for_pick(method, seed):
    M, y, labels = grouped(seed)
    held = [0] * (seed % 2)
    path = lrgreedy.path(M, y, 8, method=method, groups=labels, include=held)
    for k in range(1, 9):
        groups, rss = brute_force(M, y, labels, k, method == "iolsr", held)
        for result in (path[k], getattr(lrgreedy, method)(M, y, k, groups=labels, include=held)):
            assert result.groups.tolist() == groups
            assert result.support.tolist() == np.flatnonzero(np.isin(labels, groups)).tolist()
            assert result.rss == pytest.approx(rss) == np.linalg.norm(y - M @ result.x) ** 2
            assert len(result.support) == len(held) + result.n_added - result.n_removed


@pytest.mark.parametrize("method", METHODS)
def test_groups_of_one_are_no_groups(method):
    M, y = spectra(6, 30, 40)
    solve = getattr(lrgreedy, method)
    assert np.allclose(solve(M, y + 1, 4, groups=np.arange(40)).x, solve(M, y + 1, 4).x)


def test_best_subset_of_groups_finds_the_best():
    import itertools

    for seed in range(6):
        M, y, labels = grouped(seed)
        best = min(
            rss_of(M[:, np.isin(labels, g)], y) for g in itertools.combinations(range(12), 3)
        )
        assert lrgreedy.best_subset(M, y, 3, groups=labels).rss == pytest.approx(best)


def test_block_sparse_signals_with_text_labels_in_any_kind_of_call():
    rng = np.random.default_rng(0)
    M, labels = gaussian(rng, (30, 60)), np.tile(list("abcdefghijklmno"), 4)
    X = gaussian(rng, (60, 3)) * np.isin(labels, ["c", "k"])[:, None]
    for matrix in (M, M.astype(np.float32), sparse.csr_array(M), aslinearoperator(M)):
        for joint in (False, True):
            Y = (M @ X).astype(matrix.dtype)
            result = lrgreedy.iolsr(matrix, Y, rtol=1e-5, groups=labels, joint=joint)
            assert [groups.tolist() for groups in result.groups] == [["c", "k"]] * 3
            assert np.allclose(result.x, X, atol=1e-5)
    steps = []
    barred = lrgreedy.fols(M, M @ X[:, 0], 2, groups=labels, exclude=[17], callback=steps.append)
    assert "c" not in barred.groups
    assert steps[-1].support.tolist() == barred.support.tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "more", [{}, {"groups": np.arange(20) // 2}, {"weights": True}, {"init": [0]}]
)
def test_masks_equal_separate_solves(method, more):
    rng = np.random.default_rng(0)
    M, Y = gaussian(rng, (30, 20)), gaussian(rng, (30, 7))
    include, exclude = np.zeros((2, 20, 7), bool)
    include[:4], exclude[4:] = rng.random((4, 7)) < 0.3, rng.random((16, 7)) < 0.3
    weights = rng.random(Y.shape) if "weights" in more else None
    options, solve = (
        {**more, "include": include, "exclude": exclude, "weights": weights},
        getattr(lrgreedy, method),
    )
    batch, path = solve(M, Y, 5, **options), lrgreedy.path(M, Y, 5, method=method, **options)
    for c in range(7):
        own = {"include": np.flatnonzero(include[:, c]), "exclude": np.flatnonzero(exclude[:, c])}
        alone = solve(
            M,
            Y[:, c],
            5,
            **{**more, **own, "weights": weights if weights is None else weights[:, c]},
        )
        assert np.allclose(batch.x[:, c], alone.x)
        assert np.allclose(path[5].x[:, c], alone.x)


def test_dask_takes_signs_groups_and_masks():
    import dask.array

    rng = np.random.default_rng(0)
    M, Y, mask = gaussian(rng, (12, 20)), gaussian(rng, (12, 9)), rng.random((20, 9)) < 0.2
    for options in ({"nonneg": True, "exclude": mask}, {"groups": np.arange(20) % 8}):
        lazy = lrgreedy.dask.encode(M, dask.array.from_array(Y, chunks=(12, 4)), 2, **options)
        assert np.allclose(lazy.compute(), lrgreedy.iolsr(M, Y, 2, **options).x)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(50, 12), (9, 25), (2000, 30)])
@pytest.mark.parametrize("singular", [False, True])
def test_from_gram_equals_the_direct_solve(dtype, shape, singular):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        M, Y = gaussian(rng, shape, dtype) + seed % 12, gaussian(rng, (shape[0], 2), dtype)
        if singular:
            M[:, 3], M[:, 5], M[:, 7] = 3 * M[:, 1], 0, M[:, 2] - M[:, 4]
        M *= 10.0 ** rng.integers(-8, 8, shape[1])
        products = M.conj().T @ M, M.conj().T @ Y
        small = lrgreedy.from_gram(*products, np.linalg.norm(Y, axis=0) ** 2)
        assert len(small[0]) <= shape[1] + 1
        for k in (2, 6, shape[1]):
            direct, found = lrgreedy.fols(M, Y, k), lrgreedy.fols(*small, k)
            assert found.rss == pytest.approx(direct.rss, rel=1e-7, abs=1e-9), seed
            assert np.allclose(M @ found.x, M @ direct.x, atol=1e-6), seed
        bare = lrgreedy.from_gram(products[0], products[1][:, 0])
        assert np.allclose(M @ lrgreedy.fols(*bare, 3).x, M @ lrgreedy.fols(M, Y[:, 0], 3).x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 1], [0, 1]], [1, 1]), "not Hermitian"),
        (([[1, 1j], [1j, 1]], [1, 1]), "not Hermitian"),
        (([[1, 2], [2, 1]], [1, 1]), "not positive semidefinite"),
        (([[0, 1], [1, 0]], [1, 1]), "not positive semidefinite"),
        (([[1, 1], [1, 1]], [1, 0]), "correlation does not belong"),
        ((np.eye(2), [3, 4], 5), "energy is too small"),
        ((np.eye(2), [1, 2, 3]), "correlation must have shape"),
        ((np.ones((2, 3)), [1, 2]), "square"),
    ],
)
def test_a_bad_gram_matrix_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        lrgreedy.from_gram(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nonneg": True, "y": np.ones(3) * 1j}, "nonneg needs real data"),
        ({"nonneg": True, "joint": True}, "nonneg cannot be combined with joint"),
        ({"nonneg": True, "groups": [0, 1, 1]}, "nonneg cannot be combined with groups"),
        ({"groups": [0, 1]}, "a label for each of the 3 columns"),
        ({"groups": [0, 1, np.nan]}, "NaN for column 2"),
        ({"groups": "aab", "include": [0], "exclude": [1]}, "a label for each"),
        ({"groups": list("aab"), "include": [0], "exclude": [1]}, "both have group a"),
        ({"include": np.eye(2, dtype=bool)}, r"shape \(3, 2\)"),
        ({"include": np.eye(3, 2, dtype=bool), "exclude": [1]}, r"index 1 \(column 1 of y\)"),
        ({"include": np.tri(3, 2, dtype=bool)}, r"longer than k.*column 0 of y"),
        ({"include": np.eye(3, 2, dtype=bool), "joint": True}, "the same include"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lrgreedy.iolsr(**{"M": np.eye(3), "y": np.ones((3, 2)), "k": 2, **options})
