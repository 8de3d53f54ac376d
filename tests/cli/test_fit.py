"""A regression from a table, and the constraints on the command line."""

import numpy as np
import outside
import pandas as pd
import pytest
from PIL import Image

from lrgreedy._cli.commands import run


@pytest.fixture
def table(command):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((80, 3)), columns=["a", "b", "noise"])
    frame.insert(0, "customer_id", 1000 + np.arange(80))
    frame["name"] = [f"person {i}" for i in range(80)]
    frame["colour"] = rng.choice(["blue", "green", "None"], 80)
    frame["member"], frame["zone"] = rng.random(80) < 0.5, rng.integers(1, 4, 80)
    frame["y"] = 7 + 3 * frame.a - 2 * frame.b + 4 * (frame.colour == "green") + frame.member
    frame.to_csv("t.csv")
    return frame


@pytest.mark.parametrize(
    "style", [{}, {"sep": ";", "decimal": ",", "index": False, "encoding": "utf-16"}]
)
def test_a_table_as_it_comes(command, table, style):
    table.to_csv("t.csv", **style)
    fit, said = command("fit t.csv --target y --plot p.png")
    assert fit["coef"] == pytest.approx({"a": 3, "b": -2, "colour=green": 4, "member": 1})
    assert (fit["features"], fit["intercept"]) == (list(fit["coef"]), pytest.approx(7))
    assert "(customer_id): it identifies" in said
    assert "(name): its text identifies" in said
    assert Image.open("p.png").width > 500


def test_constraints(command, table):
    def features(flags):
        return command(f"fit t.csv --target y {flags}")[0]["features"]

    assert features("-k 2 --group-factors --exclude b") == ["a", "colour=blue", "colour=green"]
    assert features("-k 3 --factor zone --include zone") == ["a", "zone=2", "zone=3"]
    assert features("-k 2 --include customer_id") == ["customer_id", "a"]
    assert features("-k 2 --nonneg") == ["a", "colour=green"]
    assert command("fit t.csv --target y -k 2 --method best_subset --certify")[0]["certified"]


@pytest.mark.parametrize(
    ("cell", "flags", "message"),
    [
        (np.nan, "", "line 5, column 4 (b): the value is missing"),
        ("#DIV/0!", "", "--drop-missing"),
        ("oops", "--drop-missing", "line 5, column 4 (b): 'oops'"),
        (1.0, "--exclude nose", "did you mean 'noise'"),
        (1.0, "--target colour --loss squared", "the target must be numeric"),
        (1.0, "--method iolsr --certify", "takes no certify"),
        (1.0, "--ridge -1", "ridge must be"),
        (1.0, "--ridge some", "--ridge must be a number or auto"),
        (1.0, "-k 2 --criterion bic", "--criterion chooses the size"),
        (1.0, "--criterion bic --one-standard-error", "takes no --one-standard-error"),
        (1.0, "--time-limit -1 --method best_subset -k 1", "time_limit must be"),
    ],
)
def test_a_refusal_names_its_cause(command, table, cell, flags, message):
    table = table.astype({"b": object})
    table.loc[3, "b"] = cell
    table.to_csv("t.csv")
    fit, said = command(f"fit t.csv --target y {flags}")
    assert fit is None
    assert message in said


def test_published_subsets_from_the_files_as_they_are(command, data):
    def fit(name, flags):
        return command(f"fit {flags} --method best_subset", data / "regression" / name)[0]

    assert round(fit("Hitters.csv", "--target Salary --drop-missing -k 7")["rss"]) == 25906548
    assert fit("Credit.csv", "--target Balance -k 4")["features"] == [
        "Income",
        "Limit",
        "Cards",
        "Student=Yes",
    ]
    for k, rss in {3: 46.56844, 6: 43.77597, 8: 43.05842}.items():
        assert fit("prostate.csv", f"--target lpsa -k {k}")["rss"] == pytest.approx(rss)


