"""The search when the rows of Omega are independent.

Then x = lift(z) + N t, where z is Omega x and N spans the null space. So this is `best_subset` for
z, once the part of y that N can explain is projected out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._analysis.setups.cholesky import Cholesky, Pattern, pattern_entries
from ..._common import plan
from ..._common.arrays import norm
from ..._common.lazy import sparse, sparse_linalg
from ..._common.types import Array
from ..._common.waiting import interruptibly, is_cut_off
from ..._operators.entries import unit_rows
from ..._operators.linear import Linear, blocks, units
from ..._synthesis.options import DataErrors, Options
from ..._synthesis.runs import run
from ..problem import Fit, Problem
from ..search import SearchBySize
from ..series.differences import sampled_series

_MOST_FREEDOM = 1000  # dimensions of the null space of a sparse Omega
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Basis:
    lift: Callable[[Array], Array]
    lift_adjoint: Callable[[Array], Array]
    null: Array  # with columns of a norm near 1
    rows: Array  # of Omega, for the entries of z
    energies: Array | None = None  # of the lifts of the unit vectors, if they are known


def sparse_basis(problem: Problem) -> Basis | None:
    """By a sparse LU factor of [[a I, Omega*], [Omega, 0]], which gives the shortest x for each z.

    None unless Omega is sparse, its rows are independent, and they leave x little freedom.
    """
    if problem.rows is None:
        return None
    rows = np.flatnonzero(np.diff(problem.rows.indptr))
    Omega, n = unit_rows(problem.rows[rows]), problem.rows.shape[1]
    p, adjoint = len(rows), sparse.csr_array(Omega.conj().T)
    if not 0 <= n - p <= min(len(problem.y), _MOST_FREEDOM) or pattern_entries(adjoint) > 1e8:
        return None
    if not (pattern := Pattern(adjoint)).fits:
        return None
    system = sparse.block_array(
        [[1e-4 * sparse.eye_array(n), adjoint], [Omega, None]], format="csc"
    )
    try:
        factor = interruptibly(100 * pattern.operations, partial(sparse_linalg.splu, system))
    except RuntimeError:  # it is singular
        return None

    def solve(top: Array, bottom: Array) -> Array:
        right = np.concatenate([top, bottom])
        if right.dtype.kind == "c" != system.dtype.kind:
            return np.asarray(
                factor.solve(right.real.copy()) + 1j * factor.solve(right.imag.copy())
            )
        return np.asarray(factor.solve(right.astype(system.dtype)))

    def lift(z: Array) -> Array:
        return solve(np.zeros((n, *z.shape[1:])), z)[:n]

    def lift_adjoint(x: Array) -> Array:
        return solve(x, np.zeros((p, *x.shape[1:])))[n:]

    random = np.random.default_rng(0)
    z, null = random.standard_normal(p), random.standard_normal((n, n - p))
    if not norm(Omega @ lift(z) - z) < 1e-6 * norm(z):
        return None
    for _ in range(2 * (n > p)):
        null = np.linalg.qr(null - lift(Omega @ null))[0]
    # The squared norms of the lifts are the diagonal of the inverse of Omega Omega*.
    energies = Cholesky(pattern, pattern.gram(adjoint)).leverages(sparse.eye_array(p, format="csr"))
    is_sound = energies.min() > 0 and energies.max() < 1e11
    return Basis(lift, lift_adjoint, null, rows, energies if is_sound else None)


def best_support(problem: Problem, atoms: Any, y: Array, k: int, rough: bool, **more: Any) -> Any:
    """`best_subset` within the problem's limits."""
    effort, k = 0 if rough else problem.effort, min(k, *atoms.shape)
    limits: dict[str, Any] = {"effort": effort, "time_limit": problem.deadline}
    if problem.deadline.is_finite and math.prod(atoms.shape) > plan.STORED_BESIDE_NORMS:
        limits["callback"] = lambda _: is_cut_off()  # which also ends the first descent
    return run(atoms, y, Options("best_subset", k, threads=problem.threads, **limits, **more))


class _Projected(Linear):
    """The atoms of z."""

    def __init__(self, M: Linear, basis: Basis, explained: Array, dtype: np.dtype[Any]) -> None:
        self._M, self._basis, self._explained = M, basis, explained
        self.shape, self.dtype = (M.shape[0], len(basis.rows)), dtype

    def project(self, u: Array) -> Array:
        return np.asarray(u - self._explained @ (self._explained.conj().T @ u))

    def times(self, x: Array) -> Array:
        return self.project(self._M.times(self._basis.lift(self._masked(x))))

    def adjoint(self, u: Array) -> Array:
        return self._masked(self._basis.lift_adjoint(self._M.adjoint(self.project(u))))

    def _masked(self, z: Array) -> Array:
        """An atom that is taken for 0 must be so."""
        return z if self.norms is None else np.asarray((z.T * (self.norms > 0)).T)


class SynthesisSearch(SearchBySize):
    def __init__(self, problem: Problem, basis: Basis) -> None:
        self._problem, self._basis = problem, basis
        self._range, self._inverse = problem.seen(basis.null)
        projected = _Projected(problem.M, basis, self._range, problem.y.dtype)
        (m, p), self._errors, self._y = projected.shape, None, projected.project(problem.y)
        self._atoms: Linear | Array = projected
        if m * p > plan.STORED_BESIDE_NORMS:
            projected.norms = _norms(problem, basis, self._range)
        if m * p > plan.STORED_ENTRIES or projected.norms is not None:
            return
        atoms = np.empty((m, p), problem.y.dtype, order="F")
        errors = np.empty(p)  # projection leaves a column with the rounding of its former size
        for part in blocks(p, max(m, p)):
            whole = problem.M.times(basis.lift(units(p, part)))
            columns = projected.project(whole)
            shares = norm(columns, axis=0) / np.maximum(norm(whole, axis=0), np.finfo(float).tiny)
            atoms[:, part] = columns * (shares > 1e-13)
            errors[part] = 4 * _EPSILON / np.where(shares > 1e-13, shares, 1)
        self._errors = DataErrors(errors, np.full(1, _EPSILON))
        self._atoms = atoms

    def __call__(self, k: int, rough: bool) -> Fit:
        problem, basis = self._problem, self._basis
        z, y = np.zeros(len(basis.rows), problem.y.dtype), self._y
        if k and np.vdot(y, y).real > problem.negligible:
            z = best_support(problem, self._atoms, y, k, rough, errors=self._errors).x
        x = basis.lift(z)
        x = x + self._inverse @ (self._range.conj().T @ (problem.y - problem.M.times(x)))
        return problem.fit(x, basis.rows[z != 0])


def _norms(problem: Problem, basis: Basis, explained: Array) -> Array | None:
    """Of the atoms, if M picks most entries of x: that of each lift, less the parts that miss y."""
    if basis.energies is None or (values := sampled_series(problem)) is None:
        return None
    gaps, weight = np.flatnonzero(np.isnan(values)), problem.M.energy / len(problem.y)
    if len(gaps) > len(problem.y):
        return None
    left, n = weight * basis.energies, len(values)
    if explained.size:
        left -= norm(basis.lift_adjoint(problem.M.adjoint(explained)), axis=1) ** 2
    for part in blocks(len(gaps), n):
        left -= weight * norm(basis.lift_adjoint(units(n, gaps[part])), axis=1) ** 2
    return np.sqrt(np.where(left > 1e-4 * weight * basis.energies, left, 0))
