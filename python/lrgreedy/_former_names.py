"""Where released pickles look for their classes and functions.

A pickle names the module that defined each of them when it was written. If you move one after a
release, add that module to the first list, and see that the second one has its name.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

_FORMER_MODULES = """
    _analysis _analysis_model _analysis_result _dense_pair _dictionary _files _fourier_pair _info
    _kspace _operators _path _reconstruct _results _synthesis _system _imaging.looks
    _analysis.dense_setup _analysis.fourier_setup _analysis.operators _analysis.kinds.filters
    _analysis.kinds.low_rank _analysis.kinds.sparse _synthesis.posterior
"""

# Of the names that are not public: the present module, and the present name if it is another.
_PRESENT = {
    "DensePair": "_analysis.setups.dense DenseSetup",
    "FourierPair": "_analysis.setups.fourier FourierSetup",
    "FilterPair": "_analysis.setups.filters FilterSetup",
    "LowRankPair": "_analysis.setups.low_rank LowRankSetup",
    "SparsePair": "_analysis.setups.sparse SparseSetup",
    "_Adjoint": "_operators.public",
    "LooksLikeCoils": "_imaging.kspace.layout",
    "LooksLikeSlices": "_imaging.kspace.layout",
    "NotEnoughMemory": "_common.system",
    "SamplingWarning": "_synthesis.posterior.average",
}


def register() -> None:
    for former in _FORMER_MODULES.split():
        path = f"{__package__}.{former}"
        module = sys.modules.setdefault(path, ModuleType(path))
        vars(module)["__getattr__"] = _file_reader if former == "_files" else _present


def _present(name: str) -> object:
    package = sys.modules[__name__.partition(".")[0]]
    if name in package.__all__:
        return getattr(package, name)
    if name not in _PRESENT:
        raise AttributeError(name)
    module, _, present = _PRESENT[name].partition(" ")
    return getattr(import_module(f"{__package__}.{module}"), present or name)


def _file_reader(name: str) -> object:
    """Scripts import the file readers from `_files`."""
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(import_module(f"{__package__}._cli.files"), name)
