"""Tones beyond the sampling, with harmonics, and in coloured noise."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

from bench.peers.off_grid import tones
from lrgreedy import fit_tones

rng = np.random.default_rng(0)
NIGHTS = np.sort(rng.choice(2900, 60, replace=False)) + rng.uniform(-0.15, 0.15, 60)
NOISE = 0.02 * rng.standard_normal(60)


def star(t, f, *parts):
    waves = np.exp(2j * np.pi * f * np.outer(t, [1, 2, 3]))
    return parts[6] + (waves @ (np.array(parts[:3]) + 1j * np.array(parts[3:6]))).real


def test_a_tone_far_beyond_the_sampling_is_found_and_the_band_is_told():
    fit = fit_tones(0.4 * np.sin(2 * np.pi * 1.637 * NIGHTS) + NOISE, 1, t=NIGHTS)
    assert fit.parameters[0, 0] == pytest.approx(1.637, abs=1e-4)
    assert fit.band == pytest.approx((0, 20_000 / np.ptp(NIGHTS)))
    assert fit.to_frame()["period"][0] == pytest.approx(1 / 1.637, abs=1e-4)


@pytest.mark.parametrize("k", [1, None])
def test_harmonics_have_the_fit_and_the_deviation_of_curve_fit(k):
    truth = [1.637, 0.3, 0.1, 0.1, 0.1, -0.15, 0, 17]
    y = star(NIGHTS, *truth) + NOISE
    best, covariance = optimize.curve_fit(star, NIGHTS, y, truth)
    fit = fit_tones(y, k, t=NIGHTS, band=(1, 4), harmonics=3)
    assert fit.parameters[:, 0] == pytest.approx(best[:1], abs=1e-6)
    assert fit.parameter_std[0, 0] == pytest.approx(covariance[0, 0] ** 0.5, rel=0.03)
    assert fit.harmonic_amplitudes[0] == pytest.approx(best[1:4] + 1j * best[4:7], abs=3e-3)
    assert fit.predict([10.5, 99]) == pytest.approx(star([10.5, 99], *best), abs=3e-3)
    assert "phase" in fit.plot().axes[0].get_xlabel()


@pytest.mark.filterwarnings("ignore:the frequency .* fits nearly as well")
def test_harmonics_in_the_data_tell_a_frequency_from_its_daily_alias():
    """At these hours a sinusoid alone takes an alias for one of the sawteeth."""
    t = np.round(NIGHTS) + 1.5 * (NIGHTS - np.round(NIGHTS))
    for f in np.linspace(1.53, 1.93, 8):
        fit = fit_tones(t * f % 1 + NOISE, 1, t=t)
        assert fit.parameters[0, 0] == pytest.approx(f, abs=1e-3)


@pytest.mark.filterwarnings("ignore:the frequency")
def test_a_tone_that_is_asked_for_is_given_however_faint():
    assert len(fit_tones(NOISE[:12], 1, t=NIGHTS[::5], band=(1, 4)).amplitudes) == 1


def test_broad_decaying_lines_are_not_taken_for_coloured_noise():
    t, random = np.arange(2000), np.random.default_rng(4)
    truth = np.c_[np.linspace(-0.3, 0.3, 9), np.linspace(0.02, 0.1, 9)]
    y = np.exp(np.outer(t, truth @ [2j * np.pi, -1])).sum(axis=1)
    fit = fit_tones(y + 0.01 * ([1, 1j] @ random.standard_normal((2, 2000))), damped=True)
    assert fit.parameters == pytest.approx(truth, abs=0.01)


def test_a_faint_pair_of_close_tones_is_not_taken_for_coloured_noise():
    for seed in range(10):
        assert len(fit_tones(tones(seed, 10, m=100)[0]).amplitudes) == 5


@pytest.mark.parametrize("harmonics", [1, 2])
def test_an_alias_that_fits_as_well_is_named(harmonics):
    t = np.round(NIGHTS) + 1e-5 * NOISE
    with pytest.warns(RuntimeWarning, match="fits nearly as well"):
        fit_tones(np.sin(2 * np.pi * 1.37 * t) + NOISE, 1, t=t, band=(1, 3), harmonics=harmonics)


def test_two_runs_far_apart_and_a_row_without_a_value_change_no_frequency():
    t = np.r_[np.arange(200), 20_000 + np.arange(200), -99_999]
    y = np.sin(2 * np.pi * 0.23 * t)
    fit = fit_tones(np.r_[y[:-1] + 0.1 * np.resize(NOISE, 400), np.nan], 1, t=t)
    assert fit.parameters[:, 0] == pytest.approx([0.23])
    assert fit.fitted == pytest.approx(y, abs=0.05)


def test_red_noise_makes_no_tones_and_widens_the_deviations_at_low_frequencies():
    t, red = (
        np.arange(3000),
        signal.lfilter([0.1], [1, -0.9], np.random.default_rng(1).standard_normal(3000)),
    )
    fit = fit_tones(red + 0.5 * np.cos(2 * np.pi * np.outer(t, [0.0305, 0.3])).sum(axis=1))
    spectrum = 0.1 / np.abs(1 - 0.9 * np.exp(2j * np.pi * np.array([0.0305, 0.3])))
    assert fit.parameters[:, 0] == pytest.approx([0.0305, 0.3], abs=1e-4)
    assert fit.amplitude_std == pytest.approx(spectrum * np.sqrt(2 / 3000), rel=0.3)
    assert len(fit_tones(red.cumsum()).amplitudes) == 0


def test_a_year_of_tides_has_only_named_constituents(data):
    hours, metres = pd.read_csv(data / "tones" / "tide_can1998.csv").to_numpy().T
    named = pd.read_csv(data / "tones" / "tide_can1998_utide.csv")["f"].to_numpy()
    cycles_a_year = 8766 * np.abs(fit_tones(metres, t=hours).parameters - named).min(axis=1)
    assert np.sum(cycles_a_year < 1 / 3) >= 20
    assert np.sum(cycles_a_year >= 1 / 3) <= 5


@pytest.mark.parametrize(
    ("band", "message"), [((0.1, 0.7), "within 0.5, the Nyquist"), ((0.2, 0.2), "low < high")]
)
def test_a_bad_band_is_refused_with_its_bound(band, message):
    with pytest.raises(ValueError, match=message):
        fit_tones(NOISE, band=band)


@pytest.mark.filterwarnings("ignore:the frequency of atoms")  # a slow tone stands for the trend
@pytest.mark.filterwarnings(r"ignore:atoms \[0\] merge")  # and with the constant
def test_months_are_no_reason_to_seek_days_and_a_trend_hides_no_year():
    months = np.arange(144)
    y = months / 100 + 0.15 * np.sin(np.pi * months / 6) + np.resize(NOISE, 144)[::-1]
    fit = fit_tones(y, t=pd.date_range("1949", periods=144, freq="MS"))
    assert fit.band[1] == pytest.approx(1 / 60.9, rel=0.01)
    assert np.any(np.abs(fit.to_frame()["period"] - 365.25) < 5)


def test_times_in_single_precision_hide_no_tone():
    t = (50_000 + NIGHTS).astype(np.float32)
    fit = fit_tones(np.sin(0.3 * t.astype(float)) + NOISE, 1, t=t, band=(0, 200))
    assert fit.parameters[0, 0] == pytest.approx(0.15 / np.pi, abs=1e-5)
    t = np.arange(160_000) / 8000
    y = np.sin(2 * np.pi * 50 * t) + 0.01 * np.sin(2 * np.pi * 3050 * t)
    assert fit_tones(y, t=t.astype(np.float32)).parameters[:, 0] == pytest.approx([50, 3050])


def test_a_swelling_tone_in_red_noise_stays_one_tone():
    t, noise = np.arange(720), np.random.default_rng(3).standard_normal(720)
    y = (1 + t / 720) * np.cos(2 * np.pi * t / 24) + signal.lfilter([0.1], [1, -0.95], noise)
    assert np.abs(fit_tones(y).amplitudes).max() == pytest.approx(1.5, abs=0.2)


def test_a_mark_for_no_data_is_named():
    y = np.cos(np.arange(500) / 2) + np.resize(NOISE, 500)
    y[77] = -999
    with pytest.warns(RuntimeWarning, match="above all -999"):
        fit_tones(y)


@pytest.mark.filterwarnings("ignore:the frequency .* fits nearly as well")
def test_tones_that_share_a_harmonic_are_named():
    t = np.arange(400)
    y = np.cos(2 * np.pi * np.outer(t, 0.0313 * np.array([2, 4, 3, 6, 9]))) @ [3, 1, 2, 1, 1]
    with pytest.warns(RuntimeWarning, match="share a harmonic"):
        fit_tones(y + 0.02 * np.random.default_rng(0).standard_normal(400), 2, harmonics=3)
