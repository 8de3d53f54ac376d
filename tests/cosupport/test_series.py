"""`best_cosupport` finds the best steps and bends of a series."""

import numpy as np
import pandas as pd
import pytest
from problems import gaussian, relative_error
from reference.analysis import least_rss_of_steps
from scipy import sparse

import lrgreedy
from lrgreedy import FiniteDifference, best_cosupport


def fit(y, k=None, order=1, **options):
    return best_cosupport(None, y, FiniteDifference(len(y), order=order, wrap=False), k, **options)


def staircase(rng, n, k):
    ends = np.sort(rng.choice(np.arange(10, n, 10), k, replace=False))
    rises = rng.choice([-1, 1], k + 1) * rng.uniform(1, 2, k + 1)
    return np.repeat(np.cumsum(rises), np.diff([0, *ends, n]))


SERIES = {
    "steps": lambda rng: staircase(rng, 600, 8) + rng.standard_normal(600),
    "noise": lambda rng: rng.standard_normal(600),
    "outliers": lambda rng: rng.standard_t(1.5, 600),
    "walk": lambda rng: rng.standard_normal(600).cumsum(),
    "ramp": lambda rng: np.arange(600.0) ** rng.uniform(1, 2),
    "zeros and ones": lambda rng: rng.random(600) < np.repeat(rng.random(6), 100),
}


@pytest.mark.parametrize("name", SERIES)
def test_steps_equal_dynamic_programming(name):
    for seed, offset in enumerate([0, 0, 1e7]):
        y = SERIES[name](np.random.default_rng(seed)) + offset
        least = least_rss_of_steps(y.astype(float), 40)
        for k in 0, 1, 2, 7, 12, 40:
            result = fit(y, k)
            assert result.misfit**2 == pytest.approx(least[k], rel=1e-7)
            assert result.support.tolist() == np.flatnonzero(np.diff(result.x)).tolist()
            assert np.linalg.norm(y - result.x) == pytest.approx(result.misfit)
        bounded = fit(y, noise_norm=np.sqrt((least[11] + least[12]) / 2))
        assert (len(bounded.support), bounded.stop_reason) == (12, "noise_norm")


def test_the_well_log_equals_dynamic_programming(data):
    y = np.loadtxt(data / "series/well_log.txt")[1000:3000]
    least = least_rss_of_steps(y, 30)
    assert [fit(y, k).misfit ** 2 for k in range(31)] == pytest.approx(least)


def test_the_number_of_clear_steps_is_found():
    for seed, (n, k) in enumerate([(60, 2), (300, 0), (1000, 8), (5000, 30), (3000, 200)] * 3):
        rng = np.random.default_rng(seed)
        x = staircase(rng, n, k)
        assert len(fit(x + 0.15 * rng.standard_normal(n)).support) == k
        assert fit(x).support.tolist() == np.flatnonzero(np.diff(x)).tolist()
    square = np.tile(np.repeat([0, 1], 10), 100)
    assert len(fit(square + 0.1 * rng.standard_normal(2000)).support) == 199


def test_a_long_series_keeps_its_steps():
    rng = np.random.default_rng(0)
    x = staircase(rng, 300_000, 50)
    result = fit((x + 0.1 * rng.standard_normal(len(x))).astype(np.float32), 50)
    assert result.x.dtype == np.float32
    assert result.support.tolist() == np.flatnonzero(np.diff(x)).tolist()


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("dtype", [float, complex])
def test_bends_with_gaps_fit_as_well_as_a_search_on_hinges(order, dtype):
    for seed in range(3):
        rng, n = np.random.default_rng(seed), 240
        hinges = np.eye(n)
        for _ in range(order):
            hinges = hinges.cumsum(axis=0)
        x = hinges[:, rng.choice(n, 6)] @ gaussian(rng, 6, dtype) / n ** (order - 1)
        seen = (rng.random(n) < 0.8) & (np.abs(np.arange(n) - 100) > 15)
        y = np.where(seen, x + 0.01 * gaussian(rng, n, dtype), np.nan)
        peer = lrgreedy.best_subset(
            hinges[seen], y[seen], 5 + order, include=range(order), effort=0
        )
        result = fit(y, 5, order)
        assert result.misfit**2 <= 1.01 * peer.rss
        assert np.abs(np.delete(np.diff(result.x, order), result.support)).max() < 1e-12


