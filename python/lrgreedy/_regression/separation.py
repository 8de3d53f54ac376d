"""Whether a likelihood has no maximum, because the features separate the classes or the zeros.

Along a separating direction Newton's method goes on until each row that moves has lost its weight.
So the loss has no curvature there. Far rows of a heavy-tailed feature lose their weight too, but
the other rows still settle its coefficient. The test therefore looks at the live rows alone.
"""

from __future__ import annotations

import numpy as np

from .._common.arrays import inverse_where_positive, norm
from .._common.system import require_memory
from .._common.types import Array
from .columns import DenseColumns
from .newton import Point, Smooth

FLAT = 1e-7
"""Of the curvature in the empty model: less counts as none. Such a fit gets this as its ridge."""
_DEPENDENT = 1e-10  # of the largest eigenvalue of a Gram matrix, whose rounding is a little less


def is_separable(smooth: Smooth, point: Point) -> bool:
    """For a fit without a ridge that has converged."""
    unknowns = point.coef.size
    require_memory(32.0 * unknowns**2, f"a fit with {unknowns:,} coefficients and no ridge")
    rows, weights = smooth.all.take(point.columns).dense(), smooth.slopes(point)[1]
    least = FLAT * smooth.unit / smooth.total
    is_live = smooth.loss.variances(weights).max(axis=1) > least / 100
    if not is_live.any():
        return unknowns > 0
    live = _orthonormal(rows[:, is_live])
    if len(live) < len(_orthonormal(rows)):
        return True
    hessian = smooth.loss.hessian(DenseColumns(live), weights[is_live])
    try:
        np.linalg.cholesky(hessian - least * np.eye(len(hessian)))
    except np.linalg.LinAlgError:
        return True
    return False


def _orthonormal(rows: Array) -> Array:
    """Rows that span the same space."""
    rows = rows * inverse_where_positive(norm(rows, axis=1))[:, None]
    spreads, directions = np.linalg.eigh(rows @ rows.T)
    kept = spreads > _DEPENDENT * spreads.max(initial=0)
    return np.asarray((directions[:, kept] / np.sqrt(spreads[kept])).T @ rows)
