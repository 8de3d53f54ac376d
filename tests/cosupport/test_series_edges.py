"""`best_cosupport` on series that are short, exact, rounded or full of gaps."""

import numpy as np
import pytest

from lrgreedy import FiniteDifference, best_cosupport


def fit(y, k=None, order=1, **options):
    return best_cosupport(None, y, FiniteDifference(len(y), order=order, wrap=False), k, **options)


@pytest.mark.filterwarnings("ignore:x fills the gap")
@pytest.mark.parametrize("order", [2, 3, 4])
def test_with_gaps_a_larger_k_never_fits_worse_and_any_noise_norm_is_met(order):
    rng = np.random.default_rng(order)
    for _ in range(15):
        y = rng.integers(0, 3, n := rng.integers(8, 16)).astype(float)
        y[rng.choice(n, n // 3, replace=False)] = np.nan
        misfits = [fit(y, k, order).misfit for k in range(n - order + 1)]
        assert np.diff(misfits).max() < 1e-8
        assert misfits[-1] < 1e-8
        assert fit(y, order=order, noise_norm=0.03).misfit <= 0.03


def test_a_gap_that_is_filled_far_outside_the_data_is_named():
    y = np.r_[0:4, [np.nan] * 21, 3:-1:-1]
    with pytest.warns(RuntimeWarning, match="gap at entry 14"):
        assert fit(y, 1, 2).x[14] == pytest.approx(14)


def test_a_pulse_is_not_lost_in_the_rounding_of_many_other_samples():
    y = np.full(30_000, 5e4, np.float32)
    y[700:704] += 0.25
    assert list(fit(y, 2).support) == list(fit(y).support) == [699, 703]


@pytest.mark.parametrize(("n", "order"), [(5, 1), (7, 1), (7, 2), (10, 2)])
def test_short_noise_seldom_gets_a_cut(n, order):
    noise = np.random.default_rng(1).standard_normal((100, n))
    assert np.mean([len(fit(y, order=order).support) > 0 for y in noise]) < 0.15


@pytest.mark.parametrize(("length", "noise"), [(2, 0), (3, 0), (3, 0.05), (4, 0.2)])
def test_short_pieces_are_all_found(length, noise):
    y = np.repeat(np.tile([0.0, 10.0], 20), length)
    y += noise * np.random.default_rng(0).standard_normal(len(y))
    assert list(fit(y).support + 1) == list(range(length, len(y), length))


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_long_exact_polynomial_gets_no_cut(order):
    assert not len(fit(np.arange(40_000.0) ** (order - 1), order=order).support)
