"""`fit` takes a table to mean what its author meant, in every format, and says how."""

import bz2
import gzip
import io
import json
import re
import shlex
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from lrgreedy._cli import report
from lrgreedy._cli.commands import run
from lrgreedy._cli.files import read_array

# With NumPy 1.24, pandas warns when it writes a NaN.
pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in cast:RuntimeWarning")
N = 60


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Of a frame, a text or a file. Gives the JSON, or None on an error, and what was said."""
    monkeypatch.chdir(tmp_path)

    def ran(table, flags="-k 1", **style):
        if isinstance(table, pd.DataFrame):
            table = table.to_csv(**{"index": False, **style})
        if "\n" in table:
            (tmp_path / "t.csv").write_bytes(table.encode())
            table = "t.csv"
        status = run(["fit", table, "--target", "y", "--json", *shlex.split(flags)])
        output = capsys.readouterr()
        return None if status else json.loads(output.out), output.err

    return ran


def frame(cells, values, name="x"):
    other = np.random.default_rng(1).standard_normal(len(cells)).round(3)
    return pd.DataFrame({name: cells, "other": other, "y": 5 + 2 * np.asarray(values, float)})


AMOUNTS = np.random.default_rng(0).integers(-20, 3000, N)


@pytest.mark.parametrize(
    ("spell", "unit"),
    [
        (lambda v: f"{v}%", "%"),
        (lambda v: f"${v:,.2f}", "$"),
        (lambda v: f"(${-v})" if v < 0 else f"${v}", "$"),
        (lambda v: f"{v},00\xa0\u20ac", "\u20ac"),
        (lambda v: f"{v} kg", "kg"),
        (lambda v: f"{v}m\xb2", "m\xb2"),
        (lambda v: f"USD {v}", "USD"),
    ],
)
def test_numbers_with_one_unit_are_numbers(fit, spell, unit):
    table = frame(list(map(spell, AMOUNTS)), AMOUNTS).drop(columns="other").astype({"y": int})
    found, said = fit(table)
    assert found["coef"] == pytest.approx({"x": 2})
    assert f"x (in {unit})" in said


def test_mixed_units_and_codes_are_no_numbers(fit):
    values = np.arange(N) % 12
    assert (
        "mixes the units"
        in fit(frame([f"{v} {'kg' if v % 2 else 'g'}" for v in values], values))[1]
    )
    assert "'7p' is not a finite number" in fit(frame([*values[1:], "7p"], values))[1]
    shares = frame([f"{v}.50%" for v in values], values)
    assert fit(shares, sep=";", decimal=",")[0]["coef"] == pytest.approx({"x": 2})
    assert "factors: x (12 levels)" in fit(frame([f"Q{v}" for v in values], values))[1]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%dT06:00"])
def test_dates_are_days(fit, form):
    days = 7 * (np.arange(N) % 20)
    dates = pd.Timestamp("2021-01-04") + pd.to_timedelta(days, "D")
    found, said = fit(frame(dates.strftime(form), days))
    assert (found["coef"], "dates, as days" in said) == (pytest.approx({"x": 2}), True)
    assert (
        "either way round" in fit(frame([f"{1 + d % 5}/{1 + d % 9}/2020" for d in days], days))[1]
    )


@pytest.mark.parametrize(
    ("label", "summary"), [("Total", "sum"), ("", "sum"), ("Gesamt", "sum"), ("Average", "mean")]
)
def test_a_row_of_totals_is_left_out(fit, label, summary):
    table = frame(AMOUNTS, AMOUNTS).assign(id=np.arange(N) + 1)
    expected = fit(table)[0]
    last = table.agg(summary).to_frame().T.assign(id=label)
    found, said = fit(pd.concat([table, last]))
    assert (found["rows"], found["coef"]) == (N, pytest.approx(expected["coef"]))
    assert f"line {N + 2}: it sums up" in said


def test_subtotals_go_and_a_firm_called_total_stays(fit):
    table = frame(AMOUNTS, AMOUNTS).assign(firm=[f"firm {i}" for i in range(N)])
    halves = [table[:30], table[30:]]
    parts = [
        each for half in halves for each in (half, half.sum().to_frame().T.assign(firm="Subtotal"))
    ]
    assert fit(pd.concat(parts))[0]["rows"] == N
    table.loc[20, "firm"] = "Total"
    assert fit(table)[0]["rows"] == N


def test_a_point_that_may_mark_thousands_is_queried(fit):
    lots = np.abs(AMOUNTS)
    text = "x;y\n" + "".join(f"{lot:,};{lot // 4}\n" for lot in lots).replace(",", ".")
    assert "--decimal ," in fit(text)[1]
    assert fit(text, "-k 1 --decimal ,")[0]["coef"] == pytest.approx({"x": 0.25}, rel=0.01)


def test_levels_that_differ_in_case(fit):
    kinds = np.array(["gas", "oil", "oil", "Oil", "wood"])[np.arange(N) % 5]
    table = frame(kinds, np.char.lower(kinds) == "oil")
    assert fit(table)[0]["coef"] == pytest.approx({"x=oil": 2})
    assert "x (4 levels)" in fit(table, "-k 1 --factor x")[1]
    assert "x (3 levels)" in fit(frame(["AA", "Aa", "aa"] * 20, AMOUNTS))[1]


@pytest.mark.parametrize(
    "name", ["owner\u2019s bid", "a\u2013b", "in\xa0m", "a=b", "% fat", "# rooms"]
)
def test_names_keep_their_spelling_and_can_be_typed(fit, name):
    table = frame(AMOUNTS, AMOUNTS, name)
    assert fit(table)[0]["features"] == [name]
    for typed in name, name.translate(str.maketrans("\u2019\u2013\xa0", "'- ")):
        assert fit(table, f"-k 1 --exclude {shlex.quote(typed)}")[0]["features"] == ["other"]
    for flag in "--include", "--exclude", "--factor":
        assert "no column named" in fit(table, f"-k 1 {flag} absent")[1]


def test_control_characters_never_reach_the_terminal(fit, capsys):
    name = "a\x1b[31m\x9b\u202eb"
    assert fit(frame(AMOUNTS, AMOUNTS, name))[0]["features"] == [name]
    for flags in ["-k", "1"], ["--bayes"], ["--exclude", name + "c"]:
        run(["fit", "t.csv", "--target", "y", *flags])
        assert not set("\x1b\x9b\u202e") & set("".join(capsys.readouterr()))


@pytest.mark.parametrize(
    "cells",
    [
        [f"person {i}" for i in range(N)],
        [f"2020-01-01 {i // 10}:{i % 10}0" for i in range(N)],
        [*range(N - 1), "many"],
        ["EU", "NA", "APAC"] * 20,
        ["rare", *[""] * (N - 1)],
    ],
)
def test_advice_works_when_it_is_followed(fit, cells):
    table = frame(cells, AMOUNTS, "it's x")
    said = fit(table)[1]
    advice = re.findall(r"--(?:factor|include|exclude) '.*? x'", said)
    assert advice
    for flags in advice:
        assert fit(table, flags)[0]["rows"] == N


def test_gaps_are_counted_by_column(fit):
    table = frame(AMOUNTS, AMOUNTS).assign(pool=["good", "fair", *[None] * (N - 2)])
    table.loc[0, "other"] = None
    for flags in "-k 1", "-k 1 --drop-missing":
        assert "pool (58), other (1)" in fit(table, flags)[1]


def mixed(rows):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.arange(rows), "a": rng.standard_normal(rows)})
    table["count"], table["member"] = rng.integers(0, 9, rows), rng.random(rows) < 0.5
    table["kind"], table["zip"] = (
        rng.choice(["gas", "oil, crude"], rows),
        rng.choice(["01", "02"], rows),
    )
    table["day"] = pd.Timestamp("2021-01-04") + pd.to_timedelta(rng.integers(0, 15, rows), "D")
    table["y"] = table.a + table.member + (table.kind == "gas") + rng.standard_normal(rows)
    table.loc[rows // 2, "a"] = np.nan
    return table


@pytest.mark.parametrize("rows", [40, 300])
def test_every_format_gives_the_result_of_the_csv(fit, tmp_path, monkeypatch, rows):
    table, flags = mixed(rows), "-k 6 --drop-missing --factor zip"
    expected = fit(table, flags)[0]
    data = (tmp_path / "t.csv").read_bytes()
    with pd.ExcelWriter("t.xlsx") as book:
        table.to_excel(book, sheet_name="houses", index=False, startrow=2, startcol=1)
        table[:9].to_excel(book, sheet_name="few")
    table.to_parquet("t.parquet")
    (tmp_path / "t.gz").write_bytes(gzip.compress(data))
    (tmp_path / "t.bz2").write_bytes(bz2.compress(data))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    for file in "t.xlsx", "t.xlsx:houses", "t.parquet", "t.gz", "t.bz2", "-":
        found = fit(file, flags)[0]
        assert (found["coef"], found["rows"]) == (pytest.approx(expected["coef"]), rows - 1), file
    assert "it has houses, few" in fit("t.xlsx:absent")[1]


def test_what_unpacks_past_the_limit_is_refused(fit, tmp_path, monkeypatch):
    monkeypatch.setattr("lrgreedy._cli.files.unpacking.total_memory", lambda: 10**7)
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"0,0\n" * 10**7)[:-9])  # its end is never seen
    with zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 10**6)
    pd.DataFrame({"x": np.zeros(10**6), "y": 0}).to_parquet("t.parquet")
    for file in "t.gz", "t.xlsx", "t.parquet":
        assert "too large once it is unpacked" in fit(file)[1]


CHANGES = {
    "none": lambda line, sep: line,
    "blank": lambda line, sep: "\n" + line,
    "comment": lambda line, sep: "# a remark\n" + line,
    "short": lambda line, sep: line.rpartition(sep)[0],
    "long": lambda line, sep: line + sep + "7",
    "word": lambda line, sep: line.rpartition(sep)[0] + sep + "oops",
    "infinite": lambda line, sep: line.rpartition(sep)[0] + sep + "inf",
    "gap": lambda line, sep: line.rpartition(sep)[0] + sep + "#N/A",
    "minus": lambda line, sep: line.rpartition(sep)[0] + sep + "\u22121",
    "empty": lambda line, sep: sep * line.count(sep) + "\n" + line,
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}])
@pytest.mark.parametrize("change", CHANGES)
def test_pandas_reads_the_middle_as_python_would(fit, monkeypatch, style, change):
    def outcomes():
        found = []
        for table in mixed(700), mixed(700).dropna()[["id", "a", "count", "y"]]:
            lines = table.to_csv(index=False, na_rep="NA", **style).splitlines()
            lines[333] = CHANGES[change](lines[333], style.get("sep", ","))
            found.append(
                fit("\n".join(["A title", *lines, ""]), "-k 3 --drop-missing --factor count")
            )
        try:
            return found, read_array("t.csv").tolist()
        except ValueError as error:
            return found, str(error)

    expected, calls, read_csv = outcomes(), [], pd.read_csv
    monkeypatch.setattr("lrgreedy._cli.files.bulk._LEAST_BYTES", 0)
    monkeypatch.setattr(pd, "read_csv", lambda *a, **k: calls.append(1) or read_csv(*a, **k))
    assert outcomes() == expected
    assert calls or change == "comment"


def test_solve_uses_names_and_takes_joint_and_weights(fit, capsys):
    M = np.random.default_rng(0).standard_normal((9, 3))
    pd.DataFrame(M, columns=["alpha", "beta", "gamma"]).assign(kind="x").iloc[:, ::-1].to_csv(
        "M.csv"
    )
    Y = np.outer(M[:, 0], [2, 3])
    Y[0] = 99
    np.save("Y.npy", Y)
    np.savetxt("w.txt", np.arange(9) > 0, "%d")
    line = ["solve", "M.csv", "Y.npy", "-k", "1", "--joint", "--weights", "w.txt"]
    assert run(line) == 0
    assert re.search(r"2 +alpha +2 +3\n", capsys.readouterr().out)
    assert run([*line, "--exclude", "alpha,beta", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["names"] == [["gamma"], ["gamma"]]
    assert run([*line, "--exclude", "alpah"]) == 1
    assert "did you mean 'alpha'" in capsys.readouterr().err


def test_the_plot_shows_an_rss_of_0_and_both_parts_of_a_coefficient(fit, monkeypatch):
    figures, new_figure = [], report.new_figure
    monkeypatch.setattr(
        report, "new_figure", lambda *s: figures.append(new_figure(*s)) or figures[0]
    )
    np.savez("p.npz", M=np.eye(3), y=[0, -2 + 1j, 1])
    assert run(["solve", "p.npz:M", "p.npz:y", "-k", "2", "--plot", "p.png"]) == 0
    left, right = figures[0].axes
    assert [line.get_ydata().tolist() for line in left.lines[1:]] == [[-2, 1], [1, 0]]
    assert (right.lines[0].get_ydata().tolist(), right.get_ylim()[0]) == ([1, 0], 0)


def test_old_matlab_files_are_read_or_named(fit, tmp_path):
    scipy.io.savemat("p.mat", {"note": "text", "M": np.eye(2) * 1j}, format="4")
    assert read_array("p.mat").tolist() == [[1j, 0], [0, 1j]]
    (tmp_path / "cut.mat").write_bytes((tmp_path / "p.mat").read_bytes()[:-5])
    (tmp_path / "text.mat").write_text("# Created by Octave 8.2\n# name: M\n")
    for file, message in ("cut.mat", "truncated"), ("text.mat", "save -v7"):
        with pytest.raises(ValueError, match=message):
            read_array(file)


@pytest.mark.parametrize("sep", ",\t")
def test_a_number_within_a_label_is_no_column(fit, sep):
    labels = {name: [f"{name} {i}" for i in range(N)] for name in ("street", "owner", "house")}
    found, said = fit(frame(AMOUNTS, AMOUNTS).drop(columns="other").assign(**labels), sep=sep)
    assert (found["coef"], "numbers: x\n" in said) == (pytest.approx({"x": 2}), True)
