"""The errors of cross-validation, from one reduction of the rows if they are many."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold, check_cv
from sklearn.utils.parallel import Parallel, delayed

from .._common import plan
from .._common.arrays import is_dask
from .._common.errors import ArgumentAdvice, warn
from .._common.types import Array
from .._synthesis.options import Options
from .design import Design
from .grid import Grid
from .iterated import Iterated
from .table import Table
from .tall import Cells

_MOST_CELLS = 256
_FEWEST_FOR_RATIOS = 5  # rows of a fold. The error of fewer may be near 0 by chance


class Folds:
    def __init__(self, table: Table, cv: Any, groups: Any, options: Options, jobs: Any) -> None:
        """`jobs` is joblib's count of the folds to run at once."""
        self._jobs = jobs
        (m, p), splitter = table.X.shape, _splitter(table, cv)

        def split(*data: Any) -> Iterator[tuple[Array, Array]]:
            for train, test in splitter.split(*data):
                yield _rows(train, m), _rows(test, m)

        if is_dask(table.X):
            cells = Cells.of(split(np.empty((m, 0)), np.asarray(table.y), groups), m, _MOST_CELLS)
            if cells is None:
                raise ValueError(
                    "for a Dask array, cv must have few folds, and no row twice in one"
                )
        else:
            folds: list[Any] = list(split(table.X, table.y, groups))
            cells = Cells.of(folds, m, min(m // p, _MOST_CELLS))
        reduced = cells and table.reduced(options, 5 * (options.k or 0), cells)
        self._tall = reduced[0] if reduced else None
        self.problem = reduced[1] if reduced else table.unreduced(options._replace(k=None))
        """That of all rows."""
        self._table, self._kept = table.tuned_as(self.problem), dict[int, Design | Iterated]()
        weights = np.ones(m) if table.weights is None else table.weights
        lightest = weights[weights > 0].min()
        if cells and self._tall:
            folds, weights = cells.folds(), self._tall.totals
        self._folds = [f for f in folds if all(weights[i].any() for i in f)]
        if not self._folds:
            raise ValueError("no fold has samples of non-zero weight in both of its parts")

        totals = np.array([weights[test].sum() for _, test in self._folds])
        self.weights = None if np.ptp(totals) <= lightest * (1 + 1e-9) else totals
        """Of the folds. None if they differ by no more than a row."""
        fewest = min(len(test) for _, test in self._folds) if not self._tall else 0
        is_wide = table.loss.is_quadratic and table.is_wide
        self.differ_by_ratios = is_wide and fewest >= _FEWEST_FOR_RATIOS
        """Whether one fold may have many times the error of another, as when it alone has lost
        the true features."""

    def errors(self, grid: Grid) -> Array:
        """By ridge, size and fold."""
        grid = replace(grid, folds=len(self._folds))
        if self._tall and self._jobs is None:
            return np.stack(self._tall.errors_side_by_side(self._folds, grid), axis=-1)
        of_fold = delayed(self._tall.fold_errors if self._tall else self._errors_of_rows)
        run = Parallel(n_jobs=self._jobs, prefer="threads")
        return np.stack(run(of_fold(*fold, grid) for fold in self._folds), axis=-1)

    def _errors_of_rows(self, train: Array, test: Array, grid: Grid) -> Array:
        """The mean loss for each ridge and size."""
        table, errors = self._table, []
        held = table.rows(test if table.weights is None else test[table.weights[test] > 0])
        problem, rows = self._kept.get(id(train)), len(held.y)
        problem = problem or table.rows(train).unreduced(grid.options)
        if isinstance(problem, Iterated) and table.X.size * grid.folds <= plan.KEPT_FOLD_ENTRIES:
            self._kept[id(train)] = problem
        for x, intercepts in grid.paths(problem):
            used = np.flatnonzero(x.any(axis=(0, 2)))
            sizes, _, outputs = x.shape
            coef = x[:, used].transpose(1, 0, 2).reshape(len(used), sizes * outputs)
            predicted = (held.X[:, used] @ coef).reshape(rows, sizes, outputs) + intercepts
            losses = table.loss.held_out(held.y.reshape(rows, 1, -1), predicted)
            errors.append(np.average(losses, axis=0, weights=held.weights).mean(axis=1))
        return np.array(errors)


def _splitter(table: Table, cv: Any) -> Any:
    """A number of folds keeps the shares of the classes."""
    if table.classes is None:
        return check_cv(cv)
    counts = np.bincount(table.y.astype(int))
    splitter = check_cv(
        min(5, max(counts.max(), 2)) if cv is None else cv, table.y, classifier=True
    )
    if counts.min() < (folds := getattr(splitter, "n_splits", 2)):
        name = np.asarray(table.classes).tolist()[np.argmin(counts)]
        message = (
            f"the class {name!r} has only {counts.min()} of the rows, too few for {folds} folds"
        )
        if counts.max() < folds and isinstance(splitter, StratifiedKFold):
            raise ValueError(message)
        warn(ArgumentAdvice(f"{message}, so its errors are poorly estimated"))
    return splitter


def _rows(part: Any, count: int) -> Array:
    """A part may be a list, a mask or a slice."""
    if not isinstance(part, slice):
        part = np.asarray(part, None if len(part) else int)
        if part.dtype.kind == "i" and 0 <= part.min(initial=0) <= part.max(initial=0) < count:
            return np.asarray(part)
    return np.asarray(np.arange(count)[part])


def follows_order(table: Table, parts: int) -> bool:
    """Whether y differs between so many runs of rows by more than chance, in an F test."""
    y, weights = np.asarray(table.y, float).reshape(len(table.y), -1), table.weights
    runs = np.array_split(y if weights is None else y[weights > 0], parts)
    if len(runs[-1]) < 2:
        return False
    between = len(runs[-1]) * np.var([run.mean(axis=0) for run in runs], axis=0, ddof=1)
    return bool(np.any(between > 6 * np.mean([run.var(axis=0, ddof=1) for run in runs], axis=0)))
