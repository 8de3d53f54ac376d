"""Newton's equations for a step: by Cholesky's factor, or else by conjugate gradients.

Conjugate gradients need only products with the Hessian. Their cost grows in proportion to the
classes and to the entries of a sparse table, where that of the factor grows with the square.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from .._common.types import Array

_DAMPINGS = 1e-14 * 1e2 ** np.arange(9)  # shares of the diagonal, from just above its rounding
_FORCING = 0.01  # of the first residual's energy, at which conjugate gradients stop
_MOST_PRODUCTS = 50


def damped_factor(hessians: Array, least: float) -> Array:
    """The upper factor of one or several, with as little added to the diagonal as it takes."""
    diagonal = np.einsum("...ii->...i", hessians)
    sizes = np.abs(diagonal) + least
    for damping in _DAMPINGS:
        diagonal += damping * sizes
        with contextlib.suppress(np.linalg.LinAlgError):  # SciPy's threads would fight NumPy's
            return np.swapaxes(np.linalg.cholesky(hessians), -1, -2)
    raise ValueError("the loss overflows on these data: scale y down")


def conjugate_gradients(
    times: Callable[[Array], Array], precondition: Callable[[Array], Array], descent: Array
) -> Array:
    """A step that gains most of what Newton's would. Every iterate leads downhill."""
    step, residual = np.zeros_like(descent), descent
    direction = precondition(residual)
    energy = first = float(np.vdot(residual, direction))
    for count in range(_MOST_PRODUCTS):
        product = times(direction)
        curvature = float(np.vdot(direction, product))
        if not curvature > 0:
            return step if count else direction
        step += energy / curvature * direction
        residual = residual - energy / curvature * product
        scaled, before = precondition(residual), energy
        energy = float(np.vdot(residual, scaled))
        if energy <= _FORCING * first:
            break
        direction = scaled + energy / before * direction
    return step
