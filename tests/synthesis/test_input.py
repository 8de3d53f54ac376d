"""Bad input gets an error that names the cause, and awkward input just works."""

import pickle

import numpy as np
import pandas as pd
import pytest
from problems import DTYPES, METHODS, gaussian, sparse_problem

import lrgreedy

M, Y, X = sparse_problem(0, 20, 50, 4)


def spoiled(array, value):
    array = array.copy()
    array.flat[7] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"M": spoiled(M, np.nan)}, ValueError, "M contains NaN or infinity, in column 7"),
        ({"M": np.asfortranarray(spoiled(M, np.inf))}, ValueError, "M contains NaN or inf"),
        ({"M": spoiled(M, np.nan), "k": 0}, ValueError, "M contains NaN"),
        ({"M": spoiled(M, 1e308)}, ValueError, "column 7 of M is too close to overflow"),
        ({"M": M * 1e-300, "y": Y * 1e300}, ValueError, "overflows"),
        ({"y": spoiled(Y, -np.inf)}, ValueError, "y contains NaN or infinity, first at index 7"),
        ({"y": Y[:-1]}, ValueError, "y has 19 rows.*M has 20"),
        ({"y": Y[None]}, ValueError, "y looks transposed"),
        ({"M": M.T}, ValueError, "M may be transposed"),
        ({"M": M[0]}, ValueError, "M must be 2-D"),
        ({"y": 3.0}, ValueError, "y must be 1-D"),
        ({"M": M[:, :0]}, ValueError, "M is empty"),
        ({"y": []}, ValueError, "y is empty"),
        ({"M": M.astype(str)}, TypeError, "M must be numeric, got text"),
        ({"M": pd.DataFrame({"a": ["1"] * 20})}, TypeError, "M must be numeric, got text"),
        ({"y": pd.Series([None] * 20, dtype="boolean")}, TypeError, "y must be numeric.*missing"),
        ({"y": None}, TypeError, "y must be numeric, got None"),
        ({"y": np.ma.masked_greater(Y, 0)}, ValueError, "y has masked entries"),
        ({"M": [[1, 2], [3]]}, ValueError, "M must be a rectangular"),
        ({"k": -1}, ValueError, "k must be an integer of at least 0, got -1"),
        ({"k": 2.5}, ValueError, "k must be an integer.*2.5"),
        ({"k": np.nan}, ValueError, "k must be an integer"),
        ({"k": "3"}, TypeError, "k must be an integer"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"k": None}, ValueError, "k, eps and rtol"),
        ({"eps": -1e-3}, ValueError, "eps must be.*non-negative.*-0.001"),
        ({"rtol": np.nan}, ValueError, "rtol must be"),
        ({"threads": 0}, ValueError, "threads must be an integer of at least 1"),
        ({"callback": 3}, TypeError, "callback must be a function"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        lrgreedy.iolsr(**{"M": M, "y": Y, "k": 4, **arguments})


def test_olsr_needs_k_and_takes_no_tolerance():
    with pytest.raises(TypeError, match="needs k"):
        lrgreedy.olsr(M, Y, None)
    with pytest.raises(TypeError, match="eps"):
        lrgreedy.olsr(M, Y, 3, eps=1.0)


def unaligned(array):
    return np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = {
    "list": lambda a: a.tolist(),
    "pandas": lambda a: pd.DataFrame(a) if a.ndim == 2 else pd.Series(a),
    "nullable pandas": lambda a: FORMS["pandas"](a).astype("Float64"),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed rows": lambda a: a[::-1].copy()[::-1],
    "reversed columns": lambda a: np.asfortranarray(a[..., ::-1])[..., ::-1],
    "sliced": lambda a: np.pad(a, 3)[(slice(3, -3),) * a.ndim],
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned and read-only": unaligned,
    "long double": lambda a: a.astype(np.longdouble),
    "masked with nothing hidden": np.ma.masked_invalid,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_array_gives_the_same_answer(form):
    np.testing.assert_allclose(lrgreedy.iolsr(FORMS[form](M), FORMS[form](Y), 4).x, X, atol=1e-12)


def test_memory_maps_are_read(tmp_path):
    np.save(tmp_path / "M.npy", M)
    mapped = np.load(tmp_path / "M.npy", mmap_mode="r")
    for matrix in (mapped, lrgreedy.Dictionary(mapped)):
        np.testing.assert_allclose(lrgreedy.iolsr(matrix, Y, 4).x, X, atol=1e-12)


@pytest.mark.parametrize(
    ("of_m", "of_y", "expected"),
    [
        ("i1", "f4", "f8"),
        ("?", "u1", "f8"),
        ("f2", "f4", "f4"),
        ("f4", "c8", "c8"),
        ("c8", "f8", "c16"),
    ],
)
def test_dtypes_promote(of_m, of_y, expected):
    result = lrgreedy.fols(np.eye(3, dtype=of_m), np.array([0, 5, 0], of_y), 2)
    assert result.x.dtype == expected
    assert result.x.tolist() == [0, 5, 0]


@pytest.mark.parametrize("method", METHODS)
class TestDegenerateProblems:
    def test_zero_columns_are_skipped_and_the_first_duplicate_wins(self, method):
        matrix = np.column_stack([np.zeros(20), M, M])
        result = getattr(lrgreedy, method)(matrix, Y, 4)
        assert result.support.tolist() == (getattr(lrgreedy, method)(M, Y, 4).support + 1).tolist()

    def test_nothing_to_fit(self, method):
        solve = getattr(lrgreedy, method)
        for result, reason in [
            (solve(M, 0 * Y, 3), "exact"),
            (solve(M, Y, 0), "k"),
            (solve(0 * M, Y, 3), "rank"),
        ]:
            assert (result.support.size, result.x.any(), result.stop_reason) == (0, False, reason)
        assert solve(M, Y, 0).rss == pytest.approx(Y @ Y)

    @pytest.mark.parametrize("dtype", DTYPES)
    @pytest.mark.parametrize(
        ("m", "n", "rank"), [(30, 80, 6), (30, 80, 30), (80, 10, 10), (1, 5, 1), (5, 1, 1)]
    )
    def test_k_above_the_rank_ends_at_the_least_squares_fit(self, method, dtype, m, n, rank):
        for seed in range(10):
            rng = np.random.default_rng(seed)
            basis = np.linalg.qr(gaussian(rng, (m, rank), dtype))[0]
            matrix, y = basis @ gaussian(rng, (rank, n), dtype), gaussian(rng, m, dtype)
            result = getattr(lrgreedy, method)(matrix, y, 10**30)
            assert result.stop_reason == ("exact" if rank == m else "rank")
            assert len(result.support) <= rank
            best = np.linalg.norm(y - basis @ (basis.conj().T @ y)) ** 2
            assert result.rss == pytest.approx(best, rel=1e-4, abs=1e-8)


def test_a_tolerance_out_of_reach_warns_once():
    signals = np.random.default_rng(0).standard_normal((20, 5))
    for y in (signals[:, 0], signals):
        with pytest.warns(RuntimeWarning, match="eps=1e-06 was not reached") as caught:
            result = lrgreedy.iolsr(M[:, :5], y, eps=1e-6)
        assert np.all(result.stop_reason == "rank")
        assert [warning.filename for warning in caught] == [__file__]


def test_the_result_is_immutable_picklable_and_unpacks():
    result = lrgreedy.iolsr(M, Y, 4)
    for each in (result, pickle.loads(pickle.dumps(result))):
        x, support = each
        np.testing.assert_allclose(x, X, atol=1e-12)
        assert np.array_equal(each.coef, x[support])
        assert np.array_equal(each.to_sparse().toarray()[:, 0], each.x)
        assert each.history == result.history
        assert repr(each).startswith("Result(4 of 50 atoms")
        x[:] = 0
        assert each.x.any()
        with pytest.raises(AttributeError):
            each.rss = 0
        with pytest.raises(ValueError, match="read-only"):
            each.coef[0] = 0
