"""Batches, sparse and matrix-free dictionaries, and paths equal the plain dense solve."""

import pickle

import numpy as np
import pylops
import pytest
import scipy.sparse
from problems import DTYPES, METHODS, accuracy, gaussian, near_tie, relative_error, sparse_problem
from reference.synthesis import Reference
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lrgreedy


def assert_same(result, expected, tolerance=1e-9):
    assert np.array_equal(result.support, expected.support)
    assert relative_error(result.x, expected.x) < tolerance
    assert np.allclose(result.rss, expected.rss, rtol=tolerance)


@pytest.mark.parametrize("shape", [(30, 80, 60), (400, 25, 9), (40, 3000, 3)])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_each_column_of_a_batch_equals_its_single_solve(method, dtype, shape):
    M, Y, _ = sparse_problem(0, *shape[:2], 6, dtype=dtype, noise=0.1, signals=shape[2])
    solve = getattr(lrgreedy, method)
    batch = solve(M, Y, 6)
    for column, y in enumerate(Y.T):
        single = solve(M, y, 6)
        assert batch.support[:, column].tolist() == single.support.tolist()
        assert relative_error(batch.x[:, column], single.x) < accuracy(dtype)
        assert batch.rss[column] == pytest.approx(single.rss, rel=accuracy(dtype))
        assert batch.n_removed[column] == single.n_removed


def test_codes_of_unequal_sizes_are_padded_across_waves():
    M = sparse_problem(0, 20, 40, 1)[0]
    X = np.zeros((40, 30_000))
    X[3, 1:], X[[5, 8], 25_000] = 1, 2
    result = lrgreedy.iolsr(M, M @ X, rtol=1e-9)
    assert result.support[:, [0, 1, 25_000, -1]].T.tolist() == [
        [-1, -1, -1], [3, -1, -1], [3, 5, 8], [3, -1, -1],
    ]  # fmt: skip
    assert np.allclose(result.x, X)
    assert np.array_equal(result.to_sparse().toarray(), result.x)
    assert result.history is None


def test_a_bad_signal_is_named_by_its_column():
    M, Y, _ = sparse_problem(0, 10, 20, 2, signals=15_000)
    Y[4, 13_007] = np.nan
    for options in ({}, {"joint": True}, {"weights": np.ones(Y.shape)}):
        with pytest.raises(ValueError, match=r"NaN or infinity \(column 13007 of y\)"):
            lrgreedy.fols(M, Y, 2, **options)
    with pytest.raises(ValueError, match="y looks transposed"):
        lrgreedy.fols(M, Y.T, 2)


def test_a_dictionary_equals_its_matrix_however_often_it_is_used():
    M, Y, _ = sparse_problem(0, 40, 300, 6, noise=0.1, signals=30)
    original = M.copy()
    dictionary = lrgreedy.Dictionary(original)
    original[...] = 0
    for y in (*Y.T, Y, Y[:, 0] * 1j):
        assert_same(lrgreedy.iolsr(dictionary, y, 6), lrgreedy.iolsr(M, y, 6))
    assert_same(
        lrgreedy.iolsr(pickle.loads(pickle.dumps(dictionary)), Y, 6), lrgreedy.iolsr(M, Y, 6)
    )


FORMS = {
    "csr": scipy.sparse.csr_matrix,
    "coo": scipy.sparse.coo_array,
    "scipy": aslinearoperator,
    "products": lambda M: LinearOperator(
        M.shape, M.__matmul__, M.conj().T.__matmul__, dtype=M.dtype
    ),
    "pylops": lambda M: pylops.MatrixMult(M, dtype=M.dtype),
    "norms": lambda M: lrgreedy.Dictionary(aslinearoperator(M), np.linalg.norm(M, axis=0)),
}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("form", FORMS)
def test_sparse_and_operator_forms_equal_the_dense_one(form, dtype):
    rng = np.random.default_rng(0)
    for shape in ((40, 90), (70, 30)):
        M = gaussian(rng, shape, dtype) * (rng.random(shape) < 0.3)
        M[:, 4] = 0
        Y, weights = gaussian(rng, (len(M), 3), dtype), rng.random((len(M), 3))
        for method in METHODS:
            for y, options in (
                (Y[:, 0], {}),
                (Y[:, 0] + 1j * Y[:, 1], {"include": [2], "exclude": [7]}),
                (Y, {"weights": weights}),
                (Y, {"joint": True, "weights": weights[:, 0]}),
            ):
                solve = getattr(lrgreedy, method)
                expected = solve(M, y, 8, **options)
                assert_same(solve(FORMS[form](M), y, 8, **options), expected, accuracy(dtype))


