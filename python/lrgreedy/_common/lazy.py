"""The parts of SciPy, each loaded on first use: an import takes longer than most calls do."""

from __future__ import annotations

from importlib import import_module
from typing import Any


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        setattr(self, name, found := getattr(import_module(self._module), name))
        return found


csgraph: Any = _Lazy("scipy.sparse.csgraph")
fft: Any = _Lazy("scipy.fft")
lapack: Any = _Lazy("scipy.linalg.lapack")
linalg: Any = _Lazy("scipy.linalg")
ndimage: Any = _Lazy("scipy.ndimage")
optimize: Any = _Lazy("scipy.optimize")
sparse: Any = _Lazy("scipy.sparse")
sparse_linalg: Any = _Lazy("scipy.sparse.linalg")
special: Any = _Lazy("scipy.special")
scipy_io: Any = _Lazy("scipy.io")
