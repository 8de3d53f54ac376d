import os
import signal
import time

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from problems import sparse_problem

import lrgreedy
from lrgreedy.dask import encode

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
