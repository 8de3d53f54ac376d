"""The short way to the core, the compact fit and masked batches give the general answers."""

import numpy as np
import pytest
from problems import DTYPES, METHODS, accuracy, relative_error, sparse_problem
from scipy import sparse

import lrgreedy
from bench.common import peak_memory


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_plain_arrays_equal_any_other_form(method, dtype):
    M, y, _ = sparse_problem(0, 33, 67, 4, dtype=dtype, noise=0.01)
    solve = getattr(lrgreedy, method)
    short, long = solve(M, y, 4), solve(M, y, np.int64(4), include=[])
    assert short.history == long.history
    for name in ("support", "coef", "rss", "n_added", "n_removed", "stop_reason", "n_atoms"):
        assert np.array_equal(getattr(short, name), getattr(long, name))
        assert type(getattr(short, name)) is type(getattr(long, name))
    assert not short.coef.flags.writeable
    assert vars(short).keys() == vars(long).keys()
    assert {type(move) for move in short.history} == {type(long.history[0])}


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("k", [4, 40])
def test_a_plain_batch_equals_any_other_form(k, masked):
    M, Y, _ = sparse_problem(0, 33, 67, 4, noise=0.01, signals=9)
    weights = Y > -0.3 if masked else None
    short = lrgreedy.iolsr(M, Y, k, weights=weights)
    for name, value in vars(lrgreedy.iolsr(M, Y, np.int64(k), weights=weights)).items():
        np.testing.assert_array_equal(vars(short)[name], value, strict=True)
        assert not isinstance(value, np.ndarray) or not vars(short)[name].flags.writeable


@pytest.mark.parametrize("method", ["fols", "iolsr"])
@pytest.mark.parametrize("options", [{"k": 60}, {"rtol": 1e-3}, {"k": 30, "init": range(25)}])
def test_a_run_that_outgrows_the_compact_fit_goes_on_unchanged(method, options):
    M, y, _ = sparse_problem(0, 130, 170, 100, noise=0.05, coherence=0.3)
    dense, general = (getattr(lrgreedy, method)(A, y, **options) for A in (M, sparse.csc_array(M)))
    assert [move[:2] for move in dense.history] == [move[:2] for move in general.history]
    assert relative_error(dense.x, general.x) < 1e-9


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(37, 90), (450, 700), (701, 30)])
def test_masked_signals_equal_solves_on_their_own_rows(shape, order, dtype):
    M, Y, _ = sparse_problem(0, *shape, 5, dtype=dtype, noise=0.02, signals=6)
    M[: shape[0] // 2, 3] = 0
    weights = (np.random.default_rng(0).random(Y.shape) < 0.8) * np.logspace(-20, 20, 6)
    weights[shape[0] // 2 :, 0] = 0
    Y[weights == 0] = np.nan
    result = lrgreedy.iolsr(np.asarray(M, order=order), Y, 5, weights=weights)
    for c, kept in enumerate(weights.T > 0):
        expected = lrgreedy.iolsr(M[kept], Y[kept, c], 5)
        assert relative_error(result.x[:, c], expected.x) < accuracy(dtype)
        assert result.rss[c] == pytest.approx(
            expected.rss * weights[:, c].max(), rel=accuracy(dtype)
        )


def test_a_masked_batch_does_not_copy_the_dictionary():
    before, peak = peak_memory(
        "import lrgreedy, numpy as np; rng = np.random.default_rng(0)\n"
        "M, Y = rng.standard_normal((2000, 4000)), rng.standard_normal((2000, 4))",
        "lrgreedy.fols(M, Y, 3, weights=Y > -1, threads=2)",
    )
    assert peak - before < 32  # M has 64 MB


def test_little_memory_is_kept_between_calls():
    before, after = peak_memory(
        "import lrgreedy, numpy as np; rng = np.random.default_rng(0)\n"
        "M, y = rng.standard_normal((300, 40_000)), rng.standard_normal(300)",
        "for n in range(4000, 40_000, 3000): lrgreedy.fols(M[:, :n], y, 20)\n"
        "open('/proc/self/clear_refs', 'w').write('5')",
    )
    assert after - before < 80
