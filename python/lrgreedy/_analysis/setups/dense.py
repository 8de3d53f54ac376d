"""Analysis with small or dense M and Omega: the set-up by SVD."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import _core
from ..._common.arrays import norm, real_dtype, unit_of
from ..._common.errors import Undetermined
from ..._common.goal import Goal
from ..._common.types import Array
from ..._common.waiting import interruptibly
from ..estimate import Estimate, Run, as_real_signals, from_real_signals
from ..noise import EachMove, Refit, other_side
from .setup import Problem, Setup

_EPSILON = float(np.finfo(float).eps)
_UNEQUAL_ROWS = 100


def setup_bytes(m: int, n: int, p: int, itemsize: int) -> int:
    """The peak of the set-up, with LAPACK's work space."""
    return itemsize * (4 * m * n + 5 * n * n + 5 * p * n)


def svd(matrix: Array, *, full: bool = False) -> Any:
    work = 10 * matrix.size * (max if full else min)(matrix.shape)
    return interruptibly(work, lambda: np.linalg.svd(matrix, full_matrices=full))


def _rank(singular_values: Array, largest: float, shape: tuple[int, ...], eps: float) -> int:
    # Among many equal singular values, LAPACK's SVD can return a zero as 100 roundings.
    error = max(4 * math.sqrt(max(shape)) * eps, 256 * _EPSILON)
    return int(np.count_nonzero(singular_values > error * largest))


def _orthonormal(Omega: Array, null: Array, eps: float) -> tuple[Array, Array, float]:
    """An orthonormal basis = Omega null inverse, that inverse, and the condition of equal rows."""
    product, sizes = Omega @ null, norm(Omega, axis=1)
    basis, values, right = svd(product)
    sizes[sizes <= 16 * eps * sizes.max()] = sizes.max() or 1
    unequal = product.size > 0 and sizes.max() > _UNEQUAL_ROWS * sizes.min()
    judged = svd(product / sizes[:, None])[1] if unequal else values
    scale = max(judged.max(initial=0), 1 if unequal else sizes.max())
    if missing := null.shape[1] - _rank(judged, scale, Omega.shape, eps):
        raise Undetermined.with_detail(f", of dimension {missing}")
    condition = float(scale / judged.min(initial=scale))
    if not unequal:
        return basis, right.conj().T / values, condition
    # With the heavy rows and the long columns first, a QR keeps the digits of the light rows.
    order = np.argsort(-sizes, kind="stable")
    basis[order], triangle = np.linalg.qr(product[order] @ right.conj().T)
    return basis, right.conj().T @ np.linalg.inv(triangle), condition