def test_solve_offers_every_constraint(command):
    y = np.array([-5.0, 1, 3, 2.5])
    for name, array in {"M": np.eye(4), "y": y, "Y": np.c_[y, y], "mask": np.eye(4, 2)}.items():
        np.save(name, array)
    for flags, expected in {
        "y.npy --nonneg": {"support": [2]},
        "y.npy --groups 7,7,9,9 --exclude 1": {"support": [2, 3], "groups": [9]},
        "y.npy --include 1": {"support": [1]},
        "Y.npy --exclude mask.npy": {"support": [[2], [0]]},
        "y.npy --gram --energy 50": {"rss": pytest.approx(25)},
        "y.npy --method best_subset --certify --time-limit 9": {"certified": True},
    }.items():
        found = command(f"solve -k 1 M.npy {flags}")[0]
        assert {key: found[key] for key in expected} == expected


def test_the_default_is_a_proved_best_model(command, data):
    hitters = data / "regression" / "Hitters.csv"
    fit = command("fit --target Salary --drop-missing", hitters)[0]
    assert fit["certified"]
    assert [row["rss"] for row in fit["sizes"][1:11]] == pytest.approx(outside.HITTERS_BEST, abs=1)
    assert min(fit["sizes"], key=lambda row: row["criterion"])["features"] == fit["features"]
    assert fit["baselines"] == {"League": "A", "Division": "E", "NewLeague": "A"}
    for k, rss in enumerate(outside.HITTERS_BEST, 1):
        fit = command(f"fit --target Salary --drop-missing -k {k}", hitters)[0]
        assert (fit["certified"], fit["rss"]) == (True, pytest.approx(rss, abs=1))
    assert command("fit --target Salary --drop-missing --criterion bic", hitters)[0]["k"] == 6
    assert command("fit --target Balance", data / "regression" / "Credit.csv")[0]["certified"]


def test_runners_up_ridges_and_the_text(command, table, capsys):
    table.y += np.random.default_rng(1).standard_normal(len(table))
    table.to_csv("t.csv")
    fit = command("fit t.csv --target y -k 3 --best 4")[0]
    ranked = [fit["rss"], *(model["rss"] for model in fit["runners_up"])]
    assert (len(ranked), ranked, "sizes" in fit) == (4, sorted(ranked), False)
    shrunk = command("fit t.csv --target y -k 3 --ridge 0.5")[0]
    assert shrunk["objective"] > shrunk["rss"] > fit["rss"]
    assert command("fit t.csv --target y -k 3 --ridge auto")[0]["ridge"] < 0.5
    sizes = [
        command(f"fit t.csv --target y {flag}")[0]["k"] for flag in ("--one-standard-error", "")
    ]
    assert sizes[0] <= sizes[1]
    assert not run(
        ["fit", "t.csv", "--target", "y", "--best", "2", "--criterion", "ebic", "--plot", "p.png"]
    )
    text = capsys.readouterr().out
    for part in ("chosen by extended BIC", "baseline of colour is None", "Runners-up", "+a"):
        assert part in text


def test_bayes(command, table, capsys):
    table["y"] += np.random.default_rng(1).normal(0, 0.3, 80)
    table.to_csv("t.csv")
    fit = command("fit t.csv --target y --bayes --plot p.png --exclude zone --effort 2")[0]
    assert fit["features"] == ["a", "b", "colour=green", "member"]
    assert ("zone" in fit["probability"], fit["certified"]) == (False, False)
    assert fit["probability"]["noise"] < 0.3
    assert abs(fit["coef"]["a"] - 3) < 3 * fit["std"]["a"] < 0.2
    assert fit["noise_std"] == pytest.approx(0.3, rel=0.25)
    assert Image.open("p.png").width > 500
    assert run(["fit", "t.csv", "--target", "y", "--bayes", "--group-factors"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines if "colour=" in line] == ["1.00", "1.00"]


@pytest.mark.parametrize("flags", ["-k 2", "--method fols", "--nonneg", "--best 2", "--ridge 0"])
def test_bayes_refuses_what_it_cannot_honour(command, table, flags):
    fit, said = command(f"fit t.csv --target y --bayes {flags}")
    assert fit is None
    assert flags.split()[0].strip("-") in said.splitlines()[-1]
