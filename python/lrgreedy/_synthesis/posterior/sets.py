"""What the draws of x say beyond its mean: intervals, and sets of look-alike columns."""

from __future__ import annotations

import numbers

import numpy as np

from ..._common.lazy import sparse
from ..._common.types import Array, SparseArray
from ..._operators.linear import blocks

Draws = tuple[Array, Array, Array]
"""As compressed rows: the values, their columns, and where each draw starts."""


def checked_level(level: object) -> float:
    if isinstance(level, bool) or not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise ValueError(f"level must be above 0 and below 1, got {level!r}")
    return float(level)


def by_columns(draws: Draws, n: int) -> SparseArray:
    return sparse.csr_array(draws, shape=(len(draws[2]) - 1, n)).tocsc()


def interval(draws: Draws, n: int, level: float) -> Array:
    """Its two ends. Those of complex draws are for each part on its own."""
    matrix, ends = by_columns(draws, n), np.zeros((2, n), draws[0].dtype)
    tails = [(1 - level) / 2, (1 + level) / 2]
    used = np.flatnonzero(np.diff(matrix.indptr))
    for part in blocks(len(used), matrix.shape[0]):
        values = matrix[:, used[part]].toarray()
        ends[:, used[part]] = np.quantile(values.real, tails, axis=0)
        if np.iscomplexobj(values):
            ends[:, used[part]] += 1j * np.quantile(values.imag, tails, axis=0)
    return ends


def credible_sets(
    draws: Draws, probability: Array, alike: list[Array], level: float
) -> list[Array]:
    """Each of `alike` starts with a likely column. The rest join by the draws that they add."""
    matrix, is_taken = by_columns(draws, len(probability)), probability >= level
    found = [np.array([column]) for column in np.flatnonzero(is_taken)]
    for others in alike:
        open_ = others[~is_taken[others]]
        if is_taken[others[0]] or probability[open_].sum() < level:
            continue
        is_in, members = matrix[:, open_].toarray() != 0, [0]
        is_left = ~is_in[:, 0]
        while is_left.mean() > 1 - level and (gains := is_in[is_left].sum(axis=0)).any():
            members.append(int(np.argmax(gains)))
            is_left &= ~is_in[:, members[-1]]
        if is_left.mean() <= 1 - level:
            found.append(np.sort(open_[members]).astype(np.intp))
            is_taken[found[-1]] = True
    return sorted(found, key=lambda columns: columns[0])
