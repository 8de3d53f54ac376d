"""Chooses the kind of solve that is quickest to set up."""

from __future__ import annotations

import math

import numpy as np

from ..._common.system import total_memory
from ..linear import Linear
from .cholesky import ENTRY_BYTES, Pattern, pattern_entries
from .filters import FilterPair
from .pair import Pair
from .sparse import SparsePair

_SURELY_QUICK = 2e8  # nanoseconds


def most_low_rank_rows(itemsize: int) -> int:
    """The matrix of Woodbury's identity and two factors of it are held at once."""
    return math.isqrt(total_memory() // (4 * itemsize))


def large_pair(M: Linear, Omega: Linear) -> Pair | None:
    """None if no kind suits M and Omega, or fits the memory. Raises `LacksPrecision`."""
    circular = Omega.bank is not None and Omega.bank._wraps
    (m, n), rows = M.shape, Omega.as_sparse()
    if circular and M.bank is not None and M.bank._wraps:
        # A series has a narrow factor, which also gives the refits for noise at no further cost.
        narrow = len(M.bank.image_shape) == 1 and M.bank.filters[0].size == 1 and rows is not None
        if not narrow:
            return FilterPair(M, Omega)
    most_entries = total_memory() / ENTRY_BYTES
    sparse_Omega = rows is not None and pattern_entries(rows) < most_entries
    low_rank_work = math.inf
    itemsize = np.result_type(M.dtype, Omega.dtype).itemsize
    if (circular or sparse_Omega) and m <= most_low_rank_rows(itemsize):
        low_rank_work = 40 * m * n + m**3 / 60

    samples = M.as_sparse() if sparse_Omega else None
    if samples is not None and pattern_entries(samples) < min(most_entries, low_rank_work / 100):
        pattern = Pattern(samples, rows)
        if pattern.fits and pattern.operations < max(low_rank_work, _SURELY_QUICK):
            return SparsePair(M, Omega, pattern)
    if low_rank_work == math.inf:
        return None
    from .low_rank import LowRankPair  # noqa: PLC0415 - scipy.linalg takes long to load

    return LowRankPair(M, Omega)
