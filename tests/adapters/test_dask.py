import os
import signal
import time
from functools import partial

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from problems import DTYPES, accuracy, sparse_problem
from sklearn.base import clone

import lrgreedy
from bench.common import peak_memory
from lrgreedy.dask import encode
from lrgreedy.sklearn import GreedyRegressor, GreedyRegressorCV

M, Y, _ = sparse_problem(0, 30, 70, 4, noise=0.05, signals=240)


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.mark.parametrize("weights", [None, np.arange(30.0), np.abs(Y)])
def test_any_chunks_equal_the_local_result(weights):
    lazy = encode(M, da.from_array(Y, (7, (100, 0, 1, 139))), 4, include=[3], weights=weights)
    assert (lazy.shape, lazy.dtype) == ((70, 240), np.float64)
    assert np.allclose(lazy.compute(), lrgreedy.iolsr(M, Y, 4, include=[3], weights=weights).x)


def test_the_graph_holds_the_dictionary_once():
    import cloudpickle

    large = np.random.default_rng(0).standard_normal((30, 5000))
    lazy = encode(large, da.from_array(Y, (30, 10)), 2)
    sizes = [len(cloudpickle.dumps(task)) for task in dict(lazy.dask).values()]
    assert sum(size > large.nbytes for size in sizes) == 1


def test_a_cluster_survives_the_death_of_a_worker(client):
    def slowly(chunk):
        time.sleep(0.2)
        return chunk

    expected = lrgreedy.iolsr(M, Y, 4).x
    assert np.allclose(encode(M, da.from_array(Y, (30, 50)), 4).compute(), expected)

    victim = next(iter(client.run(os.getpid).values()))
    future = client.compute(encode(M, da.from_array(Y, (30, 8)).map_blocks(slowly, meta=Y), 4))
    time.sleep(1)
    assert not future.done()
    os.kill(victim, signal.SIGKILL)
    assert np.allclose(future.result(timeout=120), expected)


def test_errors_come_early_or_name_the_column():
    with pytest.raises(ValueError, match="transposed"):
        encode(M, Y.T, 4)
    with pytest.raises(ValueError, match="stopping rule"):
        encode(M, Y)
    with pytest.raises(ValueError, match="needs k"):
        encode(M, Y, eps=1, method="olsr")
    bad = Y.copy()
    bad[0, 123] = np.nan
    lazy = encode(M, da.from_array(bad, (30, 50)), 4)
    with pytest.raises(ValueError, match="column 123"):
        lazy.compute()


def check_tall_fits(dtype):
    X, y, _ = sparse_problem(0, 6000, 12, 4, noise=0.2, dtype=dtype)
    weights = np.random.default_rng(0).integers(3, size=len(y))
    chunked = da.from_array(X, ((5, 2995, 0, 3000), (7, 5)))
    for solve in (lrgreedy.iolsr, lrgreedy.best_subset, lambda *a, **o: lrgreedy.path(*a, **o)[3]):
        found, expected = solve(chunked, y, 4, weights=weights), solve(X, y, 4, weights=weights)
        assert found.coef.dtype == dtype
        np.testing.assert_allclose(found.x, expected.x, rtol=accuracy(dtype))
        assert found.rss == pytest.approx(expected.rss, rel=accuracy(dtype))
    if np.dtype(dtype).kind == "c":
        return
    X, chunked = X + 100, chunked + 100
    for model in (GreedyRegressor(4), GreedyRegressorCV(), GreedyRegressorCV(criterion="bic")):
        found, expected = clone(model).fit(chunked, da.from_array(y, 999)), model.fit(X, y)
        np.testing.assert_allclose(found.coef_, expected.coef_, rtol=accuracy(dtype))
        np.testing.assert_allclose(
            found.predict(chunked), expected.predict(X), atol=accuracy(dtype)
        )


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_tall_array_equals_the_fit_in_memory(dtype):
    check_tall_fits(dtype)


def test_a_tall_array_on_a_cluster(client):
    check_tall_fits(np.float64)


def test_a_tall_array_is_not_loaded():
    before, peak = peak_memory(
        "import dask.array, lrgreedy.sklearn\n"
        "X = dask.array.random.default_rng(0).random((1_500_000, 40), chunks=(25_000, 40))",
        "assert lrgreedy.sklearn.GreedyRegressor(3).fit(X, X[:, 5] + 1).n_iter_ == 1",
    )
    assert peak - before < 160  # X has 480 MB


def test_a_tall_array_with_a_gap_is_refused():
    X = np.random.default_rng(0).random((3000, 4))
    y, X[2500, 1] = X[:, 0].copy(), np.nan
    for fit in (partial(lrgreedy.fols, k=1), GreedyRegressor().fit):
        with pytest.raises(ValueError, match="NaN or infinity"):
            fit(da.from_array(X, (1000, 4)), y)
