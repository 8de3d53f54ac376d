"""The search when the rows of Omega are independent.

Then x = lift(z) + N t, where z is Omega x and N spans the null space. So this is `best_subset` for
z, once the part of y that N can explain is projected out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._analysis.linear import blocks, units
from .._common.arrays import norm
from .._common.types import Array
from .._synthesis.dictionary import Dictionary
from .._synthesis.options import DataErrors, Options
from .._synthesis.runs import run
from .problem import Fit, Problem

_EPSILON = float(np.finfo(float).eps)
_MOST_STORED = 2**25  # entries of the matrix of the search


@dataclass(frozen=True)
class Basis:
    lift: Callable[[Array], Array]
    lift_adjoint: Callable[[Array], Array]
    null: Array  # with columns of a norm near 1
    rows: Array  # of Omega, for the entries of z


def best_support(problem: Problem, atoms: Any, y: Array, k: int, rough: bool, **more: Any) -> Any:
    """`best_subset` within the problem's limits."""
    seconds = None if problem.seconds == math.inf else problem.seconds
    effort, k = 0 if rough else problem.effort, min(k, *atoms.shape)
    limits: dict[str, Any] = {"effort": effort, "time_limit": seconds, "threads": problem.threads}
    return run(atoms, y, Options("best_subset", k, **limits, **more))


class SynthesisSearch:
    def __init__(self, problem: Problem, basis: Basis) -> None:
        self._problem, self._basis = problem, basis
        self._range, self._inverse = problem.seen(basis.null)
        m, p = len(problem.y), len(basis.rows)
        self._errors = None
        if m * p > _MOST_STORED:
            products: dict[str, Any] = dict.fromkeys(["matvec", "matmat"], self._times)
            products |= dict.fromkeys(["rmatvec", "rmatmat"], self._adjoint)
            operator = SimpleNamespace(shape=(m, p), dtype=problem.y.dtype, **products)
            self._atoms: Any = Dictionary(operator)
            return
        atoms = np.empty((m, p), problem.y.dtype, order="F")
        errors = np.empty(p)  # projection leaves a column with the rounding of its former size
        for part in blocks(p, max(m, p)):
            whole = problem.M.times(basis.lift(units(p, np.arange(p)[part])))
            columns = self._project(whole)
            shares = norm(columns, axis=0) / np.maximum(norm(whole, axis=0), np.finfo(float).tiny)
            atoms[:, part] = columns * (shares > 1e-13)
            errors[part] = 4 * _EPSILON / np.where(shares > 1e-13, shares, 1)
        self._errors = DataErrors(errors, np.full(1, _EPSILON))
        self._atoms = atoms

    def _project(self, u: Array) -> Array:
        return np.asarray(u - self._range @ (self._range.conj().T @ u))

    def _times(self, z: Array) -> Array:
        return self._project(self._problem.M.times(self._basis.lift(z)))

    def _adjoint(self, u: Array) -> Array:
        return self._basis.lift_adjoint(self._problem.M.adjoint(self._project(u)))

    def __call__(self, k: int, rough: bool) -> Fit:
        problem, basis = self._problem, self._basis
        z, y = np.zeros(len(basis.rows), problem.y.dtype), self._project(problem.y)
        if k and np.vdot(y, y).real > problem.negligible:
            z = best_support(problem, self._atoms, y, k, rough, errors=self._errors).x
        x = basis.lift(z)
        x = x + self._inverse @ (self._range.conj().T @ (problem.y - problem.M.times(x)))
        return problem.fit(x, basis.rows[z != 0])