def test_exact_bends_keep_no_needless_one():
    x = 1e5 + np.interp(np.arange(50_000), [0, 9000, 20_000, 49_999], [0, 5, -3, 1])
    result = fit(x, 10, order=2)
    assert (result.support.tolist(), result.stop_reason) == ([8999, 19_999], "exact")
    assert np.abs(result.x - x).max() < 1e-8


def test_every_form_of_a_series_gives_one_answer():
    rng = np.random.default_rng(0)
    y = staircase(rng, 400, 5) + 0.2 * rng.standard_normal(400)
    seen, line = rng.random(400) < 0.7, FiniteDifference(400, wrap=False)
    gaps = np.where(seen, y, np.nan)
    expected = fit(gaps, 5)
    weighted = sparse.diags_array(rng.uniform(1, 9, 399)) @ sparse.csr_array(line @ np.eye(400))
    for given in [
        (None, np.ma.masked_array(y, ~seen), line),
        (None, pd.Series(gaps, dtype="Float64"), line),
        (None, gaps, weighted),
        (2 * np.eye(400)[seen], 2 * y[seen], np.diff(np.eye(400), axis=0)),
        (lrgreedy.AnalysisModel(np.eye(400)[seen], line), y[seen], None),
    ]:
        assert relative_error(best_cosupport(*given, 5).x, expected.x) < 1e-12
    for scale in 1e-150, 1e150:
        assert relative_error(fit(scale * gaps, 5).x / scale, expected.x) < 1e-12


@pytest.mark.parametrize("wrap", [False, True])
def test_blurred_steps_are_sharpened(wrap):
    rng = np.random.default_rng(0)
    x = np.roll(np.repeat([0, 2, -1, 1, 3], 80), 30)
    M, Omega = lrgreedy.FilterBank(400, [np.ones(21) / 21]), FiniteDifference(400, wrap=wrap)
    result = best_cosupport(M, M @ x + 0.02 * rng.standard_normal(400), Omega, 5, effort=0)
    assert result.support.tolist() == np.flatnonzero(Omega @ x).tolist()


def test_an_operator_serves_where_the_hinges_are_too_many(monkeypatch):
    monkeypatch.setattr("lrgreedy._common.plan.STORED_ENTRIES", 0)
    test_blurred_steps_are_sharpened(wrap=False)


def test_a_ring_needs_no_cut_at_its_start():
    x = np.roll(np.repeat([0, 2, -1, 1], 500), 123)
    y, Omega = x + 0.1 * np.random.default_rng(0).standard_normal(2000), FiniteDifference(2000)
    for k in 4, None:
        assert best_cosupport(None, y, Omega, k).support.tolist() == [123, 623, 1123, 1623]
    assert best_cosupport(None, y, Omega, 1).x == pytest.approx(np.full(2000, y.mean()))


def test_degenerate_series_end_cleanly():
    assert fit(np.full(50, 7), 3).x.tolist() == [7] * 50
    assert fit([1, 2], 1).x.tolist() == [1, 2]
    assert fit([np.nan, 3, np.nan], 2).x.tolist() == [3, 3, 3]
    y = np.random.default_rng(0).standard_normal(30)
    for order in 1, 2, 4:
        assert relative_error(fit(y, 30 - order, order).x, y) < 1e-9
        assert fit(y, order=order, noise_norm=0).stop_reason == "exact"
        assert len(fit(y, 5, order, time_limit=0).support) == 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.full(20, np.nan)}, "all gaps"),
        ({"y": np.append(np.ones(19), np.inf)}, "infinite at index 19"),
        ({"y": np.ones(19)}, "one entry for each of the 20"),
        ({"y": np.append(np.full(19, np.nan), 1)}, "common null space.*need 2 samples"),
        ({"noise_norm": 1}, "not both"),
        ({"k": 19}, "at most the 18 rows"),
        ({"effort": -1}, "effort must be"),
        ({"time_limit": "soon"}, "time_limit must be"),
        ({"Omega": None}, "needs Omega"),
        ({"Omega": FiniteDifference((4, 5)), "k": None}, "needs k or noise_norm"),
        ({"M": np.eye(20), "y": np.full(20, np.nan)}, "y contains NaN"),
        ({"M": np.eye(20)[[0, 0, *range(2, 20)]], "k": None, "noise_norm": 0.1}, "below 0.707"),
        ({"y": np.ones(3000), "Omega": FiniteDifference(3000, order=2)}, "use wrap=False"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    given = {"M": None, "y": np.arange(20) ** 2, "Omega": FiniteDifference(20, order=2, wrap=False)}
    with pytest.raises((ValueError, TypeError), match=message):
        best_cosupport(**{**given, "k": 2, **change})
