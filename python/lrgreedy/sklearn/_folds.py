"""The errors of cross-validation, from one reduction of the rows if they are many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed

from .._common.arrays import is_dask
from .._common.types import Array
from .._synthesis.options import Options
from ._base import LinearModel
from ._design import Design
from ._grid import Grid
from ._tall import Cells

_MOST_CELLS = 256


def folds_of(
    model: LinearModel, X: Any, y: Any, weights: Array | None, groups: Any, options: Options
) -> tuple[Design, Callable[[Grid], Array]]:
    """The problem of all rows, and a function for the errors by ridge, size and fold."""
    (m, p), splitter = X.shape, check_cv(model.cv)
    if is_dask(X):
        cells = Cells.of(splitter.split(np.empty((m, 0)), np.asarray(y), groups), m, _MOST_CELLS)
        if cells is None:
            raise ValueError("for a Dask array, cv must have few folds, and no row twice in one")
    else:
        splits = list(splitter.split(X, y, groups))
        cells = Cells.of(splits, m, min(m // p, _MOST_CELLS))
    tall = cells and model._tall(X, y, weights, options, 5 * (options.k or 0), cells)
    run = Parallel(n_jobs=model.n_jobs, prefer="threads")

    def of_rows(train: Array, test: Array, grid: Grid) -> Array:
        test = test if weights is None else test[weights[test] > 0]
        fitting, scoring = (None, None) if weights is None else (weights[train], weights[test])
        problem = model._design(X[train], y[train], fitting, options)
        return grid.errors(problem, X[test], y[test], scoring)

    folds: list[Any]
    if cells and tall:
        data, problem = tall
        folds = [fold for fold in cells.folds() if all(data.totals[part].any() for part in fold)]
    else:
        problem = model._design(X, y, weights, options)
        folds = [
            fold for fold in splits if weights is None or all(weights[part].any() for part in fold)
        ]
    if not folds:
        raise ValueError("no fold has samples of non-zero weight in both of its parts")

    def errors(grid: Grid) -> Array:
        grid = replace(grid, folds=len(folds))
        if tall and model.n_jobs is None:
            return np.stack(tall[0].errors_side_by_side(folds, grid), axis=-1)
        of_fold = tall[0].fold_errors if tall else of_rows
        return np.stack(run(delayed(of_fold)(*fold, grid) for fold in folds), axis=-1)

    return problem, errors