class DenseSetup(Setup):
    """Every x with M x = y is `lift @ t + freedom @ s`, where t is y in a basis of M's range.

    `basis` = Omega `freedom` is orthonormal, and orthogonal to `residuals` = Omega `lift`.
    """

    kind = "dense"
    _basis_error = 1e-10  # for a model that was stored without it

    def __init__(self, M: Array, Omega: Array, eps: float, *, real: bool = False) -> None:
        """`eps` is the precision of the entries, and `real` says that x is real."""
        self._real = real
        wide = np.result_type(np.float64, Omega, Omega if real else M)
        self._M = (as_real_signals(M) if real else M).astype(wide)
        self._Omega = Omega.astype(wide)
        lift, null, of_rows = self._solve_rows(eps)

        basis, inverse, condition = _orthonormal(self._Omega, null, eps)
        self._basis_error = 4 * math.sqrt(len(basis)) * _EPSILON * (condition + of_rows)
        self._basis = np.ascontiguousarray(basis)
        self._freedom = null @ inverse
        self._lift = lift - self._freedom @ (basis.conj().T @ (self._Omega @ lift))
        self._residuals = self._project_out(self._Omega @ self._lift)

    def operators(self) -> tuple[Any, Any]:
        """For a real x, M has the real and the imaginary parts as rows of their own."""
        return self._M, self._Omega

    def _solve_rows(self, eps: float) -> tuple[Array, Array, float]:
        """A right inverse of M on its range, its null space, and its condition with equal rows."""
        m, n = self._M.shape
        sizes = norm(self._M, axis=1)[:, None]
        # A row that is all rounding error, like the sine at the Nyquist frequency, must stay small.
        sizes[sizes <= 16 * eps * sizes.max()] = sizes.max() or 1
        left, values, right = svd(self._M / sizes, full=m < n)
        rank = _rank(values, values[0], (m, n), eps)
        inverse = right[:rank].conj().T / values[:rank]
        left = left[:, :rank]
        self._range = None if rank == m else np.linalg.qr(left * sizes)[0]
        unscale = (left / sizes).conj().T
        lift = inverse @ (unscale if self._range is None else unscale @ self._range)
        return lift, right[rank:].conj().T, float(values[0] / values[rank - 1]) if rank else 1

    def _project_out(self, rows: Array) -> Array:
        return np.asarray(rows - self._basis @ (self._basis.conj().T @ rows))

    def engine_dtype(self, dtype: np.dtype[Any]) -> np.dtype[Any]:
        return dtype if np.iscomplexobj(self._basis) else real_dtype(dtype)

    def bind(self, y: Array, dtype: np.dtype[Any]) -> Problem:
        y = y.astype(np.result_type(y, np.complex128 if self._real else self._M.dtype))
        return _DenseProblem(self, as_real_signals(y) if self._real else y, dtype)

    def _magnitude(self, target: Array) -> float:
        """The size of the terms of Omega x, which sets the level of its rounding errors.

        A row far heavier than the rest is met by x whatever its error, and counts for less.
        """
        unmet = np.sqrt(np.maximum(1 - norm(self._basis, axis=1) ** 2, _EPSILON))
        terms = np.abs(self._Omega) @ (np.abs(self._lift) @ np.abs(target))
        return float(norm(terms * np.minimum(30 * unmet, 1)))

    @cached_property
    def _spectrum(self) -> tuple[Array, Array, Array]:
        """The SVD of `residuals` without its zeros, with a largest value of 1."""
        left, values, right = svd(self._residuals)
        rank = _rank(values, float(norm(values)), self._residuals.shape, 16 * _EPSILON)
        return left[:, :rank], values[:rank] / (values[0] if rank else 1), right[:rank]

    def _noise(self, freed: Array, target: Array) -> Refit:
        """For each penalty, the noise w that is best taken from the target, and its norm.

        With `residuals` = U s V*, t = V* target and a penalty q on |w|^2, the freed rows T take
        z = inverse(E + U[T] d U[T]*) U[T] d s t, where d = q / (s^2 + q), and E is the projection
        away from `basis` and U on those rows. Then V* w = s (s t - U[T]* z) / (s^2 + q).
        """
        left, values, right = self._spectrum
        spanned = np.hstack([self._basis[freed], left[freed]])
        levels, turn = np.linalg.eigh(np.eye(len(freed)) - spanned @ spanned.conj().T)
        levels[levels < 64 * _EPSILON + self._basis_error] = 0  # or a tiny q would be lost in them
        rows, signal = turn.conj().T @ left[freed], values * (right @ target)

        def fit(penalty: float) -> tuple[float, Array]:
            weighted = rows * (penalty / (values**2 + penalty))
            z = np.linalg.solve(np.diag(levels) + weighted @ rows.conj().T, weighted @ signal)
            w = values / (values**2 + penalty) * (signal - rows.conj().T @ z)
            return float(norm(w)), right.conj().T @ w

        return fit


class _DenseProblem(Problem):
    def __init__(self, setup: DenseSetup, y: Array, dtype: np.dtype[Any]) -> None:
        self._setup, self._y, within = setup, y, setup._range
        self._target = y if within is None else within.conj().T @ y
        self.unreachable = 0.0 if within is None else float(norm(y - within @ self._target))
        self.size, self.precision = float(norm(y)), float(np.finfo(dtype).eps)

    def pursue_within(self, noise_norm: float, goal: Goal, run: Run) -> Estimate:
        setup, radius = self._setup, other_side(noise_norm, self.unreachable) * (1 - 1e-12)
        if not (radius and setup._residuals.size and len(values := setup._spectrum[1])):
            return self.pursue(goal, run)
        refit = partial(setup._noise, target=self._target / radius)
        noise = EachMove(refit, 1, values[-1], (1e-18 * values[-1] ** 2, 1e18))
        return self.pursue(goal, run, lambda freed: self._target - radius * noise(freed))

    def pursue(
        self, goal: Goal, run: Run, denoised: Callable[[Array], Array] | None = None
    ) -> Estimate:
        setup, target = self._setup, self._target
        unit, dtype = unit_of(setup._residuals @ target), setup.engine_dtype(run.dtype)

        def signals(t: Array) -> Array:
            rows = (setup._residuals @ t / unit)[None]
            return (rows if dtype.kind == "c" else as_real_signals(rows)).astype(dtype)

        solution = _core.solve_dense_analysis(
            setup._basis.astype(dtype, copy=False),
            signals(target).T,
            setup._magnitude(target) / unit,
            setup._basis_error,
            None if denoised is None else lambda freed: signals(denoised(freed)),
            *run.arguments(goal, unit),
        )
        freed = solution["support"]
        z = solution["coef"].reshape(len(freed), len(solution["rss"])).T.astype(setup._basis.dtype)
        z = from_real_signals(z, target[None])[0] * unit
        x = setup._lift @ (target if denoised is None else denoised(freed))
        x = x + setup._freedom @ (setup._basis[freed].conj().T @ z)
        misfit = float(norm(self._y - setup._M @ x))
        return Estimate.of(solution, unit, x[None], (setup._Omega @ x)[None], misfit)
