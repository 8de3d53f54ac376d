"""Regression on tall data, whose rows are read once for the fit and for all folds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common import arguments, plan
from .._common.arrays import norm, working_dtype
from .._common.types import Array
from .._synthesis.options import DataErrors
from .._synthesis.prepare.reduction import NeedsRows, Reduction
from .design import Design, relative_errors
from .grid import Grid

_TRAIN, _TEST = 1, 2


@dataclass(frozen=True)
class Cells:
    """The rows, divided so that every part of every fold is a union of cells."""

    of_rows: Array
    roles: Array  # for each cell and fold

    @staticmethod
    def of(folds: Iterable[tuple[Array, Array]], rows: int, most: int) -> Cells | None:
        """None if that takes too many cells, or a fold has a row twice."""
        of_rows, roles = np.zeros(rows, np.int32), np.zeros((1, 0), np.int8)
        for train, test in folds:
            role = np.zeros(rows, np.int8)
            role[train], role[test] = _TRAIN, _TEST
            of_rows *= 3
            of_rows += role
            occurs = np.zeros(3 * len(roles), bool)
            occurs[of_rows] = True
            kept = np.flatnonzero(occurs)
            if len(kept) > most or np.count_nonzero(role) != len(train) + len(test):
                return None
            of_rows = (np.cumsum(occurs, dtype=np.int32) - 1)[of_rows]
            roles = np.column_stack([roles[kept // 3], kept % 3])
        return Cells(of_rows, roles)

    def folds(self) -> list[tuple[list[int], list[int]]]:
        return [
            (np.flatnonzero(role == _TRAIN).tolist(), np.flatnonzero(role == _TEST).tolist())
            for role in self.roles.T
        ]


class TallData:
    def __init__(
        self,
        X: Any,
        y: Any,
        weights: Array | None,
        intercept: bool,
        threads: int,
        ignored: Array,
        cells: Cells | None = None,
    ) -> None:
        of_rows = None if cells is None else cells.of_rows
        Y = y if y.ndim == 2 else y[:, None]
        self._reduction = Reduction(
            X, Y, weights, threads, ones=intercept, cells=of_rows, ignored=ignored
        )
        self._intercept, self._n, self._single_target = intercept, X.shape[1], y.ndim == 1
        roundings = [np.finfo(working_dtype(each.dtype)).eps for each in (X, Y)]
        self._roundings = np.repeat(roundings, [self._n, Y.shape[1]])
        self.totals = np.empty(0) if of_rows is None else np.bincount(of_rows, weights)
        """The weight of each cell."""

    def design(self) -> Design:
        shifted, (left, right) = self._shifted(None), self._split(self._reduction.shifts)
        return replace(
            shifted,
            feature_means=shifted.feature_means + left,
            target_means=shifted.target_means + right,
        )

    def fold_errors(self, train: Sequence[int], test: Sequence[int], grid: Grid) -> Array:
        """The mean squared error on the cells `test`, for each ridge and size."""
        problem = self._shifted(train)
        return np.array([self._errors(problem, x, train, test) for x, _ in grid.paths(problem)])

    def _errors(
        self, problem: Design, x: Array, train: Sequence[int], test: Sequence[int]
    ) -> Array:
        sizes, _, targets = x.shape
        first = int(self._intercept)
        vectors = np.zeros((sizes, first + self._n + targets, targets))
        vectors[:, first:-targets], vectors[:, -targets:] = -x, np.eye(targets)
        if self._intercept:
            vectors[:, 0] = np.einsum("j,kjt->kt", problem.feature_means, x) - problem.target_means
        used = np.flatnonzero(vectors.any(axis=(0, 2)))
        flat = vectors[:, used].transpose(1, 0, 2).reshape(len(used), -1)
        energies = self._reduction.energies(test, used, flat, train).reshape(sizes, targets)
        return np.asarray(energies.mean(axis=1) / self.totals[list(test)].sum())

    def errors_side_by_side(
        self, folds: Sequence[tuple[Sequence[int], Sequence[int]]], grid: Grid
    ) -> list[Array]:
        """Ctrl-C cannot stop other threads, so they get brief folds only."""
        threads = arguments.thread_count(grid.options.threads)
        workers = min(threads, len(folds))
        if workers > 1 and self._has_brief_folds(grid):
            own = replace(grid, options=grid.options._replace(threads=threads // workers))
            self._reduction.may_read = False
            try:
                # The threads of joblib look for results only every 10 ms.
                with suppress(NeedsRows), ThreadPoolExecutor(workers) as pool:
                    return list(pool.map(lambda f: self.fold_errors(f[0], f[1], own), folds))
            finally:
                self._reduction.may_read = True
        return [self.fold_errors(*fold, grid) for fold in folds]

    def _has_brief_folds(self, grid: Grid) -> bool:
        options = grid.options
        one_run = self._single_target and options.method in {"omp", "fols", "iolsr"}
        is_plain = one_run and options.groups is None and not options.nonneg
        return is_plain and plan.has_brief_folds(self._n, options.k or 0, len(grid.ridges))

    def _split(self, values: Array) -> tuple[Array, Array]:
        targets = self._n if self._single_target else slice(self._n, None)
        return values[..., : self._n], values[..., targets]

    def _shifted(self, cells: Sequence[int] | None) -> Design:
        """Its means are those of the shifted columns. The first row of R holds them."""
        factor, n = self._reduction.factor(cells), self._n
        means, root = np.zeros(len(factor) - self._intercept), 0.0
        if self._intercept:
            root, means, factor = abs(factor[0, 0]), factor[0, 1:] / factor[0, 0], factor[1:, 1:]
        norms, offsets = norm(factor, axis=0), (self._reduction.shifts + means) * root
        varies, errors = relative_errors(norms, offsets, self._roundings)
        of_reduction = self._reduction.error * np.hypot(norms, means * root)
        varies &= norms > 2 * of_reduction
        errors = np.maximum(errors, of_reduction / np.where(varies, norms, np.inf)) * varies
        M, y = self._split(factor * varies)
        return Design(M, y, *self._split(means), DataErrors(errors[:n], errors[n:]))
