"""Every cell of a table is used, or left out aloud, or the cause of an error."""

import itertools
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from lrgreedy._cli.commands import run
from lrgreedy._cli.files import read_array


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def read(folder):
    """The table as lists, and what was said."""

    def from_text(text, **options):
        (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            return read_array("t.csv", **options).tolist(), " ".join(str(w.message) for w in said)

    return from_text


def random_frame(rng):
    rows, width = int(rng.integers(8, 20)), int(rng.integers(1, 6))
    kinds = [
        lambda: rng.standard_normal(rows) * 10.0 ** rng.integers(-7, 7),
        lambda: rng.standard_normal(rows).round(3) * rng.choice([1, 100]),
        lambda: rng.integers(-3, 1000, rows),
        lambda: rng.integers(0, 3, rows).astype(float),
        lambda: rng.random(rows) < 0.5,
    ]
    frame = pd.DataFrame({c: kinds[rng.integers(len(kinds))]() for c in range(width)})
    if rng.random() < 0.6:
        frame.columns = ["\u00b5 level", "a,b", "x;y", "PK", "2nd \u20ac"][:width]
    change = rng.integers(4)
    if change == 1:
        frame = frame.drop(rng.choice(rows, 3, replace=False))
    if change == 2:
        frame = frame.sample(frac=0.8, random_state=rng.integers(99))
    if change == 3:
        frame.index = [f"row {letter}" for letter in "abcdefghijklmnopqrst"[:rows]]
    return frame


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("sep", "decimal"), list(itertools.product(",;\t| ", ".,")))
def test_what_pandas_writes_is_read_equal_or_refused_with_the_flag_that_settles_it(sep, decimal):
    outcomes = []
    for seed in range(200):
        rng = np.random.default_rng([seed, ord(sep), ord(decimal)])
        frame, index, header = random_frame(rng), seed % 2 == 0, seed % 4 < 2
        encoding = rng.choice(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
        )
        frame.to_csv(
            "t.csv", sep=sep, decimal=decimal, index=index, header=header, encoding=encoding
        )
        expected, vector = frame.to_numpy(float), frame.shape[1] == 1
        try:
            assert np.array_equal(read_array("t.csv", maybe_vector=vector), expected), seed
            outcomes.append(True)
        except ValueError as error:
            outcomes.append(
                re.search("--(header|index|decimal)", str(error)) is None and str(error)
            )
        assert np.array_equal(
            read_array(
                "t.csv",
                "." if frame.select_dtypes(float).empty else decimal,
                header=header,
                index=index,
            ),
            expected,
        ), seed
    assert set(outcomes) <= {True, False}
    assert np.mean(outcomes) > 0.7


BODY = "name,a,b\nalpha,1.5,2\nbeta,3,4\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Report,,\n" + BODY, "line 1: text above"),
        ("sep=,\n" + BODY, "column 1 of the table holds text"),
        (BODY.replace("alpha", "al;pha").replace("beta", "be;ta"), "column 1"),
        (BODY.replace("alpha", "al\tpha"), "column 1"),
        (BODY.replace("alpha", '"two\nlines"'), "column 1"),
        (BODY.replace("alpha", "% of all"), "column 1"),
        (BODY.replace("alpha", "Model 3 2020").replace("beta", "Model 4 2021"), "column 1"),
        (",a,b\n7,1.5,2\n3,3,4\n", "row labels.*--no-index"),
        ("Unnamed: 0,a,b\n7,1.5,2\n3,3,4\n", "row labels"),
        ('"a" "b"\n"7" 1.5 2\n"3" 3 4\n', "row labels"),
        ("day,a,b\n2024-01-31,1.5,2\n2024-02-01,3,4\n", "column 1"),
        ("1.5,2\n# 9,9\n3,4\n", "line 2: a comment"),
        ("PK,b\n1.5,2\n3,4\n", "^$"),
        ("\u20ac,b\n1.5,2\n3,4\n".encode("cp1252"), "^$"),
    ],
)
def test_what_is_left_out_is_said(read, text, said):
    table, message = read(text)
    assert table == [[1.5, 2], [3, 4]]
    assert re.search(said, message)


@pytest.mark.parametrize("words", ["True False", "TRUE FALSE", "WAHR FALSCH", "T F"])
def test_truth_values_are_ones_and_zeros(read, words):
    assert read("a;b\n2,5;{}\n1;{}\n".format(*words.split())) == ([[2.5, 1], [1, 0]], "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"a;b\n1,5;2\n{cell};3\n4;5\n", "line 3, column 1")
            for cell in ("#NV", "#\xa1DIV/0!", "#####")
        ),
        ("y\n1.5\n#WERT!\n2\n", "line 3, column 1"),
        ('y\n1.5\n""\n2\n', "line 3, column 1: the value is missing"),
        (",a,b\n0,1.5,2\n1,3,NaN\n", "line 3, column 3"),
        ("0,1,2\n5,7,9\n", "--header or --no-header"),
        ("0,1.5\n2,2.5\n3,0.5\n", "--index or --no-index"),
        ('a,b\n1,"2\n3,4\n', "line 2: a quotation mark"),
        (b"\x1f\x8b\x08\0", "compressed"),
    ],
)
def test_a_refusal_names_its_place_in_the_file(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_decimal_flag_keeps_quoted_cells_apart(read):
    assert read('"1,5","2,5"\n"3,5","4,5"\n', decimal=",")[0] == [[1.5, 2.5], [3.5, 4.5]]


@pytest.mark.parametrize("header", [False, True])
def test_the_other_file_settles_whether_a_row_is_a_header(header, capsys):
    frame = pd.DataFrame([[0, 1, 2], [4, 0, 1], [4, 7, 1], [1, 1, 5]])
    frame.to_csv("M.csv", index=False, header=header)
    np.save("y.npy", 2.0 * frame[1])
    assert run(["solve", "M.csv", "y.npy", "-k", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["coef"] == pytest.approx([2])
