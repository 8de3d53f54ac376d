"""The search for any Omega whose rows depend on each other.

Freeing one such row alone changes nothing, so the misfit gives no hint of where to go. The hints
come from the paper's objective, which lets the other rows be small instead of 0.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import _core
from ..._analysis.relaxation.stages import Target
from ..._analysis.setups.cholesky import Pattern, grounded
from ..._analysis.setups.dense import svd
from ..._common import plan
from ..._common.arrays import norm
from ..._common.errors import LacksPrecision
from ..._common.system import NotEnoughMemory
from ..._common.types import Array
from ..._common.waiting import interruptibly, tick
from ..._operators.entries import unit_rows
from ..problem import Fit, Problem
from ..search import SearchBySize
from .independent import Basis, best_support

# The weights of the misfit, for M and Omega of like sizes.
_PENALTIES = 1e4, 3, 0.3, 3e-2, 1e-3, 1e-5, 1e-7, 1e-9, 1e-11
_MOST_FREEDOM = 1000  # dimensions of the x that the other rows allow
_MARGINS = 1.03, 1.15
_SURPLUSES = 1.1, 1.3, 1.7
_ROUNDING = 256 * np.finfo(float).eps


def fit_on(problem: Problem, null: Array, freed: Array, Omega: Any, rows: Array) -> Fit:
    """The best x among the columns of `null`. Omega has these `rows` of the caller's, at norm 1."""
    if not null.size:
        return problem.fit(np.zeros(len(null), problem.y.dtype), freed[:0])
    seen = problem.M.times(null)
    least_squares = partial(np.linalg.lstsq, seen, problem.y, rcond=1e-12)
    x = null @ interruptibly(10 * seen.size * min(seen.shape), least_squares)[0]
    return problem.fit(x, rows[freed[np.abs(Omega[freed] @ x) > 1e-13 * np.abs(x).max()]])


def _null_space(matrix: Array) -> tuple[Array, Array]:
    """An orthonormal basis of it, and the pseudo-inverse."""
    p, n = matrix.shape
    left, values, right = svd(matrix, full=p < n)
    rank = int(np.sum(values > _ROUNDING * values.max(initial=0)))
    return right[rank:].conj().T, right[:rank].conj().T / values[:rank] @ left[:, :rank].conj().T


