"""Lower bounds on the column norms of an operator, from a few random products.

For a Gaussian g, entry j of M* g is Gaussian with the variance |M[:, j]|^2. The mean of s squares
of such entries is therefore that variance times a chi-squared variable over s. By Chernoff's bound
it exceeds t times the variance with a chance below exp(-s (t - 1 - log t) / 2). A complex column
gives a mixture of two such variables, whose bound is no higher.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .. import _core
from .._common import plan
from .._common.arrays import norm, real_dtype
from .._common.types import Array
from .linear import Linear, blocks, units
from .products import core_by_products

_CHANCE = 1e-9  # that any bound is too high, and so that a move is not the best one


def has_dear_norms(M: Linear, k: int | None) -> bool:
    """Whether one run to the size k is likely to spend fewer products with bounds."""
    has_own_core = type(M).new_core is not Linear.new_core
    is_operator = M.norms is None and not (has_own_core or M.has_cheap_columns or M.is_shared)
    return is_operator and plan.bounds_norms(min(M.shape), k)


def core_for_one_run(
    M: Linear, dtype: np.dtype[np.generic], start: Sequence[int]
) -> _core.Dictionary:
    """The core learns the true norms that it needs. Those of the `start` are given."""
    M.require_linear_in(dtype)
    bounds = _lower_bounds(M)
    for part in blocks(len(start), max(M.shape)):
        columns = np.array(start[part])
        bounds[columns] = norm(M.times(units(M.shape[1], columns, real_dtype(M.dtype))), axis=0)
    return core_by_products(M, dtype, bounds)


def _lower_bounds(M: Linear) -> Array:
    (m, n), count, random = M.shape, plan.NORM_PROBES, np.random.default_rng(0)
    probes = (
        random.standard_normal((m, part.stop - part.start), real_dtype(M.dtype).type)
        for part in blocks(count, max(m, n))
    )
    sizes: Array = reduce(np.hypot, (norm(M.adjoint(block), axis=1) for block in probes))
    exponent, excess = 2 * math.log(n / _CHANCE) / count, 10.0
    for _ in range(20):  # t = 1 + log t + exponent, approached from above
        excess = 1 + math.log(excess) + exponent
    return sizes / math.sqrt(count * excess)