def test_a_sparse_matrix_is_never_made_dense():
    n = 2_000_000
    M = scipy.sparse.diags_array([1.0, 0.5], offsets=[0, 1], shape=(n, n))
    x = np.zeros(n)
    x[[5, 6, 1_500_000]] = 1, -2, 3
    assert np.allclose(lrgreedy.iolsr(M, M @ x, rtol=1e-9).x, x)


def test_a_move_costs_at_most_one_product_each_way():
    M, y, _ = sparse_problem(5, 40, 120, 14, noise=0.05, coherence=0.5)
    calls = []
    operator = LinearOperator(
        M.shape,
        lambda x: (calls.append("forward"), M @ x)[1],
        lambda r: (calls.append("adjoint"), M.T @ r)[1],
        dtype=float,
    )
    moves = len(lrgreedy.iolsr(lrgreedy.Dictionary(operator, 1), y, 14).history)
    assert max(calls.count("forward"), calls.count("adjoint")) <= moves


def test_faults_of_an_operator_are_reported():
    M, y, _ = sparse_problem(0, 10, 20, 2)
    error = KeyError("mine")

    def fail(_):
        raise error

    def solve(forward, adjoint, norms=1):
        operator = LinearOperator(M.shape, forward, adjoint, dtype=float)
        return lrgreedy.iolsr(lrgreedy.Dictionary(operator, norms), y, 2)

    for products in ((fail, M.T.dot), (M.dot, fail)):
        with pytest.raises(KeyError) as caught:
            solve(*products)
        assert caught.value is error
    with pytest.raises(TypeError, match="no adjoint"):
        solve(M.dot, None, None)
    with pytest.raises(ValueError, match="not the adjoint"):
        solve(M.dot, (2 * M.T).dot)
    with pytest.raises(ValueError, match="that column has norm 1"):
        solve(M.dot, M.T.dot, 3)
    with pytest.raises(ValueError, match="returned NaN"):
        solve(lambda x: np.nan * y, M.T.dot)


@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
@pytest.mark.parametrize("method", METHODS)
def test_every_combination_of_options_equals_the_reference(method, dtype):
    compared = 0
    for seed in range(96):
        rng = np.random.default_rng(seed)
        joint = bool(seed & 16)
        M, y, _ = sparse_problem(
            seed, 30, 50, 7, dtype=dtype, noise=0.1, coherence=0.4, signals=3 if joint else None
        )
        atoms = rng.permutation(50).tolist()
        weights = rng.random(30) * (rng.random(30) < 0.8)
        every = {
            "include": atoms[:2],
            "exclude": atoms[2:20],
            "init": atoms[20:23],
            "weights": weights,
        }
        options = {name: every[name] for bit, name in enumerate(every) if seed >> bit & 1}
        if "weights" in options:
            y[weights == 0] = np.nan
        reference = Reference(M, y, **options)
        expected = getattr(reference, method)(8)
        if reference.margin < near_tie(dtype):
            continue
        compared += 1
        result = getattr(lrgreedy, method)(M, y, 8, joint=joint, **options)
        assert relative_error(result.x.reshape(50, -1), reference.x(expected)) < accuracy(dtype)
        assert np.sum(result.rss) == pytest.approx(reference.rss(expected), rel=accuracy(dtype))
    assert compared > 75


