"""Sparse and cosparse recovery by least-residual greedy algorithms."""

from importlib import import_module
from types import ModuleType

from . import datasets
from ._analysis import gals, galsr, gap, igals
from ._analysis_model import AnalysisModel
from ._analysis_result import AnalysisResult
from ._core import version as __version__
from ._dictionary import Dictionary
from ._info import build_info
from ._operators import FilterBank, FiniteDifference, FourierSampling
from ._path import Path, path
from ._reconstruct import Reconstruction, reconstruct
from ._results import Move, Result, Step
from ._synthesis import best_subset, fols, iolsr, olsr, omp

__all__ = [
    "AnalysisModel",
    "AnalysisResult",
    "Dictionary",
    "FilterBank",
    "FiniteDifference",
    "FourierSampling",
    "Move",
    "Path",
    "Reconstruction",
    "Result",
    "Step",
    "__version__",
    "best_subset",
    "build_info",
    "datasets",
    "fols",
    "gals",
    "galsr",
    "gap",
    "igals",
    "iolsr",
    "olsr",
    "omp",
    "path",
    "reconstruct",
]


def __getattr__(name: str) -> ModuleType:
    """The adapters are imported on first use, since each needs an extra."""
    if name in {"dask", "sklearn"}:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
