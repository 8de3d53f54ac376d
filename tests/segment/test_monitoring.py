"""Seasons, counts, coarse sensors, unlike channels and noise that grows."""

import numpy as np
import pandas as pd
import pytest

from lrgreedy import fit_tones, segment

NOISE = np.random.default_rng(0).standard_normal(1000)
WEEKS = np.resize([100.0, 100, 100, 100, 100, 30, 25], 364)
DROP = np.where(np.arange(364) < 200, 1, 0.75)


@pytest.mark.parametrize("multiplies", [True, False])
@pytest.mark.parametrize("period", ["auto", 7, pd.Timedelta("7D"), np.timedelta64(1, "W")])
def test_a_season_hides_no_drop(period, multiplies):
    clean = WEEKS * DROP if multiplies else WEEKS + 100 * DROP
    y = pd.Series(clean + NOISE[:364], pd.date_range("2024-01-01", periods=364))
    found = segment(y.drop(y.index[50:53]), period=period)
    assert (list(found.times), found.period) == ([y.index[200]], 7)
    assert found.fitted == pytest.approx(np.delete(clean, range(50, 53)), abs=1.5)
    assert found.noise_std == pytest.approx(1, abs=0.25)
    assert len(found.plot().axes[0].lines) == 4


@pytest.mark.parametrize("multiplies", [False, True])
def test_a_large_step_does_not_leak_into_a_season_of_few_cycles(multiplies):
    wave, level = np.sin(np.pi * np.arange(200) / 20), np.repeat([30, 60], [90, 110])
    clean = level * (1 + wave / 10) if multiplies else level + 3 * wave
    found = segment(clean + 0.01 * NOISE[:200], period=40)
    assert list(found.changes) == [90]
    assert found.fitted == pytest.approx(clean, abs=0.05)


@pytest.mark.parametrize(("step", "period"), [("MS", 12), ("QS", 4)])
def test_a_year_of_months_or_quarters_is_a_whole_period_that_can_be_passed_back(step, period):
    y = 10 * np.sin(2 * np.pi * np.arange(72) / period + 1) + NOISE[:72]
    y = pd.Series(y, pd.date_range("1973", periods=72, freq=step))
    found = segment(y)
    assert found.period == period
    assert segment(y, period=found.period).fitted == pytest.approx(found.fitted)


def test_a_score_of_yearly_values_can_have_three_changes():
    y = np.r_[36 - 2 * np.arange(8), 42 + 23 * np.arange(4), [122, 116, 110], 77 - 4 * np.arange(6)]
    assert list(segment(y + 0.8 * NOISE[:21]).changes) == [8, 12, 15]


def test_a_season_without_dates_is_found_but_a_square_wave_is_changes():
    t = np.arange(1000)
    found = segment(5 * np.sin(2 * np.pi * t / 24) + 2 * (t >= 600) + 0.3 * NOISE)
    assert (list(found.changes), found.period) == ([600], 24)
    found = segment(t // 50 % 2 + 0.01 * NOISE)
    assert (len(found.changes), found.period) == (19, None)


@pytest.mark.parametrize("period", [1, 183, np.timedelta64(1, "h")])
def test_a_period_that_cannot_be_resolved_is_refused_with_the_bound(period):
    with pytest.raises(ValueError, match="from 2 samples to half the series, 182"):
        segment(WEEKS, t=np.datetime64("2024-01-01") + np.arange(364), period=period)


@pytest.mark.parametrize("change", [np.asarray, np.sqrt, np.log1p])
def test_low_counts_have_their_changes_and_no_others(change):
    rng = np.random.default_rng(1)
    assert [len(segment(change(rng.poisson(rate, 900))).changes) for rate in (0.1, 0.3, 1)] == [
        0
    ] * 3
    found = segment(change(rng.poisson(np.repeat([0.5, 0.08], 600))))
    assert found.changes == pytest.approx([600], abs=30)
    assert len(found.outliers) < 20


def test_a_coarse_sensor_with_jitter_is_steady():
    found = segment(np.round(32 + 0.35 * NOISE) + 0.002 * NOISE[::-1])
    assert (len(found.changes), len(found.outliers)) == (0, 0)


def test_louder_noise_is_a_change_only_if_asked():
    y = NOISE * np.repeat([1, 4], [800, 200])
    assert len(segment(y).changes) == 0
    found = segment(y, spread=True)
    assert found.changes == pytest.approx([800], abs=10)
    assert list(found.to_frame()["noise_std"]) == pytest.approx([1, 4], rel=0.15)


def test_each_kind_of_channel_keeps_its_own_noise():
    step, others = np.arange(1000) >= 300, np.random.default_rng(2).standard_normal((1000, 3))
    y = np.c_[NOISE.cumsum(), others + 4 * step[:, None], step, step]
    assert list(segment(y).changes) == [300]


def test_an_outlier_is_marked_in_its_own_channel_only():
    y = NOISE.reshape(-1, 2).copy()
    y[40, 1] = np.finfo(float).min
    found = segment(y)
    assert (len(found.changes), 40 in found.outliers) == (0, True)
    y[40, 1] = 30
    assert [40 in axes.lines[1].get_xdata() for axes in segment(y).plot().axes] == [False, True]


def test_the_command_takes_a_period(command):
    days = pd.date_range("2024-01-01", periods=364)
    pd.DataFrame({"day": days, "y": WEEKS * DROP + NOISE[:364]}).to_csv("t.csv", index=False)
    found = command("segment t.csv --column y --time day --period 7D")[0]
    assert (found["changes"], found["period"]) == ([200], 7)
    assert (
        command("segment t.csv --column y --period none --noise independent")[0]["period"] is None
    )


@pytest.mark.parametrize("fit", [segment, fit_tones])
def test_na_in_a_list_is_a_gap_and_a_figure_is_no_axes(fit):
    found = fit([*NOISE[:30], pd.NA, *NOISE[31:60]])
    assert found.fitted == pytest.approx(np.full(60, np.delete(NOISE[:60], 30).mean()))
    with pytest.raises(TypeError, match="ax must be Matplotlib axes, got Figure"):
        found.plot(found.plot())
