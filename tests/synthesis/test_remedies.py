"""Offsets are subtracted, and single precision in doubt is widened, with the QR fit's answers."""

import numpy as np
import pytest
from problems import DTYPES, accuracy, gaussian

import lrgreedy
from bench.dictionaries import spectra
from bench.paths import forced
from lrgreedy._synthesis import runs
from lrgreedy._synthesis.options import Options
from lrgreedy._synthesis.prepare import offsets


def shifted(seed, dtype, m=300, n=120):
    rng = np.random.default_rng(seed)
    X = gaussian(rng, (m, n), dtype)
    Y = X[:, :12] @ gaussian(rng, (12, 3), dtype) + 0.3 * gaussian(rng, (m, 3), dtype)
    size = 1e3 if np.finfo(dtype).bits == 32 else 1e8
    basis = np.c_[np.ones(m), np.linspace(-1, 1, m)]
    M = np.c_[basis, X + basis @ (size * rng.random((2, n)) * (rng.random(n) < 0.7))]
    M[:, -1], M[:, -2] = 3 * M[:, 0], M[:, 5] + 7 * M[:, 0]
    return np.asarray(M, dtype, order="CF"[seed % 2]), (Y + size / 10 * (seed // 2)).astype(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("seed", range(4))
def test_subtracting_offsets_changes_no_answer(seed, dtype, monkeypatch):
    M, Y = shifted(seed, dtype)
    given, weights = M.copy(), np.arange(len(M)) % 3
    assert offsets.without_offsets(*runs.checked_call(M, Y, Options("fols", 14, include=[0, 1])))
    calls = [
        lambda: lrgreedy.iolsr(M, Y[:, 0], 14, include=[0, 1], exclude=[4]),
        lambda: lrgreedy.fols(M, Y, 14, include=[1, 0], weights=weights),
        lambda: lrgreedy.olsr(M, Y, 14, include=[0, 1], joint=True),
        lambda: lrgreedy.fols(M, Y, eps=0.5 * len(M), include=[0, 1]),
        lambda: lrgreedy.fols(M, Y, 20, rtol=0.3, include=[0, 1]),
        lambda: lrgreedy.path(M, Y[:, 1], 14, include=[0, 1])[9],
    ]
    found = [call() for call in calls]
    assert np.array_equal(M, given)
    monkeypatch.setattr(runs, "without_offsets", lambda *_: None)
    for result, expected in zip(found, (call() for call in calls), strict=True):
        twins = [np.where(r.support == M.shape[1] - 2, 5, r.support) for r in (result, expected)]
        assert np.array_equal(*(np.sort(each, axis=0) for each in twins))
        assert np.array_equal(result.stop_reason, expected.stop_reason)
        np.testing.assert_allclose(result.rss, expected.rss, rtol=max(10 * accuracy(dtype), 1e-6))
        fitted = M.astype(complex) @ (result.x.astype(complex) - expected.x)
        assert np.abs(fitted).max() < 0.02


def test_rows_that_are_unlike_the_sample_cost_no_digits():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((2600, 60))
    M[::100, 1:], M[::100, 0] = 1, 1e-12
    y = M[:, :6].sum(axis=1)
    result = lrgreedy.iolsr(M, y, 6, include=[0])
    np.testing.assert_allclose(result.x, np.arange(60) < 6, atol=1e-12)


@pytest.mark.parametrize("count", [9, 100])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("threads", [1, 2])
def test_single_precision_in_doubt_gives_the_answers_of_double(count, masked, threads):
    M, Y = (values.astype(np.float32) for values in spectra(60, 80, count))
    weights = None
    if masked:
        weights = np.random.default_rng(0).random(Y.shape) < 0.9
    with forced(threads=True):
        found = lrgreedy.fols(M, Y, 7, weights=weights, threads=threads)
    own = [None] * 9 if weights is None else weights.T
    alone = [lrgreedy.fols(M, Y[:, c], 7, weights=own[c]).support for c in range(9)]
    expected = lrgreedy.fols(M.astype(float), Y.astype(float), 7, weights=weights)
    assert found.coef.dtype == np.float32
    for support in (found.support, np.transpose(alone)):  # near-ties aside
        assert (support == expected.support[:, : support.shape[1]]).all(axis=0).mean() > 0.85
    residual = (Y - M.astype(float) @ found.x) * (1 if weights is None else weights)
    np.testing.assert_allclose(found.rss, np.sum(residual**2, axis=0), rtol=3e-3)


def test_an_error_in_a_widened_signal_names_its_own_column():
    M, Y = (values.astype(np.float32) for values in spectra(60, 80, 100))
    M[:, 1], include = M[:, 0], np.zeros((80, 100), bool)
    include[:2, 77] = True
    with pytest.raises(ValueError, match=r"dependent.*column 77 of y"):
        lrgreedy.fols(M, Y, 7, include=include)
