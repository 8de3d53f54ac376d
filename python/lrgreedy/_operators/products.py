"""A matrix that the core knows only by its products, which are checked against each other."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._common.arrays import norm, real_dtype
from .._common.types import Array

if TYPE_CHECKING:
    from .linear import Linear

ADJOINT_TOLERANCE = 1e-3
_ADJOINT_TESTS = 8
_WIDEST_BOUND = 5  # a norm exceeds so many times its bound with a chance below 1e-40


def require_norm(M: Linear, column: int, given: float, actual: float, negligible: float) -> None:
    if abs(given - actual) <= M.norm_tolerance * actual + negligible:
        return
    if M.norms is not None:
        raise ValueError(f"norms[{column}] is {given:.6g}, but that column has norm {actual:.6g}")
    raise ValueError(
        f"M.rmatvec is not the adjoint of M.matvec: by the one, column {column} has norm "
        f"{given:.6g}, and by the other {actual:.6g}"
    )


def core_by_products(
    M: Linear, dtype: np.dtype[Any], bounds: Array | None = None
) -> _core.Dictionary:
    """With lower `bounds` in place of the norms, it serves one run of a greedy rule."""
    M.require_linear_in(dtype)
    norms = bounds if bounds is not None else _norms(M) if M.norms is None else M.norms
    negligible = np.finfo(M.dtype).eps * norms.max()
    last_adjoint: list[tuple[Array, Array]] = []
    tests_left = _ADJOINT_TESTS
    M = copy.copy(M)  # which does not keep the core: the collector could not free that cycle

    def adjoint(vector: Array) -> Array:
        product = M.adjoint(vector)
        last_adjoint[:] = [(vector, product)] if tests_left > 0 else []
        return product

    def column(index: int) -> Array:
        nonlocal tests_left
        unit = np.zeros(len(norms), real_dtype(M.dtype))
        unit[index] = 1
        size = norm(values := M.times(unit))
        if bounds is None or not bounds[index] <= size <= _WIDEST_BOUND * bounds[index]:
            require_norm(M, index, norms[index], size, negligible)
        # The first columns each test an entry of the last adjoint product, at no cost.
        for vector, product in last_adjoint[:]:
            error = abs((values.conj() * vector).sum() - product[index])
            if error > (ADJOINT_TOLERANCE * size + negligible) * norm(vector):
                raise ValueError("M.rmatvec is not the adjoint of M.matvec")
            tests_left -= 1
        return values

    def typed(values: Array) -> Array:
        return np.where(values < np.finfo(dtype).tiny, 0, values).astype(real_dtype(dtype))

    true_norms = None if bounds is None else lambda _: typed(_norms(M))
    return _core.Dictionary.matrix_free(
        dtype, M.shape[0], typed(norms), column, adjoint, M.has_cheap_columns, true_norms
    )


def _norms(M: Linear) -> Array:
    """From blocks of columns, or of rows if there are fewer of those."""
    m, n = M.shape
    M.adjoint(np.zeros(m, M.dtype))  # fail now if there is none
    if m < n:
        parts: Iterator[Array] = (norm(block, axis=1) for _, block in M.slices(by_rows=True))
        return reduce(np.hypot, parts)
    return np.concatenate([norm(block, axis=0) for _, block in M.slices(by_rows=False)])
