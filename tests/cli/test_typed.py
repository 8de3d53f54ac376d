"""Workbooks, Parquet and HDF5 keep their types, and what people put around a table is left out."""

import datetime
import io
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from test_meaning import AMOUNTS, N, fit, frame  # noqa: F401 - the fixture

from lrgreedy._cli.commands import run
from lrgreedy._cli.files import read_array

# ruff: noqa: F811
RNG = np.random.default_rng(3)
AREA, AGE = RNG.uniform(10, 90, (2, N)).round(1)
HOUSES = [["area", "age", "y"], *np.c_[AREA, AGE, 3 * AREA - 2 * AGE].tolist()]
TRUE = pytest.approx({"area": 3, "age": -2})


def workbook(rows, change=lambda page: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("t.xlsx")
    return "t.xlsx"


def saved(table, file):
    (table.to_parquet if file.endswith("parquet") else table.to_excel)(file, index=False)
    return file


@pytest.mark.parametrize("flags", ["", "--decimal ,"])
@pytest.mark.parametrize("file", ["t.xlsx", "t.parquet"])
@pytest.mark.parametrize("rows", [40, 200])
def test_no_decimal_mark_applies_to_a_typed_number(fit, file, rows, flags):
    size, price = RNG.choice([1.125, 2.375, 4.875], rows), RNG.integers(1000, 9000, rows)
    text = [f"{p // 1000}.{p % 1000:03},50" for p in price]
    table = pd.DataFrame({"size": size, "price": text, "y": 800 * size + price + 0.25})
    found = fit(saved(table, file), f"-k 2 {flags}")[0]
    assert found["coef"] == pytest.approx({"size": 800, "price": 1})
    assert read_array(file)[:, 0].tolist() == size.tolist()


def test_a_typed_number_differs_from_a_text_that_looks_like_it(fit):
    assert read_array(workbook([[1.125], ["1.125"], ["1.234,5"]])).ravel().tolist() == [
        1.125,
        1125,
        1234.5,
    ]


@pytest.mark.parametrize("file", ["t.xlsx", "t.parquet"])
@pytest.mark.parametrize("unit", [datetime.timedelta(days=1), datetime.timedelta(seconds=10)])
def test_durations_are_days(fit, file, unit):
    counts = RNG.integers(1, 15, 200)
    rows = [["wait", "y"], *([int(n) * unit, int(n)] for n in counts)]
    file = workbook(rows) if "xlsx" in file else saved(pd.DataFrame(rows[1:], None, rows[0]), file)
    found, said = fit(file)
    assert found["coef"] == pytest.approx({"wait": datetime.timedelta(days=1) / unit})
    assert "wait (in days)" in said


@pytest.mark.parametrize("codes", [["01", "02", "03"], [10, 20, 30]])
def test_a_declared_category_is_a_factor_and_an_index_no_feature(fit, codes):
    zone = RNG.choice(codes, 200)
    table = pd.DataFrame({"zone": pd.Categorical(zone), "y": 40.0 * (zone == codes[1])})
    table.set_index(pd.Index(table.y + 0.5, name="key")).to_parquet("t.parquet")
    found, said = fit("t.parquet")
    assert found["coef"] == pytest.approx({f"zone={codes[1]}": 40})
    assert "--include key" in said
    assert fit("t.parquet", "-k 1 --include key")[0]["coef"] == pytest.approx({"key": 1})


@pytest.mark.parametrize("target", ["y", "area"])
def test_merged_cells_are_filled(fit, target):
    def merge(page):
        for cells in "A1:D1", "A2:A3", "B2:C2", "D2:D3", "A4:A33", "A34:A63":
            page.merge_cells(cells)

    rows = [["Houses"], ["site", "sizes", None, "y"], [None, "area", "age"]]
    rows += [["ew"[i >= 30], a, g, a + 9 * (i >= 30)] for i, (a, g, _) in enumerate(HOUSES[1:])]
    found, said = fit(workbook(rows, merge), f"-k 2 --target {target}")
    expected = {"site=w": 9, "area": 1} if target == "y" else {"site=w": -9, "y": 1}
    assert (found["coef"], "merged" in said) == (pytest.approx(expected), True)


def test_hidden_rows_and_columns_are_named(fit):
    def hide(page):
        page.row_dimensions[7].hidden = page.column_dimensions["B"].hidden = True

    found, said = fit(workbook(HOUSES, hide), "-k 2")
    assert (found["coef"], "hides row 7" in said, "hides column 2" in said) == (TRUE, True, True)


@pytest.mark.parametrize("writer", ["openpyxl", "xlsxwriter", "computed"])
def test_a_formula_without_a_value_is_named(fit, writer):
    rows = [HOUSES[0], *([*row[:2], f"=3*A{i}-2*B{i}"] for i, row in enumerate(HOUSES[1:], 2))]
    with xlsxwriter.Workbook("t.xlsx") as book:
        page = book.add_worksheet()
        for i, row in enumerate(rows):
            page.write_row(i, 0, row)
            if i and writer == "computed":
                page.write_formula(i, 2, row[2], None, HOUSES[i][2])
    found, said = fit(workbook(rows) if writer == "openpyxl" else "t.xlsx", "-k 2")
    if writer == "computed":
        assert (found["coef"], "formula" in said) == (TRUE, False)
    else:
        assert (found, "no formula was computed in cells C2, C3" in said) == (None, True)


def test_strict_workbooks_and_escapes(fit):
    with xlsxwriter.Workbook(plain := io.BytesIO()) as book:
        page = book.add_worksheet()
        for i, row in enumerate([["floor\r\narea", "age", "y"], *HOUSES[1:]]):
            page.write_row(i, 0, row)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile("t.xlsx", "w") as new:
        for name in old.namelist():
            usual = b"schemas.openxmlformats.org/spreadsheetml/2006"
            new.writestr(name, old.read(name).replace(usual, b"purl.oclc.org/ooxml/spreadsheetml"))
    assert fit("t.xlsx", "-k 2")[0]["coef"] == pytest.approx({"floor area": 3, "age": -2})


COLUMNS = np.array(HOUSES[1:])
BELOW = {
    "source": [[], ["Source: land registry"]],
    "notes": [["Notes"], ["All sums are net"]],
    "with a year": [[], ["Source", 2021]],
    "summary": [[n, *f(COLUMNS, axis=0)] for n, f in (("Average", np.mean), ("Min", np.min))],
    "extremes": [[], *([n, *f(COLUMNS, axis=0)] for n, f in (("Max", np.max), ("SD", np.std)))],
}


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("below", BELOW)
def test_notes_and_summaries_around_a_table_are_left_out(fit, below, as_text):
    rows = [["Houses"], *([f"No. {i}" if i else "name", *row] for i, row in enumerate(HOUSES))]
    rows[4] += [None] * 6 + ["check this"]
    rows += BELOW[below]
    table = pd.DataFrame(rows).to_csv(header=False, index=False) if as_text else workbook(rows)
    found, said = fit(table, "-k 2")
    assert (found["coef"], found["rows"]) == (TRUE, N)
    assert str(len(rows)) in said
    assert "taken for notes" in said


def test_a_last_row_of_somebody_named_max_is_data(fit):
    rows = [[f"P{i}", *row] for i, row in enumerate(HOUSES[1:-1])] + [["Max", *HOUSES[-1]]]
    assert fit(pd.DataFrame(rows, columns=["name", *HOUSES[0]]))[0]["rows"] == N


@pytest.mark.parametrize(
    "spell",
    [
        lambda v: f"({-v:,})" if v < 0 else f"{v:,}",
        lambda v: f"$  ({-v:,.2f})" if v < 0 else f" $  {v:,.2f} " if v else " $ -   ",
        lambda v: f"{v} \u20ac" if v else "- \u20ac",
        lambda v: f"{v // 10**5},{v // 1000 % 100:02},{v % 1000:03}" if v >= 10**5 else str(v),
    ],
)
def test_numbers_as_accounts_write_them(fit, spell):
    values = [0, -5, -1200, 0, 245_100, 1_234_567, *AMOUNTS.tolist()]
    assert fit(frame(list(map(spell, values)), values))[0]["coef"] == pytest.approx({"x": 2})
    assert read_array("t.csv")[:, 0].tolist() == values


def test_a_zipped_table(fit):
    text = pd.DataFrame(HOUSES[1:], columns=HOUSES[0]).to_csv(index=False)
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("houses.csv", text)
        archive.writestr("__MACOSX/._houses.csv", "x")
    assert fit("t.zip", "-k 2")[0]["coef"] == TRUE
    with zipfile.ZipFile("t.zip", "a") as archive:
        archive.writestr("about.txt", "x")
    assert "FILE:NAME: houses.csv, about.txt" in fit("t.zip")[1]
    assert np.allclose(read_array("t.zip:houses.csv"), COLUMNS)


def test_two_features_never_share_a_name(fit):
    table = pd.DataFrame({"site": list("AB") * 30, "site=B": AREA, "y": AGE})
    assert "would be named 'site=B'" in fit(table)[1]


def test_a_name_outside_the_code_page_is_escaped(fit, monkeypatch):
    fit(frame(AREA, AREA, "\u0394T"))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "cp1252"))
    assert run(["fit", "t.csv", "--target", "y", "-k", "1"]) == 0
    assert b"\\u0394T" in raw.getvalue()


@pytest.mark.parametrize("block", [0, 512, 2**14])
def test_whatever_h5py_reads_is_read(tmp_path, block):
    M, path = RNG.integers(1, 50, (200, 30)).astype(float), tmp_path / "m.dat"
    with h5py.File(path, "w", userblock_size=block) as file:
        file.create_dataset("filtered", data=M, scaleoffset=2)
        file["second"], file["soft"] = file["filtered"], h5py.SoftLink("/filtered")
        file.create_dataset("sparse", (200, 99), float, chunks=(200, 1))[:, :30] = M
        file["packed"] = np.r_[100 * (M - 3), [[-999] * 30]].astype("i2")
        file["packed"].attrs.update(scale_factor=0.01, add_offset=3, _FillValue=-999)
        file["outside"] = h5py.ExternalLink("other.h5", "/M")
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(99, 99))
    for name in "filtered", "second", "/soft", "sparse", "packed":
        np.testing.assert_allclose(read_array(f"{path}:{name}")[:200, :30], M)
    assert np.isnan(read_array(f"{path}:packed")[-1]).all()
    for name, cause in ("outside", "no numeric array named"), ("huge", "would need"):
        with pytest.raises(ValueError, match=cause):
            read_array(f"{path}:{name}")
