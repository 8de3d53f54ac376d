"""What the analysis solvers return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._common.arrays import frozen
from .._common.immutable import Immutable
from .._common.moves import Move
from .._common.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class AnalysisResult(Immutable):
    """The answer of an analysis solver. It unpacks as ``x, cosupport``.

    The arrays that it holds are read-only; unpacking gives copies that are yours to change.

    Attributes
    ----------
    x : ndarray
        Of shape (n,), or in the image's shape if y was an image or Fourier samples.
    support : ndarray
        The rows of Omega that were freed, ascending.
    cosupport : ndarray
        The other rows. Built on first use.
    objective : float
        ``|Omega[cosupport] x|^2``.
    misfit : float
        ``|y - M x|``.
    n_added, n_removed : int
        How often a row was freed, and how often one was taken back.
    history : tuple of Move
        The moves in order, with the objective after each. With `noise_norm` on Fourier samples or
        a large image, that includes the penalty on the misfit.
    stop_reason : str
        The first that holds of "callback", "eps", "exact" (the objective is rounding error), "k",
        and "rank" (no row left can lower the objective). `best_cosupport` gives "exact" (the
        misfit is rounding error), "k", "noise_norm", or "rank" if that was not reached.
    n_rows : int
        p, the number of rows of Omega.
    timed_out : bool
        Whether the `time_limit` of `best_cosupport` ended the search.
    """

    x: Array
    support: Array
    objective: float
    misfit: float
    n_added: int
    n_removed: int
    history: tuple[Move, ...]
    stop_reason: str
    n_rows: int
    timed_out: bool = False

    @cached_property
    def cosupport(self) -> Array:
        return frozen(np.delete(np.arange(self.n_rows), self.support))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.x.copy(), self.cosupport.copy()))

    def __repr__(self) -> str:
        return (
            f"AnalysisResult({len(self.support)} of {self.n_rows} rows freed, "
            f"objective={self.objective:.6g}, misfit={self.misfit:.6g}, "
            f"stop_reason={self.stop_reason!r})"
        )
