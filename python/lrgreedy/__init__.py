"""Sparse and cosparse recovery by least-residual greedy algorithms."""

from importlib import import_module
from types import ModuleType

from . import _former_names, datasets, exceptions
from ._analysis.model import AnalysisModel
from ._analysis.result import AnalysisResult
from ._analysis.solvers import gals, galsr, gap, igals
from ._common.build import build_info
from ._common.moves import Move, Step
from ._continuous.peaks import fit_peaks
from ._continuous.result import AtomFit
from ._continuous.solvers import fit_atoms, fit_tones
from ._core import version as __version__
from ._cosupport.solver import best_cosupport
from ._imaging.reconstruct import reconstruct
from ._imaging.result import Reconstruction
from ._operators.public import FilterBank, FiniteDifference, FourierSampling
from ._segment.result import Segmentation
from ._segment.solver import segment
from ._synthesis.dictionary import Dictionary
from ._synthesis.gram import from_gram
from ._synthesis.path import Path, path
from ._synthesis.posterior.average import Posterior, posterior
from ._synthesis.result import Result
from ._synthesis.solvers import best_subset, fols, iolsr, olsr, omp

__all__ = [
    "AnalysisModel",
    "AnalysisResult",
    "AtomFit",
    "Dictionary",
    "FilterBank",
    "FiniteDifference",
    "FourierSampling",
    "Move",
    "Path",
    "Posterior",
    "Reconstruction",
    "Result",
    "Segmentation",
    "Step",
    "__version__",
    "best_cosupport",
    "best_subset",
    "build_info",
    "datasets",
    "exceptions",
    "fit_atoms",
    "fit_peaks",
    "fit_tones",
    "fols",
    "from_gram",
    "gals",
    "galsr",
    "gap",
    "igals",
    "iolsr",
    "olsr",
    "omp",
    "path",
    "posterior",
    "reconstruct",
    "segment",
]

_former_names.register()


def __getattr__(name: str) -> ModuleType:
    """The adapters are imported on first use, since each needs an extra."""
    if name in {"dask", "sklearn"}:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
