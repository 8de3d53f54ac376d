"""Each shape and memory order has its own way through M. All give the answer of plain NumPy."""

import numpy as np
import pytest
from problems import DTYPES, accuracy, relative_error, sparse_problem

import lrgreedy

REAL = [np.float32, np.float64]

# Rows, columns, k, signals.
SHAPES = [
    (1203, 19, 9, 1),  # narrow: all of G, in place
    (5003, 67, 5, 1),  # tall: slabs of rows
    (4099, 61, 3, 5),  # a few signals together
    (2003, 811, 4, 5),  # the same, where M is large but not very tall
    (1031, 37, 6, 53),  # many signals on a turned copy
    (901, 301, 9, 29),  # all of G by panels of rows
    (397, 211, 93, 5),  # a large support on the compact fit
    (97, 115, 9, 7),  # all of a small G, and its signals on one thread
    (43, 9001, 4, 3),  # wide
    (607, 1501, 6, 7),  # Gram columns by look-ahead
    (1301, 4003, 7, 1),  # larger than a cache
    (333, 1103, 27, 1),  # screened, with an odd row and a ragged panel
]


def forward_selection(M, y, k):
    rest, left = M.astype(float), y.astype(float)
    rest /= np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    support = []
    for _ in range(k):
        norms = np.einsum("ij,ij->j", rest, rest)
        support.append(np.argmax((left @ rest) ** 2 / np.where(norms > 1e-9, norms, np.inf)))
        direction = rest[:, support[-1]] / norms[support[-1]] ** 0.5
        left -= direction * (direction @ left)
        rest -= np.outer(direction, direction @ rest)
    return sorted(support), left @ left


def layouts(M):
    yield from (np.ascontiguousarray(M), np.asfortranarray(M))
    yield np.ascontiguousarray(np.pad(M, ((0, 0), (1, 2)))[::-1])[::-1, 1:-2]
    yield np.asfortranarray(np.pad(M, ((1, 2), (0, 0)))[:, ::-1])[1:-2, ::-1]


def problem(m, n, k, signals, dtype):
    M, Y, _ = sparse_problem(m, m, n, k, dtype=dtype, noise=0.05, signals=max(signals, 2))
    return M, Y[:, :signals] if signals > 1 else Y[:, 0].copy()


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize(("m", "n", "k", "signals"), SHAPES)
def test_every_layout_gives_the_forward_selection(m, n, k, signals, dtype):
    M, Y = problem(m, n, k, signals, dtype)
    M[:, 2] = 0
    support, rss = forward_selection(M, Y.reshape(m, -1)[:, -1], k)
    for A in layouts(M):
        result = lrgreedy.fols(A, Y, k)
        assert result.support.reshape(k, -1)[:, -1].tolist() == support
        assert np.ravel(result.rss)[-1] == pytest.approx(rss, rel=accuracy(dtype))


def test_a_batch_on_the_turned_copy_of_a_large_matrix():
    M, Y = problem(40_003, 109, 33, 7, np.float64)
    support, rss = forward_selection(M, Y[:, -1], 33)
    result = lrgreedy.fols(np.ascontiguousarray(M), Y, 33)
    assert result.support[:, -1].tolist() == support
    assert result.rss[-1] == pytest.approx(rss, rel=accuracy(np.float64))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("m", "n", "k", "signals"), SHAPES)
def test_no_bit_depends_on_the_number_of_threads(m, n, k, signals, order):
    M, Y = problem(m, n, k, signals, np.float32)
    one, *others = (lrgreedy.iolsr(np.asarray(M, order=order), Y, k, threads=t) for t in (1, 2, 7))
    for other in others:
        assert np.array_equal(one.coef, other.coef)
        assert np.array_equal(one.rss, other.rss)


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("m", "n", "k", "signals"), SHAPES[:6])
def test_columns_whose_squares_overflow_or_vanish_are_fitted(m, n, k, signals, order, dtype):
    M, Y = problem(m, n, k, signals, dtype)
    scales = 2 ** (np.linspace(-0.6, 0.6, n) * np.finfo(dtype).maxexp).round().astype(dtype)
    scaled = lrgreedy.iolsr(np.asarray(M * scales, order=order), Y, k)
    assert relative_error(scaled.x.T * scales, lrgreedy.iolsr(M, Y, k).x.T) < accuracy(dtype)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("m", "n", "k", "signals"), SHAPES[:9])
