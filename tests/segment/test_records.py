"""`segment` on data as they come, and its result."""

import datetime
import pickle

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from lrgreedy import segment

Y = np.repeat([0.0, 6.0, 2.0], [40, 30, 50]) + 0.5 * np.random.default_rng(0).standard_normal(120)
DAYS = pd.date_range("2021-03-01", periods=120)


@pytest.mark.parametrize(
    "y", [Y + 1e12, 1e-200 * Y, 1e200 * Y, -Y, (Y + 1e4).astype("f4"), np.rint(9 * Y).astype("i1")]
)
def test_offsets_units_and_dtypes_do_not_change_the_answer(y):
    found = segment(y)
    assert (list(found.changes), found.shape) == ([40, 70], "level")
    assert found.fitted[45] == pytest.approx(y[40:70].astype(float).mean())


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Europe/Paris"),
        DAYS - DAYS[0],
        pd.Index(1.7e9 + 0.25 * np.arange(120)),
        pd.RangeIndex(1900, 2020),
    ],
)
def test_an_index_serves_as_the_times(index):
    found = segment(pd.Series(Y, index))
    assert list(found.times) == list(index[[40, 70]])
    assert list(found.to_frame()["end"]) == list(index[[39, 69, 119]])


@pytest.mark.parametrize(
    "t", [DAYS.date, DAYS.astype(str), DAYS.to_series(), DAYS.to_period(), DAYS.to_pydatetime()]
)
def test_dates_come_in_any_form_and_slopes_are_by_the_day(t):
    found = segment(Y + 3 * np.arange(120), t=t)
    assert found.times[0] == np.datetime64(datetime.date(2021, 4, 10))
    assert found.to_frame()["slope"].to_numpy() == pytest.approx(3, abs=0.05)


def test_unsorted_and_repeated_times_are_put_in_order():
    t, order = np.arange(120) // 2, np.random.default_rng(1).permutation(120)
    found = segment(Y[order], t=t[order])
    assert list(found.times) == list(t[order][found.changes]) == [20, 35]
    assert found.fitted == pytest.approx(segment(Y).fitted[order])
    assert list(found.to_frame()["samples"]) == [40, 30, 50]


def test_gaps_are_filled_and_outliers_are_set_aside():
    y = Y.copy()
    y[[0, 10, 38, 39, 40]], y[[20, 90, 91, 119]] = np.nan, [50, -999, -999, 1e30]
    for given in y, np.ma.masked_invalid(y), pd.Series(y).astype("Float64"):
        found = segment(given)
        assert (list(found.changes), list(found.outliers)) == ([41, 70], [20, 90, 91, 119])
        assert list(found.intervals[0]) == [38, 41]
        assert found.fitted[[0, 91]] == pytest.approx([0, 2], abs=0.3)
        assert found.noise_std == pytest.approx(0.5, rel=0.2)
    assert not len(segment(y, outliers=False).outliers)


def test_a_run_of_fill_values_is_a_piece_and_hides_no_other():
    y = np.r_[Y, np.full(9, 9.97e36), Y].astype("f4")
    assert list(segment(y).changes) == [40, 70, 120, 129, 169, 199]


def test_channels_count_in_units_of_their_own_noise():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"a": 1e-3 * Y, "b": 1e6 * rng.standard_normal(120), "c": 7.0})
    frame.loc[5:9, "a"] = frame.loc[100, "b"] = np.nan
    found = segment(frame)
    assert list(found.changes) == [40, 70]
    assert found.noise_std == pytest.approx([5e-4, 1e6, 0], rel=0.2)
    assert list(found.to_frame()["c_level"]) == [7, 7, 7]


def test_weights_discount_noisy_samples():
    deviations = np.where(np.arange(120) % 30 < 8, 20, 0.1)
    y = Y + deviations * np.random.default_rng(3).standard_normal(120)
    found = segment(y, weights=1 / (deviations**2 + 0.25))
    assert (list(found.changes), len(found.outliers)) == ([40, 70], 0)


@pytest.mark.parametrize("shape", ["auto", "level", "line", "bend"])
@pytest.mark.parametrize("y", [[3.0], [1, 9], [1, 9, 2], [np.nan, 4, np.nan], np.full(3000, 0.1)])
def test_a_constant_or_very_short_series_has_no_change(y, shape):
    found = segment(y, shape=shape)
    assert found.intervals.shape == (0, 2)
    assert np.isfinite(found.fitted).all()
    assert len(found.to_frame()) == 1


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("n", [60, 50_000])
def test_exact_data_get_their_own_changes_and_no_more(n, dtype):
    t = np.arange(n)
    assert not len(segment((0.1 * t).astype(dtype)).changes)
    steps = (0.1 + (t >= n // 3)).astype(dtype)
    assert list(segment(steps).changes) == list(segment(steps, 4).changes) == [n // 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 120}, "k must be at most 119"),
        ({"k": 12, "min_length": 10}, "k must be at most 11"),
        ({"k": 119, "shape": "bend"}, "k must be at most 118"),
        ({"min_length": 121}, "min_length must be at most 120"),
        ({"min_length": 0}, "min_length must be an integer of at least 1"),
        ({"penalty": -1}, "penalty must be"),
        ({"shape": "step"}, "shape must be one of"),
        ({"t": np.arange(5)}, "y has 120 samples"),
        ({"t": DAYS.where(DAYS[7] != DAYS)}, "no time in row 7"),
        ({"weights": -np.ones(120)}, "must not be negative"),
        ({"weights": np.zeros(120)}, "no sample"),
        ({"y": [1, np.inf, 2]}, "first at index 1"),
        ({"y": pd.Series([1.0, 2, 3], [0, 1, 0])}, "row 2"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        segment(**{"y": Y, **options})


@pytest.mark.parametrize("shape", ["auto", "level", "line", "bend"])
def test_the_largest_k_that_min_length_allows_is_met(shape):
    assert list(segment(Y, 11, shape=shape, min_length=10).changes) == list(range(10, 120, 10))


def test_the_result_is_immutable_and_can_be_stored_and_drawn():
    mpl.use("agg")
    y = pd.Series(Y.copy(), DAYS)
    found = pickle.loads(pickle.dumps(segment(y)))
    assert np.array_equal(y, Y)
    assert not found.fitted.flags.writeable
    assert repr(found).startswith("Segmentation(2 changes at [40 70], shape='level'")
    figure = found.plot()
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), Y)
    mpl.pyplot.close(figure)


def test_channels_of_one_name_each_have_their_columns():
    found = segment(pd.DataFrame(np.c_[Y, 100 + Y, -Y], columns=["v", "v", "v.1"]))
    levels = found.to_frame().iloc[1, 3:]
    assert list(levels.index) == ["v_level", "v.1_level", "v.1.1_level"]
    assert levels.to_numpy() == pytest.approx([6, 106, -6], abs=0.2)


def test_the_rss_is_weighted_and_leaves_out_the_outliers_also_in_an_old_pickle():
    y, weights = np.where(np.arange(120) == 20, 50, Y), 1 + np.arange(120) % 3
    found = segment(y, weights=weights)
    assert found.rss == pytest.approx(np.delete(weights * (y - found.fitted) ** 2, 20).sum())
    old = object.__new__(type(found))
    old.__setstate__({name: v for name, v in found.__getstate__().items() if name != "rss"})
    assert old.rss == pytest.approx(found.rss)
