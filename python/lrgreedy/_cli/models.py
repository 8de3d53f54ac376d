"""The models that `lrgreedy fit` reports, as the fields of its JSON."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, TimeSeriesSplit

from .._regression.design import Design
from .._regression.iterated import Fitted
from .._regression.sizes import Choice, Chooser
from .._regression.table import Table
from .._synthesis.options import Options
from .._synthesis.result import Result
from .._synthesis.search.runners_up import runners_up
from .files.frame import Frame
from .held_out import held_out_scores

_FOLDS = 10
_FEWEST_ROWS = 4  # for cross-validation


@dataclass(frozen=True)
class Models:
    frame: Frame
    table: Table
    options: Options
    ridge: float | str
    criterion: str
    one_standard_error: bool
    in_order: bool

    def fit(self, best: int | None, *, with_sizes: bool) -> dict[str, Any]:
        table, options, search = self.table, self.options, None
        if best is not None and not table.loss.is_quadratic:
            raise ValueError("--best needs the squared loss")
        if options.k is None or with_sizes or self.ridge == "auto":
            problem = (search := self._search(table)).problem
            size = search.options.k if options.k is None else options.k
            options = options._replace(k=size, ridge=search.options.ridge)
        else:
            options = options._replace(ridge=float(self.ridge))
            problem = table.problem(options, options.k or 0)
        result = problem.solve(options)
        names = self._names(result)
        fit = {
            "features": names,
            "coef": dict(
                zip(names, result.x[self.frame.shown(result.support)].tolist(), strict=True)
            ),
            "intercept": problem.intercept_of(result).tolist(),
            "rss": result.rss,
            "r2": 1 - result.rss / (float(problem.empty_losses[0]) or 1),
            "k": options.k,
            "rows": len(table.y),
            "certified": bool(result.certified),
        }
        if options.time_limit is not None:
            fit["timed_out"] = result.timed_out
        if table.classes is not None:
            fit["classes"] = table.classes
            fit |= self._held_out(table.tuned_as(problem), options)
        if options.certify or result.lower_bound > 0:
            fit["lower_bound"] = result.lower_bound
        if self.ridge != 0:
            fit |= {"ridge": options.ridge, "objective": result.objective}
        if search is not None and (self.options.k is None or with_sizes):
            fit |= {"criterion": self.criterion, "sizes": self._sizes(search, options.k, result)}
        if best is not None:
            assert isinstance(problem, Design)
            assert isinstance(result, Result)
            quiet = options._replace(progress=False)
            solve = partial(problem.shared().solve, runs=max((best - 1) * len(names), 1))
            fit["runners_up"] = list(map(self._brief, runners_up(solve, quiet, result, best - 1)))
        return fit

    def _held_out(self, table: Table, options: Options) -> dict[str, float]:
        """Nothing for a table that is too small for folds."""
        groups = self.frame.aside.get("--folds-by")
        if len(table.y) < _FEWEST_ROWS or np.bincount(table.y.astype(int)).max() < 2:
            return {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of rare classes, which the choice of size names
            folds = list(self._folds(len(table.y), groups).split(table.X, table.y, groups))
        return held_out_scores(table, options._replace(time_limit=None, progress=False), folds)

    def _names(self, result: Result | Fitted) -> list[str]:
        return [self.frame.features[atom] for atom in self.frame.shown(result.support)]

    def _brief(self, result: Result | Fitted) -> dict[str, Any]:
        return {
            "features": self._names(result),
            "rss": result.rss,
            "certified": bool(result.certified),
        }

    def _search(self, table: Table) -> Choice:
        k, rows, folds = self.options.k, len(table.y), None
        groups = self.frame.aside.get("--folds-by")
        if self.criterion == "cv":
            if rows < _FEWEST_ROWS:
                raise ValueError(f"{rows} rows are too few for cross-validation; give -k")
            folds = self._folds(rows, groups)
        chooser = Chooser(k, self.ridge, self.criterion, self.one_standard_error, folds)
        method = self.options.method if self.options.time_limit is None else "iolsr"
        # A time limit is for the final search, which the many other fits would overrun.
        each = self.options._replace(method=method, certify=False, time_limit=None, progress=False)
        return chooser.choose(table, each, groups, k)

    def _folds(self, rows: int, groups: Any) -> Any:
        if groups is not None:
            if (count := len(np.unique(groups))) < 2:
                raise ValueError("--folds-by needs a column with at least two values")
            return GroupKFold(min(_FOLDS, count))
        if self.in_order:  # each model has at least half of the rows
            count = min(_FOLDS, rows // 2)
            return TimeSeriesSplit(count, test_size=rows // 2 // count)
        if self.table.classes is None:
            return KFold(min(_FOLDS, rows), shuffle=True, random_state=0)  # tables come sorted
        commonest = int(np.bincount(self.table.y.astype(int)).max())
        return StratifiedKFold(min(_FOLDS, commonest), shuffle=True, random_state=0)

    def _sizes(
        self, search: Choice, size: int | None, chosen: Result | Fitted
    ) -> list[dict[str, Any]]:
        """The best model that is known of each size."""
        sizes = np.flatnonzero(np.isfinite(search.criterion)).tolist()
        path = search.problem.results(search.options._replace(k=len(search.criterion) - 1))
        rows = []
        for k in sizes:
            row = {"k": k, **self._brief(chosen if k == size else path[k])}
            row["criterion"] = float(search.criterion[k])
            if self.criterion == "cv":
                errors = search.errors[k]
                row["standard_error"] = float(errors.std() / max(len(errors) - 1, 1) ** 0.5)
            rows.append(row)
        return rows
