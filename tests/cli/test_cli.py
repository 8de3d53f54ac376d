import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from problems import psnr, sparse_problem

import lrgreedy
from lrgreedy._cli.commands import run


@pytest.fixture(autouse=True)
def problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    M, y, x = sparse_problem(0, 20, 40, 3)
    np.save("M.npy", M)
    np.savetxt("y.csv", y[None], delimiter=",")
    return M, y, x


def test_solve_prints_writes_and_plots(problem):
    arguments = [
        "solve",
        "M.npy",
        "y.csv",
        "--eps",
        "1e-12",
        "--json",
        "-o",
        "x.npy",
        "--plot",
        "x.png",
    ]
    report = json.loads(subprocess.check_output([sys.executable, "-m", "lrgreedy", *arguments]))
    x = problem[2]
    assert report["support"] == np.flatnonzero(x).tolist()
    assert np.allclose(report["coef"], x[x != 0])
    assert (report["rss"] < 1e-12, report["stop_reason"]) == (True, "eps")
    assert np.allclose(np.load("x.npy"), x)
    assert np.ptp(np.asarray(Image.open("x.png"))) > 0


def test_several_complex_signals_as_json(problem, capsys):
    np.save("Y.npy", np.column_stack([2j * problem[0][:, 5], np.zeros(20)]))
    assert run(["solve", "M.npy", "Y.npy", "-k", "2", "--json", "--plot", "x.png"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["support"] == [[5], []]
    assert np.allclose(report["coef"][0], [[0, 2]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve M.npy y.csv", "-k, --eps and --rtol"),
        ("solve M.npy y.csv -k -1", "k must be"),
        ("solve M.npy y.csv -k two", "two"),
        ("solve M.npy y.csv --eps 1 --method olsr", "needs -k"),
        ("solve M.npy absent.csv -k 1", "absent.csv: No such file"),
        ("solve . y.csv -k 1", "directory"),
        ("solve y.csv M.npy -k 1", "y has 20 rows"),
        ("solve absent absent -k 1 -o no/x.npy", "no/x.npy: cannot be written"),
        ("solve absent absent -k 1 -o x.txt", "must end in"),
        ("reconstruct M.npy", "--output"),
        ("", "Missing command"),
    ],
)
def test_an_error_is_one_line(arguments, message, capsys):
    assert run(arguments.split()) != 0
    output = capsys.readouterr()
    assert message in output.err
    assert (output.err.count("\n"), output.out) == (1, "")


def test_reconstruct_finds_the_coils_and_names_its_own_flags(capsys):
    image, mask = lrgreedy.datasets.shepp_logan(32), lrgreedy.datasets.radial_mask(32, 16)
    np.save(
        "k.npy",
        np.fft.fft2(np.multiply.outer([0.5, 0.5j, -0.5, 0.5], image), norm="ortho"),
    )
    np.savetxt("mask.txt", mask, fmt="%d")
    assert (
        run(["reconstruct", "k.npy", "--mask", "mask.txt", "--coil-axis", "0", "-o", "x.npy"]) == 1
    )
    assert "--uncentered" in capsys.readouterr().err
    np.save("k.npy", np.load("k.npy") * mask)
    assert run(["reconstruct", "k.npy", "--uncentered", "-o", "x.npy"]) == 0
    assert psnr(np.load("x.npy"), image) > 150


@pytest.mark.skipif(shutil.which("bart") is None, reason="needs BART")
def test_bart_reads_what_we_write_and_we_read_what_it_wrote():
    def bart(arguments):
        return subprocess.check_output(["bart", *arguments.split()], text=True)

    for step in (
        "phantom -k -s 4 -x 32 square",
        "resize -c 1 24 square k",
        "fft -i -u 3 k coils",
        "rss 8 coils rss",
    ):
        bart(step)
    assert run(["reconstruct", "k.cfl", "-o", "ours.cfl"]) == 0
    assert float(bart("nrmse rss ours")) < 1e-5


def test_demo(capsys):
    assert run(["demo", "--size", "48"]) == 0
    assert "IOLSR" in capsys.readouterr().out
    assert Image.open("phantom.png").width > 1000


@pytest.mark.parametrize(
    ("missing", "code", "extra"),
    [
        ("sklearn", "import lrgreedy.sklearn", "sklearn"),
        ("dask", "import lrgreedy; lrgreedy.dask", "dask"),
        ("click", "from lrgreedy.__main__ import main; main()", "cli"),
    ],
)
def test_a_missing_extra_gives_the_command(python, missing, code, extra):
    program = f"sys.modules[{missing!r}] = None\ntry: {code}\nexcept BaseException as e: print(e)"
    assert f"pip install '.[{extra}]'" in python(program)