def test_each_signal_may_have_its_own_weights():
    M, Y, _ = sparse_problem(0, 30, 50, 5, noise=0.1, signals=20)
    weights = np.random.default_rng(0).random(Y.shape).round(0)
    weights[:, 0] = 0
    Y[weights == 0] = np.nan
    result = lrgreedy.iolsr(M, Y, 5, weights=weights)
    assert not result.x[:, 0].any()
    for column in range(1, 20):
        reference = Reference(M, Y[:, column], weights=weights[:, column])
        assert np.allclose(result.x[:, column], reference.x(reference.iolsr(5))[:, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"include": [20]}, "include has index 20, out of the range 0 to 19"),
        ({"exclude": [-1]}, "exclude has index -1"),
        ({"init": [0.5]}, "init must be a list of integer indices"),
        ({"include": [1], "exclude": [1]}, "include and exclude overlap"),
        ({"include": range(4)}, "include is longer than k"),
        ({"include": [0, 19]}, "include is linearly dependent"),
        ({"weights": -np.ones(10)}, "weights must be finite and non-negative"),
        ({"weights": np.ones(9)}, r"weights must have shape \(10,\)"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    M, y, _ = sparse_problem(0, 10, 20, 2)
    M[:, 19] = 2 * M[:, 0]
    with pytest.raises((ValueError, TypeError), match=message):
        lrgreedy.iolsr(M, y, 3, **options)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("options", [{}, {"include": [3], "exclude": [4]}, {"joint": True}])
@pytest.mark.parametrize("method", [*METHODS, "best_subset"])
def test_a_path_holds_what_the_method_returns_for_each_size(method, options, noise):
    M, Y, _ = sparse_problem(2, 24, 40, 5, noise=noise, coherence=0.5, signals=2)
    for y in (Y[:, 0], Y):
        path = lrgreedy.path(M, y, 10, method=method, **options)
        assert len(path.rss) == 11
        for k in range(path.k_min, 11):
            expected = getattr(lrgreedy, method)(M, y, k, **options)
            assert np.allclose(path[k].x, expected.x, atol=1e-8), k
            assert np.allclose(path.rss[k], expected.rss)
            assert np.array_equal(path[k].stop_reason, expected.stop_reason)
            assert np.array_equal(path[k].n_added, expected.n_added)


@pytest.mark.parametrize("signals", [5, 50_000])
def test_a_batch_result_holds_contiguous_arrays(signals):
    """`scipy.io.savemat`, for one, refuses any other array of strings."""
    rng = np.random.default_rng(0)
    result = lrgreedy.fols(rng.standard_normal((8, 12)), rng.standard_normal((8, signals)), 3)
    for name in ("support", "coef", "rss", "n_added", "n_removed", "stop_reason"):
        assert getattr(result, name).flags.c_contiguous, name


@pytest.mark.parametrize("odd_weight", [0, 0.3, 50])
def test_given_norms_serve_under_a_few_odd_weights(odd_weight):
    n, taps, calls = 1000, np.hanning(9), []
    operator = LinearOperator(
        (n + 8, n),
        lambda x: calls.append(1) or np.convolve(x.ravel(), taps),
        lambda r: calls.append(1) or np.correlate(r.ravel(), taps),
        dtype=float,
    )
    M, dense = lrgreedy.Dictionary(operator, norms=np.linalg.norm(taps)), operator @ np.eye(n)
    y = np.convolve(np.arange(n) % 100 == 5, taps) + 0.01 * np.cos(np.arange(n + 8) ** 2)
    weights = np.full(n + 8, 2.0)
    weights[100:110] = odd_weight
    calls.clear()
    found = lrgreedy.iolsr(M, y, 10, weights=weights)
    assert len(calls) < 150
    np.testing.assert_allclose(found.x, lrgreedy.iolsr(dense, y, 10, weights=weights).x, atol=1e-9)
