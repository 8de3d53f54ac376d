"""Sparse and cosparse recovery by least-residual greedy algorithms."""

from ._core import version as __version__
from ._dictionary import Dictionary
from ._info import build_info
from ._path import Path, path
from ._results import Move, Result, Step
from ._synthesis import fols, iolsr, olsr, omp

__all__ = [
    "Dictionary",
    "Move",
    "Path",
    "Result",
    "Step",
    "__version__",
    "build_info",
    "fols",
    "iolsr",
    "olsr",
    "omp",
    "path",
]