class DenseSearch(SearchBySize):
    """`best_subset` for the z with the least |Omega x - z|^2 + penalty |y - M x|^2 over all x.

    The penalty falls until the other rows are as good as 0.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        Omega = problem.Omega.as_dense()
        sizes = norm(Omega, axis=1)
        self._rows = np.flatnonzero(sizes > 16 * np.finfo(float).eps * sizes.max())
        self._Omega = Omega[self._rows] / sizes[self._rows, None]
        self._null, self._inverse = _null_space(self._Omega)
        problem.seen(self._null)
        self._reduced: dict[float, tuple[Array, Array]] = {}

    @property
    def basis(self) -> Basis | None:
        """If the rows are independent after all."""
        inverse, (p, n) = self._inverse, self._Omega.shape
        if p + self._null.shape[1] > n:
            return None
        return Basis(lambda z: inverse @ z, lambda x: inverse.conj().T @ x, self._null, self._rows)

    @cached_property
    def _data(self) -> tuple[Array, Array]:
        """M and y in no more than n + 1 rows, scaled to the size of Omega."""
        both = np.column_stack([self._problem.M.as_dense(), self._problem.y])
        if len(both) > both.shape[1]:
            triangle = partial(np.linalg.qr, both, "r")
            both = np.asarray(interruptibly(4 * both.size * both.shape[1], triangle))
        both *= math.sqrt(len(self._rows) / (self._problem.M.energy or 1))
        return both[:, :-1], both[:, -1]

    def _synthesis(self, penalty: float) -> tuple[Array, Array]:
        if penalty not in self._reduced:
            (M, y), p = self._data, len(self._rows)
            stack = np.vstack([self._Omega, math.sqrt(penalty) * M])
            complete = interruptibly(4 * len(stack) ** 3, lambda: np.linalg.qr(stack, "complete"))
            beyond = complete[0][:, stack.shape[1] :].conj().T
            self._reduced[penalty] = beyond[:, :p].copy(), -math.sqrt(penalty) * beyond[:, p:] @ y
        return self._reduced[penalty]

    def _fit(self, freed: Array) -> Fit:
        kept, null = np.delete(self._Omega, freed, axis=0), self._null
        if len(freed):
            null = _null_space(kept)[0] if len(kept) else np.eye(kept.shape[1])
        return fit_on(self._problem, null, freed, self._Omega, self._rows)

    def _enumerated(self, k: int) -> Array:
        (M, y), (p, n) = self._data, self._Omega.shape
        kept = np.array(list(itertools.combinations(range(p), p - k)))
        _, values, right = np.linalg.svd(self._Omega[kept])
        is_null = np.arange(n) >= np.sum(values > _ROUNDING * values[:, :1], axis=1, keepdims=True)
        seen = M @ (right.conj() * is_null[..., None]).transpose(0, 2, 1)
        left, values, _ = np.linalg.svd(seen, full_matrices=False)
        parts = np.abs(y.conj() @ left) ** 2 * (values > 1e-12 * np.abs(M).max())
        return np.delete(np.arange(p), kept[np.argmax(parts.sum(axis=1))])

    def __call__(self, k: int, rough: bool) -> Fit:
        problem, p = self._problem, len(self._rows)
        if (
            0 < k < p
            and math.comb(p, k) * (50 + sum(self._Omega.shape) ** 2) <= plan.ENUMERATED_WORK
        ):
            return self._fit(self._enumerated(k))
        best = self._fit(np.arange(p if k >= p else 0))
        seen, start = {()}, None
        for penalty in _PENALTIES if 0 < k < p else ():
            if best.rss <= problem.negligible or (len(seen) > 1 and problem.seconds == 0):
                break
            tick()
            atoms, y = self._synthesis(penalty)
            for init in [None] if start is None else [None, start]:
                with contextlib.suppress(_core.DependentStart):  # at this penalty
                    found = best_support(problem, atoms, y, k, rough, init=init)
                if (support := tuple(found.support.tolist())) not in seen:
                    seen.add(support)
                    best = min(best, self._fit(found.support), key=lambda fit: fit.rss)
            start = np.searchsorted(self._rows, best.freed) if len(best.freed) else found.support
            scaled = penalty * best.rss * p / (problem.M.energy or 1)
            if penalty < 1e-4 and found.rss >= 0.999 * scaled:
                break
        return best


class _TooFree(ValueError):
    pass


class RelaxedSearch(SearchBySize):
    """For a large sparse Omega: frees the rows that the relaxation leaves largest."""

    def __init__(self, problem: Problem, target: Target) -> None:
        self._problem, self._Omega = problem, unit_rows(problem.rows)
        self._pattern = Pattern(self._Omega)
        self._pattern.require_room()
        problem.seen(grounded(self._pattern, self._Omega)[1])
        self._orders: list[Array] = []
        x = self._relax(target)
        self._is_sized = target.rows is not None
        if self._is_sized:  # it keeps too many rows, and its misfit tells the noise
            noise = float(norm(problem.y - problem.M.times(x)))
            for margin in _MARGINS if problem.seconds > 0 else ():
                self._relax(Target(noise_norm=margin * noise))

    def _relax(self, target: Target) -> Array:
        relaxation = self._problem.relaxation()
        relaxation.approach(target, max(2 * self._problem.effort, 1))
        self._orders.append(np.argsort(-relaxation.sizes))
        return relaxation.x

    def _fit(self, order: Array, count: int) -> Fit:
        try:
            null = grounded(self._pattern, self._Omega[np.sort(order[count:])], _MOST_FREEDOM)[1]
        except LacksPrecision:
            raise _TooFree(
                f"with {count:,} rows of this Omega freed, x has too much freedom for the search; "
                f"give a {'smaller k' if self._is_sized else 'larger noise_norm'}"
            ) from None
        return fit_on(self._problem, null, order[:count], self._Omega, np.arange(len(order)))

    def __call__(self, k: int, rough: bool) -> Fit:
        """One missing row can leave a border open, while a needless one often stays 0 by itself."""
        fits = [self._fit(order, k) for order in self._orders]
        for order, surplus in itertools.product(self._orders, _SURPLUSES * self._is_sized):
            with contextlib.suppress(_TooFree, NotEnoughMemory):
                if self._problem.seconds > 0:
                    fits.append(self._fit(order, int(surplus * k)))
        return min((fit for fit in fits if len(fit.freed) <= k), key=lambda fit: fit.rss)
