"""The code in the README, the docs, the docstrings and the examples runs, and is right."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from conftest import ROOT

import lrgreedy

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def shows(printed, block):
    """Whether the words and the digits of the block are a run of those that were printed.

    Three dots stand for the rest of a number that is rounding error.
    """
    pattern = re.escape(f" {' '.join(block.split())} ").replace(re.escape("..."), r"\S+")
    return re.search(pattern, f" {' '.join(printed.split())} ") is not None


@pytest.mark.parametrize("wrong", ["[ 7 31] 0.52", "[ 7 30] 0.53", "[ 7 30] 0.5"])
def test_a_wrong_digit_in_a_page_is_noticed(wrong):
    assert shows("first\n[ 7 30]  0.52\nlast", "[ 7 30] 0.52")
    assert not shows("first\n[ 7 30]  0.52\nlast", wrong)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or blocks(p, "console")], ids=lambda p: p.name
)
def test_code_in_a_page_runs(page, tmp_path):
    """The Python blocks are one program. Commands after `$ lrgreedy` may use the files it saves.

    Each block of text is something that they print.
    """
    code = "\n".join(blocks(page, "python"))
    commands = re.findall(r"^\$ (lrgreedy .*)", "".join(blocks(page, "console")), re.MULTILINE)
    printed = "".join(
        subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, text=True, stderr=subprocess.STDOUT
        )
        for arguments in (
            ["-W", "error::RuntimeWarning", "-c", code],
            *(["-m", *command.split()] for command in commands),
        )
    )
    for block in blocks(page, "text"):
        assert shows(printed, block), f"{block}\nis not in\n{printed}"


@pages
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_docstring_examples():
    attempted = 0
    for found in pkgutil.walk_packages(lrgreedy.__path__, "lrgreedy."):
        outcome = doctest.testmod(importlib.import_module(found.name))
        assert outcome.failed == 0, found.name
        attempted += outcome.attempted
    assert attempted > 50


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in lrgreedy.__all__ if name not in text] == []
    text = (ROOT / "docs/reference.md").read_text()
    assert [name for name in lrgreedy.__all__ if not re.search(rf"lrgreedy\.{name}\b", text)] == [
        "__version__"
    ]


def example(name):
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "picture.png")
        lines = subprocess.check_output(
            [sys.executable, ROOT / "examples" / name, picture], text=True
        )
        assert picture.stat().st_size > 5000
    pairs = (line.split(":") for line in lines.splitlines())
    return {key: [float(x) for x in re.findall(r"-?[\d.]+", rest)] for key, rest in pairs}


def test_the_examples_succeed():
    patches = example("patches.py")
    assert patches["denoising"][1] > patches["denoising"][0] + 5
    assert patches["inpainting"][1] > 28
    spikes = example("deconvolution.py")
    assert spikes["relaxed"][0] > max(spikes["omp"][0], spikes["iolsr"][0], 1300)
    directions = example("directions.py")
    assert directions["iolsr"] == directions["true"]
    shares = example("unmixing.py")
    assert shares["best_subset"][0] < min(shares["omp"][0] / 5, 1)
    steps, trend = example("steps.py"), example("trend.py")
    assert steps["found"] == pytest.approx(steps["true steps"], abs=3)
    assert trend["found"] == pytest.approx(trend["true bends"], abs=10)
    assert example("tomography.py")["best_cosupport"][0] > 47
    rates = example("equations.py")
    assert [*rates["dx/dt"], *rates["dy/dt"], *rates["dz/dt"]] == pytest.approx(
        [-10, 10, 28, -1, -1, -8 / 3, 1], abs=0.02
    )


def test_the_papers_figures_are_drawn(tmp_path):
    command = [sys.executable, "-m", "bench.paper", "--quick", "--output", os.fspath(tmp_path)]
    subprocess.run(command, cwd=ROOT, check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        f"figure{i}.png" for i in range(1, 5)
    ]
