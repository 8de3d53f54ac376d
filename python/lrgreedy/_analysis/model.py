"""An analysis problem without its measurements."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import is_operator, numeric, require_finite
from .._common.matrix_free import MatrixFree
from .._common.system import require_memory, total_memory
from .._common.types import Array, MatrixLike
from .dense_setup import DensePair, setup_bytes
from .fourier_setup import FourierPair
from .given import Given, dtype_of
from .operators import FilterBank, FourierSampling
from .waiting import reporting

if TYPE_CHECKING:
    from .kinds.pair import Pair

_AFFORDABLE = 4000  # unknowns up to which the dense set-up is taken for its precision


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
            self._pair = _set_up(given)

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
        if "_image_shape" not in state:  # formats 1 and 2
            self._image_shape = getattr(self._pair.operators()[0], "image_shape", None)

    def _given(self) -> Given:
        return Given(*self._pair.operators(), self._shape, self._dtype, self._image_shape)

    def __repr__(self) -> str:
        m, n = self._shape
        return f"AnalysisModel(m={m}, n={n}, p={self._rows}, {self._pair.kind})"


def _set_up(given: Given) -> FourierPair | DensePair | Pair:
    M, Omega, (m, n) = given.M, given.Omega, given.shape
    if isinstance(M, FourierSampling) and isinstance(Omega, FilterBank) and Omega._wraps:
        filters = len(Omega.filters)
        require_memory(16 * n * (filters * filters + 8 * filters + 12), "this image")
        return FourierPair(M, Omega)
    if not given.is_large:
        return dense_pair(given)
    from .kinds.choice import large_pair, most_low_rank_rows  # noqa: PLC0415 - they load SciPy
    from .kinds.pair import LacksPrecision  # noqa: PLC0415

    try:
        pair = large_pair(*(each.stored() for each in given.linear()))
        if pair is not None:
            pair.require_determined()
            return pair
    except LacksPrecision:
        return precise_pair(
            given,
            "M and Omega have a common null space, or so nearly one that rounding hides the "
            "difference, so x is not determined: some x has M x = 0 and Omega x = 0",
        )
    rows = most_low_rank_rows(given.itemsize)
    return dense_pair(given, f", or {rows:,} rows of M with a sparse Omega" if m > rows else "")


def precise_pair(given: Given, refusal: str) -> DensePair:
    """For a problem whose normal equations lack the digits."""
    if given.shape[1] > _AFFORDABLE:
        raise ValueError(refusal)
    return dense_pair(given)


def dense_pair(given: Given, also_fits: str = "") -> DensePair:
    (m, n), p = given.shape, given.Omega.shape[0]
    needed = setup_bytes(m, n, p, given.itemsize)
    fitting = int(n * math.sqrt(total_memory() / needed))
    require_memory(
        needed,
        f"the dense set-up of a {m} x {n} M with a {p} x {n} Omega",
        f"{fitting:,} unknowns in these proportions would fit{also_fits}. best_cosupport needs no "
        "set-up for an image with FiniteDifference",
    )
    matrices = _dense("M", given.M), _dense("Omega", given.Omega)
    eps = max(float(np.finfo(matrix.dtype).eps) for matrix in matrices)
    return DensePair(*matrices, eps, real=isinstance(given.M, FourierSampling) and given.M.real)


def _dense(name: str, matrix: Any) -> Array:
    dtype = dtype_of(matrix)
    if is_operator(matrix):
        matrix = MatrixFree(matrix, name=name).to_dense()
    array = numeric(name, matrix).astype(dtype, copy=False)
    require_finite(name, array)
    return array
