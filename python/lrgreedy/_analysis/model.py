"""An analysis problem without its measurements."""

from __future__ import annotations

from typing import Any

from .._common.types import MatrixLike
from .._common.waiting import reporting
from .given import Given
from .setups.choice import set_up


class AnalysisModel:
    """M and Omega, set up for many measurements: ``galsr(model, y, k=...)``.

    The set-up suits the pair: FFTs for filters and Fourier samples, a sparse Cholesky factor for
    sparse matrices, one m x m matrix for an M with few rows, and dense factors otherwise. Its
    ``repr`` names the choice.

    Parameters
    ----------
    M : array_like, sparse matrix or linear operator of shape (m, n), or None
        The measurements, whose rows may be dependent. None is the identity.
    Omega : array_like, sparse matrix or linear operator, shape (p, n)
        The analysis operator. No x but 0 may have both ``M x = 0`` and ``Omega x = 0``.
    progress : bool
        Show the progress of the set-up.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((10, 20))
    >>> model = lrgreedy.AnalysisModel(M, lrgreedy.FiniteDifference(20))
    >>> lrgreedy.galsr(model, M @ np.repeat([1, 4], 10), k=2).support
    array([ 0, 10])
    """

    def __init__(self, M: MatrixLike | None, Omega: MatrixLike, *, progress: bool = False) -> None:
        given = Given.of(M, Omega)
        self._shape, self._rows = given.shape, int(given.Omega.shape[0])
        self._dtype, self._image_shape = given.dtype, given.image_shape
        with reporting("set-up", progress):
            self._setup = set_up(given)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n), the shape of M."""
        return self._shape

    @property
    def n_rows(self) -> int:
        """p, the number of rows of Omega."""
        return self._rows

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_pair" in state:  # formats 1 to 3
            self._setup = vars(self).pop("_pair")
        if "_image_shape" not in state:  # formats 1 and 2
            self._image_shape = getattr(self._setup.operators()[0], "image_shape", None)

    def _given(self) -> Given:
        return Given(*self._setup.operators(), self._shape, self._dtype, self._image_shape)

    def __repr__(self) -> str:
        m, n = self._shape
        return f"AnalysisModel(m={m}, n={n}, p={self._rows}, {self._setup.kind})"
