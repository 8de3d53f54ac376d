"""Columns with large parts along those of `include`, such as offsets beside an intercept.

Subtracting multiples of columns that are in every support changes no residual, and makes most such
problems well conditioned. Any multiples give the same answer, so a few rows can choose them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import _core
from ..._common import plan
from ..._common.arrays import norm, readable_matrix, wide_dtype
from ..._common.system import total_memory
from ..._common.types import Array
from ..._operators.stored import Dense
from ..goal import SynthesisGoal
from ..options import DataErrors
from ..result import Result
from .inputs import Problem

_SAMPLE = 24  # rows, beside two for each included column
_MOST_COST = 0.02  # of the rss, that rounding the restored coefficients may add


@dataclass(frozen=True)
class Offsets:
    """`problem` has M - basis of_atoms, and y - basis of_signals."""

    problem: Problem
    include: list[int]
    gram: Array  # of the basis
    of_atoms: Array
    of_signals: Array

    def restored(self, result: Result) -> Result | None:
        """For the caller's M and y. None if its precision cannot hold the coefficients well."""
        support = result.support.reshape(len(result.support), -1)
        coef = result.coef.reshape(support.shape).copy()
        wide = coef.astype(self.of_atoms.dtype)
        moved = self.of_signals - np.einsum("ikn,kn->in", self.of_atoms[:, support], wide)
        places = np.array([(support == column).argmax(axis=0) for column in self.include])
        exact = np.take_along_axis(wide, places, axis=0) + moved
        with np.errstate(over="ignore", invalid="ignore"):
            rounded = exact.astype(coef.dtype)
            lost = rounded - exact
            cost = np.abs(np.einsum("in,ij,jn->n", lost.conj(), self.gram, lost))
        if not (cost <= _MOST_COST * result.rss).all():
            return None
        np.put_along_axis(coef, places, rounded, axis=0)
        rss = result.rss + (cost if np.ndim(result.rss) else float(cost[0]))
        return replace(result, coef=coef.reshape(result.coef.shape), rss=rss)


def without_offsets(problem: Problem, goal: SynthesisGoal) -> Offsets | None:
    """None if there are no large ones, or the options would notice the change."""
    if not _may_lose_offsets(problem, goal):
        return None
    include, excluded = list(goal.include), goal.excluded_columns()
    matrix, weights = problem.M.as_dense(), problem.weights
    rows = np.arange(len(matrix)) if weights is None else np.flatnonzero(weights)
    count = min(len(rows), _SAMPLE + 2 * len(include))
    rows = rows[np.arange(count) * len(rows) // max(count, 1)]
    sample = matrix[rows].astype(wide_dtype(problem.dtype))
    sample[:, excluded] = 0
    if count < 2 * len(include) + 2 or not np.isfinite(sample).all():
        return None
    with np.errstate(all="ignore"):
        of_atoms, ratios = _parts_along(sample[:, include], sample)
        of_atoms[:, include], ratios[include] = 0, 0
        if not (ratios > plan.LARGE_OFFSET[np.finfo(problem.dtype).bits]).any():
            return None
        # `rtol` is relative to y as it was given.
        signals = problem.signals.reshape(len(problem.signals), -1)[rows].astype(sample.dtype)
        of_signals = _parts_along(sample[:, include], signals)[0] * (goal.rtol is None)
        return _subtracted(problem, include, of_atoms, of_signals)


def _may_lose_offsets(problem: Problem, goal: SynthesisGoal) -> bool:
    """OMP and a ridge go by the norms that the columns had, and a proof is of the data as given."""
    if not goal.include or goal.rule == "omp" or goal.certify or goal.grouping or goal.ridge:
        return False
    if goal.total is not None:
        return False
    (m, n), matrix = problem.shape, problem.M
    if not isinstance(matrix, Dense) or problem.errors is not None or problem.has_own_weights:
        return False
    moves = min(m, n, n if goal.k is None else goal.k) * (100 if goal.rule == "best_subset" else 1)
    has_room = 4 * m * n * problem.dtype.itemsize <= total_memory()
    return has_room and n * moves * problem.signals.size >= plan.OFFSET_WORK


def _parts_along(basis: Array, columns: Array) -> tuple[Array, Array]:
    """The multiples of the basis that at least halve a column, and each norm over what is left."""
    units = np.maximum(np.abs(basis).max(axis=0), np.finfo(float).tiny)
    inverse = np.linalg.pinv(basis / units, 1e-12) / units[:, None]
    weights = np.einsum("ij,jk->ik", inverse, columns)  # not by BLAS, whose threads would spin
    rest = columns - np.einsum("ij,jk->ik", basis, weights)
    ratios = norm(columns, axis=0) / norm(rest, axis=0)
    return np.where(ratios > 2, weights, 0), ratios


def _subtracted(
    problem: Problem, include: list[int], of_atoms: Array, of_signals: Array
) -> Offsets | None:
    weighted, dtype = problem.with_shared_weights_in_matrix(), problem.dtype
    matrix = readable_matrix(weighted.M.as_dense(), dtype)
    basis = np.asfortranarray(matrix[:, include])
    lengths, wide = norm(basis, axis=0)[:, None], of_atoms.dtype
    rounding, tiny = float(np.finfo(dtype).eps), float(np.finfo(dtype).tiny)

    def subtract(columns: Array, weights: Array) -> tuple[Array, Array, Array] | None:
        """What is left, the weights as they were applied, and the relative errors."""
        typed = np.ascontiguousarray(weights, dtype)
        rest, squares = _core.subtract_offsets(columns, basis, typed, problem.threads)
        taken = np.sum(np.abs(lengths * typed) ** 2, axis=0)
        changed = typed.any(axis=0)
        # A column that has not shrunk is unlike the sample, or has squares out of range.
        if not ((squares < taken / 2) & (taken * rounding**2 > tiny))[changed].all():
            return None
        errors = rounding * np.sqrt(1 + np.where(changed, taken / squares, 0))
        is_noise = errors > 0.25
        rest[:, is_noise], errors[is_noise] = 0, 0
        return rest, typed.astype(wide), errors

    atoms = subtract(matrix, of_atoms)
    signals = subtract(readable_matrix(weighted.block()[0], dtype), of_signals)
    if atoms is None or signals is None:
        return None
    centred = replace(
        problem,
        M=Dense(atoms[0]),
        signals=signals[0].reshape(problem.signals.shape),
        weights=None,
        errors=DataErrors(atoms[2], signals[2], offsets=True),
    )
    gram = np.einsum("ij,ik->jk", basis.conj(), basis, dtype=wide)
    return Offsets(centred, include, gram, atoms[1], signals[1])
