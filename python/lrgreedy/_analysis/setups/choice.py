"""Chooses the kind of set-up that is quickest."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._common import plan
from ..._common.arrays import require_finite
from ..._common.errors import LacksPrecision, Undetermined
from ..._common.system import require_memory, total_memory
from ..._common.types import Array
from ..._operators.convert import as_given
from ..._operators.linear import Linear
from ..._operators.public import FilterBank, FourierSampling
from ..given import Given
from .cholesky import ENTRY_BYTES, Pattern, pattern_entries
from .dense import DenseSetup, setup_bytes
from .factored import FactoredSetup
from .filters import FilterSetup
from .fourier import FourierSetup
from .low_rank import LowRankSetup
from .setup import Setup
from .sparse import SparseSetup


def set_up(given: Given) -> Setup:
    M, Omega, (m, n) = given.M, given.Omega, given.shape
    if isinstance(M, FourierSampling) and isinstance(Omega, FilterBank) and Omega._wraps:
        filters = len(Omega.filters)
        require_memory(16 * n * (filters * filters + 8 * filters + 12), "this image")
        return FourierSetup(M, Omega)
    if not given.is_large:
        return _dense(given)
    try:
        if (setup := _factored(*(each.stored() for each in given.linear()))) is not None:
            setup.require_determined()
            return setup
    except (LacksPrecision, Undetermined):
        detail = ", or so nearly one that rounding hides the difference"
        return precise_setup(given, Undetermined.with_detail(detail))
    rows = _most_low_rank_rows(given.itemsize)
    return _dense(given, f", or {rows:,} rows of M with a sparse Omega" if m > rows else "")


def precise_setup(given: Given, refusal: ValueError) -> Setup:
    """For a problem whose normal equations lack the digits."""
    if given.shape[1] > plan.PRECISE_UNKNOWNS:
        raise refusal from None
    return _dense(given)


def _dense(given: Given, also_fits: str = "") -> DenseSetup:
    (m, n), p = given.shape, given.Omega.shape[0]
    needed = setup_bytes(m, n, p, given.itemsize)
    fitting = int(n * math.sqrt(total_memory() / needed))
    require_memory(
        needed,
        f"the dense set-up of a {m} x {n} M with a {p} x {n} Omega",
        f"{fitting:,} unknowns in these proportions would fit{also_fits}. best_cosupport needs no "
        "set-up for an image with FiniteDifference",
    )
    matrices = _array("M", given.M), _array("Omega", given.Omega)
    eps = max(float(np.finfo(matrix.dtype).eps) for matrix in matrices)
    return DenseSetup(*matrices, eps, real=isinstance(given.M, FourierSampling) and given.M.real)


def _array(name: str, given: Any) -> Array:
    matrix = as_given(name, given)
    require_finite(name, array := matrix.as_dense().astype(matrix.dtype, copy=False))
    return array


def _most_low_rank_rows(itemsize: int) -> int:
    """The matrix of Woodbury's identity and two factors of it are held at once."""
    return math.isqrt(total_memory() // (4 * itemsize))


def _factored(M: Linear, Omega: Linear) -> FactoredSetup | None:
    """None if no kind suits M and Omega, or fits the memory. Raises `LacksPrecision`."""
    circular = Omega.bank is not None and Omega.bank._wraps
    (m, n), rows = M.shape, Omega.as_sparse()
    if circular and M.bank is not None and M.bank._wraps:
        # A series has a narrow factor, which also gives the refits for noise at no further cost.
        narrow = len(M.bank.image_shape) == 1 and M.bank.filters[0].size == 1 and rows is not None
        if not narrow:
            return FilterSetup(M, Omega)
    most_entries = total_memory() / ENTRY_BYTES
    sparse_Omega = rows is not None and pattern_entries(rows) < most_entries
    low_rank_work = math.inf
    itemsize = np.result_type(M.dtype, Omega.dtype).itemsize
    if (circular or sparse_Omega) and m <= _most_low_rank_rows(itemsize):
        low_rank_work = 40 * m * n + m**3 / 60

    samples = M.as_sparse() if sparse_Omega else None
    if samples is not None and pattern_entries(samples) < min(most_entries, low_rank_work / 100):
        pattern = Pattern(samples, rows)
        if pattern.fits and pattern.operations < max(low_rank_work, plan.QUICK_FACTOR_NANOSECONDS):
            return SparseSetup(M, Omega, pattern)
    return LowRankSetup(M, Omega) if low_rank_work < math.inf else None
