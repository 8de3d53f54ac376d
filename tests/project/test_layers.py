"""Imports and includes point one way, as docs/architecture.md draws them."""

import ast
import importlib.util
import re

import pytest
from conftest import ROOT

BASE = {"_operators", "_common", "_core"}
SOLVERS = BASE | {"_continuous", "_segment", "_cosupport", "_imaging", "_analysis", "_synthesis"}
PYTHON = {
    "exceptions": set(),
    "_common": {"_core", "exceptions"},
    "_operators": BASE,
    "_synthesis": BASE,
    "_analysis": BASE,
    "_continuous": {"_common", "_core"},
    "_segment": {"_common", "_core"},
    "_imaging": BASE | {"_analysis"},
    "_cosupport": BASE | {"_analysis", "_segment", "_synthesis"},
    "_regression": BASE | {"_synthesis", "exceptions"},
    "datasets": {"_common"},
    "dask": SOLVERS,
    "sklearn": SOLVERS | {"_regression"},
    "_cli": SOLVERS | {"_regression", "datasets", "__version__"},
    "_former_names": set(),
    "__main__": {"_common", "_cli"},
    "__init__": SOLVERS | {"_former_names", "datasets", "exceptions"},
}
# These two name modules in strings that they put together, and stand above all others.
BY_COMPUTED_NAME = {"_former_names", "__init__"}
LOADERS = {"import_module", "import_optional", "__import__", "_Lazy"}
ENGINE = {"engine", "linalg", "kernels", "base"}
CPP = {
    "public": set(),
    "base": set(),
    "kernels": {"base"},
    "linalg": {"kernels", "base"},
    "fft": {"base"},
    "continuous": {"base", "kernels"},
    "engine": ENGINE,
    "synthesis": ENGINE,
    "analysis": ENGINE | {"fft"},
    "api": ENGINE | {"synthesis"},
    "bindings": ENGINE | {"synthesis", "analysis", "continuous", "fft"},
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
        elif isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in LOADERS:
            name = node.args[0]
            if isinstance(name, ast.Constant):
                targets.append(importlib.util.resolve_name(name.value, ".".join(package)))
            elif not isinstance(name, ast.Name | ast.Attribute) and layer not in BY_COMPUTED_NAME:
                targets.append("lrgreedy.unknown")
    parts = (f"{target}.__init__".split(".") for target in targets)
    return {each[1] for each in parts if each[0] == "lrgreedy"} - PYTHON[layer] - {layer}


def cpp_layer(path):
    folder, _, rest = re.sub("^include/|^src/", "", path).partition("/")
    return "public" if folder == "lrgreedy" else folder if rest else "api"


def wrong_includes(path, text):
    """`path` is below cpp/."""
    layer = cpp_layer(path)
    included = re.findall(r'#\s*include\s*["<](.*/.*)[">]', text)
    names = [name for name in included if not name.startswith(("Eigen/", "unsupported/", "sys/"))]
    layers = {"bindings" if "pybind11" in name else cpp_layer(name) for name in names}
    if layer != "bindings" and layer != "api":  # a header of the same folder is named by its path
        layers |= {"api" for _ in re.findall(r'#\s*include\s*"[^/"]*"', text)}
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
        ("lrgreedy/_synthesis/proof/a.py", "from ..._regression import table", "_regression"),
        ("lrgreedy/_common/a.py", "import_optional('lrgreedy.sklearn', 'sklearn')", "sklearn"),
        ("lrgreedy/_common/a.py", "importlib.import_module('.._cli', __package__)", "_cli"),
        ("lrgreedy/_common/a.py", "import_module(f'{root}._cli')", "unknown"),
        ("src/engine/a.hpp", "#include <synthesis/plan.hpp>", "synthesis"),
        ("src/engine/a.hpp", '#include "../synthesis/plan.hpp"', ".."),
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


def test_regression_needs_no_base_class_of_scikit_learn():
    texts = [file.read_text() for file in (ROOT / "python/lrgreedy/_regression").glob("*.py")]
    modules = set(re.findall(r"from (sklearn\S*) import", "".join(texts)))
    assert modules == {"sklearn.model_selection", "sklearn.utils", "sklearn.utils.parallel"}
