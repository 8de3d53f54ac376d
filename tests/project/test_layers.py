"""Imports and includes point one way, as docs/architecture.md draws them."""

import ast
import importlib.util
import re

import pytest
from conftest import ROOT

SOLVERS = {"_cosupport", "_imaging", "_analysis", "_synthesis", "_common"}
PYTHON = {
    "_common": {"_core"},
    "_synthesis": {"_common", "_core"},
    "_analysis": {"_common", "_core"},
    "_imaging": {"_analysis", "_common", "_core"},
    "_cosupport": {"_analysis", "_synthesis", "_common", "_core"},
    "datasets": {"_common"},
    "dask": SOLVERS,
    "sklearn": SOLVERS,
    "_cli": SOLVERS | {"datasets", "sklearn", "__version__"},
    "_former_names": set(),
    "__main__": {"_common"},
    "__init__": SOLVERS | {"_core", "_former_names", "datasets"},
}
ENGINE = {"engine", "linalg", "kernels", "base"}
CPP = {
    "public": set(),
    "base": set(),
    "kernels": {"base"},
    "linalg": {"kernels", "base"},
    "fft": {"base"},
    "engine": ENGINE,
    "synthesis": ENGINE,
    "analysis": ENGINE | {"fft"},
    "api": ENGINE | {"synthesis"},
    "bindings": ENGINE | {"synthesis", "analysis", "fft"},
}


def wrong_imports(path, text):
    """`path` is below python/."""
    *package, _ = path.split("/")
    layer = path.split("/")[1].removesuffix(".py")
    targets = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            targets += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            base = importlib.util.resolve_name(name, ".".join(package))
            targets += [f"{base}.{alias.name}" for alias in node.names]
    parts = (f"{target}.__init__".split(".") for target in targets)
    return {each[1] for each in parts if each[0] == "lrgreedy"} - PYTHON[layer] - {layer}


def cpp_layer(path):
    folder, _, rest = re.sub("^include/|^src/", "", path).partition("/")
    return "public" if folder == "lrgreedy" else folder if rest else "api"


def wrong_includes(path, text):
    """`path` is below cpp/."""
    layer = cpp_layer(path)
    included = re.findall(r'#include (?:"|<(?=pybind11))(.*/.*)[">]', text)
    layers = {"bindings" if "pybind11" in name else cpp_layer(name) for name in included}
    return layers - CPP[layer] - {layer, "public"}


@pytest.mark.parametrize(
    ("folder", "pattern", "check"),
    [("python", "*.py", wrong_imports), ("cpp", "*.[ch]pp", wrong_includes)],
)
def test_dependencies_point_one_way(folder, pattern, check):
    root = ROOT / folder
    found = {
        file: check(file.relative_to(root).as_posix(), file.read_text())
        for file in root.rglob(pattern)
    }
    assert len(found) > 50
    assert {file: wrong for file, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize(
    ("path", "line", "wrong"),
    [
        ("lrgreedy/_synthesis/a.py", "from .._analysis.model import x", "_analysis"),
        ("lrgreedy/_common/a.py", "def f():\n from .. import _imaging", "_imaging"),
        ("lrgreedy/_analysis/a.py", "import lrgreedy._cli.files", "_cli"),
        ("lrgreedy/_imaging/a.py", "import lrgreedy", "__init__"),
        ("src/engine/a.hpp", '#include "synthesis/dense/access.hpp"', "synthesis"),
        ("src/kernels/a.hpp", '#include "engine/fit.hpp"', "engine"),
        ("src/analysis/a.cpp", "#include <pybind11/numpy.h>", "bindings"),
    ],
)
def test_one_that_points_the_wrong_way_is_noticed(path, line, wrong):
    assert (wrong_imports if path.endswith(".py") else wrong_includes)(path, line) == {wrong}


def test_only_the_installed_headers_are_in_include():
    names = {file.stem for file in (ROOT / "cpp/include").rglob("*.hpp")}
    assert names == {"index", "lrgreedy", "matrix_view", "options", "solution"}
