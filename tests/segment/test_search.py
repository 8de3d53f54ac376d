"""`segment` against enumeration, and on series whose changes are known."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from bench.peers import changes
from lrgreedy import FiniteDifference, _core, best_cosupport, segment

PLAIN = {"noise": "independent", "outliers": False}


def rss_of_pieces(y, t, w, cuts, degree):
    total = 0
    for rows in np.split(np.arange(len(y)), cuts):
        M = np.sqrt(w[rows, None]) * np.vander(t[rows], degree + 1)
        total += np.sum(((z := np.sqrt(w[rows]) * y[rows]) - M @ np.linalg.lstsq(M, z)[0]) ** 2)
    return total


@pytest.mark.parametrize(("shape", "least"), [("level", 1), ("level", 3), ("line", 2), ("line", 4)])
@pytest.mark.parametrize("seed", range(3))
def test_a_given_number_of_changes_equals_enumeration(shape, least, seed):
    rng = np.random.default_rng(seed)
    y, t, w = rng.standard_normal(16), np.cumsum(rng.exponential(size=16)), rng.uniform(0.2, 3, 16)
    for k in range(4):
        best = min(
            rss_of_pieces(y, t, w, cuts, shape == "line")
            for cuts in itertools.combinations(range(1, 16), k)
            if np.diff([0, *cuts, 16]).min() >= least
        )
        found = segment(y, k, t=t, weights=w, shape=shape, min_length=least, **PLAIN)
        assert w @ (y - found.fitted) ** 2 == pytest.approx(best)


@pytest.mark.parametrize("sloped", [False, True])
def test_autocorrelated_pieces_are_fitted_by_generalised_least_squares(sloped):
    rng = np.random.default_rng(0)
    t, y, phi = np.cumsum(rng.uniform(0.3, 3, 150)), rng.standard_normal(150), 0.8
    partition = _core.Partition(_core.Samples(y[:, None], t, np.zeros(0)), sloped, phi, 1)
    covariance = phi ** np.abs(t[:, None] - t) / (1 - phi**2)
    rss = 0
    for rows in slice(0, 41), slice(41, 150):
        whiten = np.linalg.inv(np.linalg.cholesky(covariance[rows, rows]))
        rss += np.linalg.lstsq(whiten @ np.vander(t[rows], 1 + sloped), whiten @ y[rows])[1][0]
    assert partition.rss(np.array([41])) == pytest.approx(rss)
    assert partition.log_determinant() == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize("seed", range(4))
def test_bends_between_uneven_samples_fit_as_well_as_a_descent_from_the_truth(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 10, 60))
    y = np.interp(t, [0, 2.7, 5.1, 7.9, 10], [0, 3, 1, 4, 0]) + 0.1 * rng.standard_normal(60)

    def rss(knots):
        M = np.column_stack([np.ones(60), t, np.maximum(t[:, None] - knots, 0)])
        return np.sum((y - M @ np.linalg.lstsq(M, y)[0]) ** 2)

    found = segment(y, 3, t=t, shape="bend", **PLAIN)
    assert np.sum((y - found.fitted) ** 2) == pytest.approx(rss(found.times))
    assert rss(found.times) <= minimize(rss, [2.7, 5.1, 7.9], method="Powell").fun * (1 + 1e-5)
    assert np.array_equal(found.changes, np.searchsorted(t, found.times - 1e-9))
    chosen = segment(y, t=t)
    assert (chosen.shape, len(chosen.changes)) == ("bend", 3)


def test_exact_bends_of_two_channels_are_found_off_the_samples():
    t, knots = np.arange(80.0), [0, 20.25, 55.5, 79]
    y = np.column_stack([np.interp(t, knots, [0, 5, 1, 2]), np.interp(t, knots, [9, 1, 1, 7])])
    found = segment(y)
    assert found.times == pytest.approx(knots[1:3])
    assert found.fitted == pytest.approx(y, abs=1e-6)


@pytest.mark.parametrize("kind", changes.KINDS)
def test_steps_are_found_and_their_intervals_cover(kind):
    rng = np.random.default_rng(5)
    draws = [changes.simulated(kind, rng) for _ in range(8)]
    assert np.mean([changes.f1([cuts], segment(y).changes) for y, cuts in draws]) >= 0.9
    assert changes.coverage(draws) >= 0.9


@pytest.mark.parametrize("kind", changes.UNCHANGING)
@pytest.mark.parametrize("n", [40, 300, 20_000])
def test_noise_alone_gets_no_change(kind, n):
    rng = np.random.default_rng(6)
    assert sum(len(segment(changes.UNCHANGING[kind](rng, n)).changes) > 0 for _ in range(10)) <= 2


def test_real_series_agree_with_the_people_who_marked_them(data):
    found = [
        (marks, segment(y).changes, len(y))
        for _, y, marks in changes.turing(data / "series/turing")
    ]
    assert np.mean([changes.f1(marks, cuts) for marks, cuts, _ in found]) >= 0.72
    assert np.mean([changes.cover(*each) for each in found]) >= 0.62


@pytest.mark.parametrize("options", [{}, {"k": 5}, {"penalty": 40}, {"k": 9, "penalty": 40}])
def test_a_long_series_keeps_a_short_pulse_and_a_small_step_beside_a_huge_one(options):
    cuts = [10_003, 30_011, 30_016, 50_001, 70_007]
    y = np.repeat([0, 1e6, 1e6 + 8, 1e6, 1e6 + 0.3, 0], np.diff([0, *cuts, 100_000]))
    found = segment(y + np.random.default_rng(0).standard_normal(len(y)), **options)
    assert np.array_equal(found.changes[[0, 1, 2, 4]], np.array(cuts)[[0, 1, 2, 4]])
    assert found.intervals[3, 0] <= cuts[3] <= found.intervals[3, 1] < cuts[3] + 1000


def test_a_steep_trend_hides_no_step():
    t = np.arange(400)
    found = segment(50.0 * t + 5 * (t >= 170) + np.random.default_rng(0).standard_normal(400))
    assert (list(found.changes), found.shape) == ([170], "line")
    assert found.to_frame()["slope"].to_numpy() == pytest.approx(50, abs=0.01)


def test_a_lower_penalty_gives_more_changes_and_k_caps_them():
    y = changes.simulated("white noise", np.random.default_rng(0))[0]
    counts = [len(segment(y, penalty=price).changes) for price in (1, 5, 25, 1e6)]
    assert counts[0] > counts[1] > counts[2] == 5
    assert counts[3] == 0
    assert len(segment(y, 7, penalty=1).changes) == 7


def test_many_plain_steps_in_a_long_series_are_the_best():
    rng = np.random.default_rng(0)
    y = np.cumsum(rng.standard_normal(8000)) / 9 + rng.standard_normal(8000)
    best = best_cosupport(None, y, FiniteDifference(8000, wrap=False), 60)
    assert np.array_equal(segment(y, 60, shape="level", **PLAIN).changes, best.support + 1)


def test_the_intervals_of_weak_bends_cover_and_are_not_much_wider_than_needed():
    rng, t, errors, intervals = np.random.default_rng(0), np.arange(300), [], []
    for _ in range(60):
        y = 0.02 * np.maximum(t - 150.4, 0) + 0.5 * rng.standard_normal(300)
        found = segment(y, 1, shape="bend", **PLAIN)
        errors.append(found.times[0] - 150.4)
        intervals.append(found.intervals[0])
    low, high = np.transpose(intervals)
    assert np.mean((low <= 150.4) & (high >= 150.4)) >= 0.9
    assert np.median(high - low) < 7 * np.std(errors)
