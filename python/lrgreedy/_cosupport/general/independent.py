"""The search when the rows of Omega are independent.

Then x = lift(z) + N t, where z is Omega x and N spans the null space. So this is `best_subset` for
z, once the part of y that N can explain is projected out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._analysis.setups.cholesky import Pattern, grounded
from ..._common import plan
from ..._common.arrays import norm
from ..._common.types import Array
from ..._operators.entries import unit_rows
from ..._operators.linear import Linear, blocks, units
from ..._synthesis.options import DataErrors, Options
from ..._synthesis.runs import run
from ..problem import Fit, Problem
from ..search import SearchBySize

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Basis:
    lift: Callable[[Array], Array]
    lift_adjoint: Callable[[Array], Array]
    null: Array  # with columns of a norm near 1
    rows: Array  # of Omega, for the entries of z


def forest_basis(problem: Problem, rows: Array) -> Basis:
    """For the edges of a graph without cycles."""
    edges = unit_rows(problem.Omega.as_sparse())[rows]
    factor, null = grounded(Pattern(edges), edges)
    adjoint = edges.conj().T
    return Basis(lambda z: factor.solve(adjoint @ z), lambda x: edges @ factor.solve(x), null, rows)


def best_support(problem: Problem, atoms: Any, y: Array, k: int, rough: bool, **more: Any) -> Any:
    """`best_subset` within the problem's limits."""
    effort, k = 0 if rough else problem.effort, min(k, *atoms.shape)
    limits: dict[str, Any] = {"effort": effort, "time_limit": problem.seconds}
    return run(atoms, y, Options("best_subset", k, threads=problem.threads, **limits, **more))


class _Projected(Linear):
    """The atoms of z."""

    def __init__(self, M: Linear, basis: Basis, explained: Array, dtype: np.dtype[Any]) -> None:
        self._M, self._basis, self._explained = M, basis, explained
        self.shape, self.dtype = (M.shape[0], len(basis.rows)), dtype

    def project(self, u: Array) -> Array:
        return np.asarray(u - self._explained @ (self._explained.conj().T @ u))

    def times(self, x: Array) -> Array:
        return self.project(self._M.times(self._basis.lift(x)))

    def adjoint(self, u: Array) -> Array:
        return self._basis.lift_adjoint(self._M.adjoint(self.project(u)))


class SynthesisSearch(SearchBySize):
    def __init__(self, problem: Problem, basis: Basis) -> None:
        self._problem, self._basis = problem, basis
        self._range, self._inverse = problem.seen(basis.null)
        projected = _Projected(problem.M, basis, self._range, problem.y.dtype)
        (m, p), self._errors, self._y = projected.shape, None, projected.project(problem.y)
        self._atoms: Linear | Array = projected
        if m * p > plan.STORED_ENTRIES:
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