def test_a_bad_entry_is_found_in_the_last_row(m, n, k, signals, order, bad):
    M, Y = problem(m, n, k, signals, np.float32)
    spoiled = np.array(M, order=order)
    spoiled[-1, n - 2] = bad
    with pytest.raises(ValueError, match=f"M contains NaN or infinity, in column {n - 2}$"):
        lrgreedy.fols(spoiled, Y, k)
    Y[-1] = bad
    with pytest.raises(ValueError, match="y contains NaN or infinity"):
        lrgreedy.fols(np.asarray(M, order=order), Y, k)


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(200, 400, 25), (61, 99, 8), (1501, 21, 8), (170, 251, 70)])
def test_the_first_of_two_equal_columns_is_chosen_even_after_a_removal(shape, order, dtype):
    for seed in range(10):
        M, y, _ = sparse_problem(seed, *shape, dtype=dtype, noise=0.05)
        twice = np.asarray(np.hstack([M, M]), order=order)
        for solve in (lrgreedy.fols, lrgreedy.olsr, lrgreedy.iolsr):
            assert solve(twice, y, shape[2]).support.max() < shape[1]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
def test_a_duplicate_in_the_last_column_loses_the_tie(order, dtype):
    for seed in range(40):
        M, noise, _ = sparse_problem(seed, 50, 41, 9, dtype=dtype)
        M[:, 40] = M[:, 0]
        y = M[:, 0] + noise / 100
        assert lrgreedy.omp(np.asarray(M, order=order), y, 1).support.tolist() == [0]


def test_no_bit_of_a_batch_in_waves_depends_on_the_number_of_threads():
    M, Y = problem(100_000, 120, 3, 12, np.float32)
    Y = (1000 * Y).astype(np.int16)  # which is converted wave by wave
    one, two = (lrgreedy.iolsr(M, Y, 3, threads=t) for t in (1, 2))
    assert np.array_equal(one.coef, two.coef)


@pytest.mark.parametrize("dtype", REAL)
@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("shape", [(3001, 43, 17), (3001, 43, 5), (561, 203, 71), (25_003, 51, 11)])
def test_weights_give_the_forward_selection_on_scaled_rows(shape, extreme, dtype):
    m, n, k = shape
    M, Y = problem(m, n, k, 3, dtype)
    M[:, 2] = 0
    weights = np.random.default_rng(0).integers(0, 3, Y.shape).astype(dtype) ** 2
    weights[:, 1] = 0
    root = np.sqrt(weights[:, -1])
    support, rss = forward_selection(M * root[:, None], Y[:, -1] * root, k)
    M *= 2 ** (extreme * np.linspace(-0.6, 0.6, n) * np.finfo(dtype).maxexp).round().astype(dtype)
    for A in layouts(M):
        result, alone = (lrgreedy.fols(A, Y, k, weights=weights, threads=t) for t in (2, 1))
        assert result.support[:, -1].tolist() == support
        assert result.rss[1:] == pytest.approx([0, rss], rel=accuracy(dtype))
        assert np.array_equal(result.coef, alone.coef)


@pytest.mark.parametrize("method", ["olsr", "iolsr"])
@pytest.mark.parametrize("k", [15, 16, 17, 33, 80, 150])
def test_removals_from_a_large_support_are_those_of_the_complex_fit(k, method):
    """Complex data never takes the compact fit, and holds its inverse in another form."""
    M, y, _ = sparse_problem(k, 2 * k + 9, 3 * k, k, noise=0.1, coherence=0.5)
    solve = getattr(lrgreedy, method)
    real, other = solve(M, y, k), solve(M.astype(complex), y.astype(complex), k)
    assert real.n_removed > 0
    assert [move[:2] for move in real.history] == [move[:2] for move in other.history]
    assert [move.rss for move in real.history] == pytest.approx([m.rss for m in other.history])


@pytest.mark.parametrize("noise", [1, 1e-2, 1e-4, 1e-9])
@pytest.mark.parametrize("m", [512, 1500])
def test_a_tall_fit_has_the_digits_of_least_squares(m, noise):
    M, y, _ = sparse_problem(m, m, 31, 9, noise=noise)
    result = lrgreedy.iolsr(M, y, 9)
    coef, rss, *_ = np.linalg.lstsq(M[:, result.support], y, rcond=None)
    assert relative_error(result.coef, coef) < 1e-14
    assert result.rss == pytest.approx(rss[0], rel=max(1e-10, 1e-15 / noise), abs=0)
