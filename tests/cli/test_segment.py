"""Change points from a table."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from lrgreedy._cli.commands import run


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).standard_normal((2, 90)).round(2)
    a, b = np.repeat([10, 20], [30, 60]) + noise[0], np.repeat([5, -5], [70, 20]) + noise[1]
    a[10] = np.nan
    return pd.DataFrame({"day": pd.date_range("2020-01-01", periods=90), "a": a, "b": b})


def test_a_dated_table_gives_dates_also_with_the_newest_row_first(table, capsys):
    table[::-1].to_csv("t.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    flags = "--column a b --time day --json --plot p.png"
    assert run(["segment", "t.csv", *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["changes"], found["times"]) == ([59, 19], ["2020-01-31", "2020-03-11"])
    assert found["pieces"][0]["a_level"] == pytest.approx(table["a"][:30].mean())
    assert Image.open("p.png").width > 500


def test_the_text_names_each_change_and_piece(table, capsys):
    table.to_parquet("t.parquet")
    assert run(["segment", "t.parquet", "--column", "a", "-k", "1", "--shape", "level"]) == 0
    assert "at 30 (95%: 30 to 30)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column c", "'c'"),
        ("--column a -k 500", "-k must be at most 88"),
        ("--column a --min-length 500", "--min-length must be at most 89"),
        ("--column b --time a", "line 12, column 2 (a): has no time"),
        ("--column note", "line 2, column 4 (note): 'ok' is no number"),
    ],
)
def test_bad_input_is_named(table, capsys, flags, message):
    table.assign(note="ok").to_csv("t.csv", index=False, float_format="%.2f")
    assert run(["segment", "t.csv", *flags.split()]) == 1
    assert message in capsys.readouterr().err
