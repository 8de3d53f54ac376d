"""Where released pickles look for their classes and functions.

A pickle names the module that defined each of them when it was written. Whatever moves after a
release gets a line here.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

# Former module: {present module: names}
_MOVED = {
    "_analysis": {"_analysis.solvers": "gals galsr gap igals"},
    "_analysis_model": {"_analysis.model": "AnalysisModel"},
    "_analysis_result": {"_analysis.result": "AnalysisResult"},
    "_dense_pair": {"_analysis.dense_setup": "DensePair"},
    "_dictionary": {"_synthesis.dictionary": "Dictionary"},
    "_fourier_pair": {"_analysis.fourier_setup": "FourierPair"},
    "_info": {"_common.build": "build_info"},
    "_kspace": {"_imaging.looks": "LooksLikeCoils"},
    "_operators": {"_analysis.operators": "FilterBank FiniteDifference FourierSampling _Adjoint"},
    "_path": {"_synthesis.path": "Path path"},
    "_reconstruct": {"_imaging.result": "Reconstruction", "_imaging.reconstruct": "reconstruct"},
    "_results": {"_synthesis.result": "Result", "_common.moves": "Move Step"},
    "_synthesis": {"_synthesis.solvers": "best_subset fols iolsr olsr omp"},
    "_system": {"_common.system": "NotEnoughMemory"},
}


def register() -> None:
    for former, homes in _MOVED.items():
        path = f"{__package__}.{former}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for home, names in homes.items():
            present = import_module(f"{__package__}.{home}")
            vars(module).update({name: getattr(present, name) for name in names.split()})
    # Scripts import the file readers from here. They load on first use, to keep imports quick.
    files = sys.modules.setdefault(f"{__package__}._files", ModuleType(f"{__package__}._files"))
    vars(files)["__getattr__"] = _file_reader


def _file_reader(name: str) -> object:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(import_module(f"{__package__}._cli.files"), name)
