"""Dates as people write them, new rows read as the fitted ones were, and quirks of file readers."""

import datetime
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xlsxwriter

STEP = np.repeat([0, 5], 24) + 0.3 * np.random.default_rng(0).standard_normal(48)
MONTHS, DAYS = (pd.date_range("2019-03-01", periods=48, freq=each) for each in ("MS", "D"))
OLD = pd.date_range("1966-01-28", periods=48, freq="30D")
FINE = pd.date_range("2024-01-01", periods=48, freq="100us")


def change_in(command, times, *flags):
    pd.DataFrame({"t": times, "y": STEP}).to_csv("t.csv", index=False)
    found, said = command("segment t.csv --column y --time t", *flags)
    return pd.Timestamp(found["times"][0]) if found else said


@pytest.mark.parametrize(
    ("times", "form"),
    [
        *((MONTHS, form) for form in ("%Y%m", "%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%b %Y", "%Y/%m")),
        *((DAYS, form) for form in ("%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%Y%m%d", "%d.%m.%y")),
        (OLD, "%m/%d/%y"),
        (FINE, "%Y-%m-%d %H:%M:%S.%f"),
    ],
)
def test_a_column_of_times_settles_its_own_format(command, times, form):
    assert change_in(command, times.strftime(form)) == times[24]


def test_quarters_are_their_first_days(command):
    quarters = pd.period_range("2010Q1", periods=48, freq="Q")
    assert change_in(command, quarters.strftime("%Y-Q%q")) == pd.Timestamp("2016-01-01")


def test_dates_in_doubt_are_refused_until_a_flag_settles_them(command):
    times = np.repeat(["1/2/2020", "1/3/2020", "1/4/2020", "1/5/2020"], 12)
    assert "--time-format" in change_in(command, times, "-k", "1")
    assert change_in(command, times, "-k", "1", "--time-format", "%d/%m/%Y").month == 4
    assert "%Y" in change_in(command, times, "--time-format", "%Y")


def test_new_rows_are_read_as_the_fitted_ones_were(command):
    rows = [
        f"{day:%m/%d/%Y};{1000 + 7 * (i % 5)},5;{i + 7 * (i % 5)}\n" for i, day in enumerate(DAYS)
    ]
    with Path("old.csv").open("w") as old, Path("new.csv").open("w") as new:
        old.write("day;area;y\n" + "".join(rows))
        new.write("day;area;predicted_y\n03/02/2019;1.200;0\n03/04/2019;1.100;0\n")
    command("fit old.csv --target y --include day -k 2 --predict new.csv -o out.csv")
    assert list(pd.read_csv("out.csv")["predicted_y.1"]) == pytest.approx([200.5, 102.5])


@pytest.mark.parametrize("index", [pd.RangeIndex(1900, 1948), MONTHS.to_period()])
def test_an_index_in_parquet_can_be_the_time(command, index):
    pd.DataFrame({"y": STEP}, index.rename("t")).to_parquet("t.parquet")
    assert command("segment t.parquet --column y --time t")[0]["times"][0] in {1924, "2021-03-01"}


def test_negative_days_in_a_workbook_keep_their_values(command):
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["t", "y"])
        sheet.write_column(
            1, 0, range(-4800, 0, 100), book.add_format({"num_format": "yyyy-mm-dd"})
        )
        sheet.write_column(1, 1, STEP)
    expected = datetime.date(1899, 12, 30) - datetime.timedelta(2400)
    assert command("segment t.xlsx --column y --time t")[0]["times"] == [str(expected)]


def test_netcdf_bytes_may_be_unsigned_and_its_default_fill_is_a_gap(command):
    np.save("y.npy", [200.0, 0])
    with h5py.File("m.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file.create_dataset("A", data=np.int8([[-56, 0], [0, 1]])).attrs["_Unsigned"] = "true"
        file["B"] = np.float32([[1, 9.969209968386869e36], [0, 1]])
    assert command("solve m.nc:A y.npy -k 1")[0]["coef"] == pytest.approx([1])
    assert "NaN" in command("solve m.nc:B y.npy -k 1")[1]
