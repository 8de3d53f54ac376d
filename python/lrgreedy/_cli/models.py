"""The models that `lrgreedy fit` reports, as the fields of its JSON."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import KFold

from .._regression.sizes import Choice, Chooser
from .._regression.table import Table
from .._synthesis.options import Options
from .._synthesis.result import Result
from .._synthesis.search.runners_up import runners_up
from .files.frame import Frame

_FOLDS = 10


@dataclass(frozen=True)
class Models:
    frame: Frame
    options: Options
    ridge: float | str
    criterion: str
    one_standard_error: bool

    def fit(self, best: int | None, *, with_sizes: bool) -> dict[str, Any]:
        frame, options, search = self.frame, self.options, None
        table = Table(frame.X, frame.y)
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
            "coef": dict(zip(names, result.coef.tolist(), strict=True)),
            "intercept": float(problem.intercept(result.x)),
            "rss": result.rss,
            "r2": 1 - result.rss / (float(np.sum(problem.y**2)) or 1),
            "k": options.k,
            "rows": len(frame.y),
            "baselines": frame.baselines,
            "certified": bool(result.certified),
        }
        if options.certify or result.lower_bound > 0:
            fit["lower_bound"] = result.lower_bound
        if self.ridge != 0:
            fit |= {"ridge": options.ridge, "objective": result.objective}
        if search is not None and (self.options.k is None or with_sizes):
            fit |= {"criterion": self.criterion, "sizes": self._sizes(search, options.k, result)}
        if best is not None:
            quiet = options._replace(progress=False)
            solve = partial(problem.shared().solve, runs=max((best - 1) * len(names), 1))
            fit["runners_up"] = list(map(self._brief, runners_up(solve, quiet, result, best - 1)))
        return fit

    def _names(self, result: Result) -> list[str]:
        return [self.frame.features[atom] for atom in result.support]

    def _brief(self, result: Result) -> dict[str, Any]:
        return {
            "features": self._names(result),
            "rss": result.rss,
            "certified": bool(result.certified),
        }

    def _search(self, table: Table) -> Choice:
        k, rows, folds = self.options.k, len(table.y), None
        if self.criterion == "cv":
            if rows < 4:
                raise ValueError(f"{rows} rows are too few for cross-validation; give -k")
            folds = KFold(min(_FOLDS, rows), shuffle=True, random_state=0)  # tables come sorted
        chooser = Chooser(k, self.ridge, self.criterion, self.one_standard_error, folds)
        method = self.options.method if self.options.time_limit is None else "iolsr"
        # A time limit is for the final search, which the many other fits would overrun.
        each = self.options._replace(method=method, certify=False, time_limit=None, progress=False)
        return chooser.choose(table, each, None, k)

    def _sizes(self, search: Choice, size: int | None, chosen: Result) -> list[dict[str, Any]]:
        """The best model that is known of each size."""
        sizes = np.flatnonzero(np.isfinite(search.criterion)).tolist()
        path = search.problem.results(search.options._replace(k=len(search.criterion) - 1))
        rows = []
        for k in sizes:
            row = {"k": k, **self._brief(chosen if k == size else path[k])}
            row["criterion"] = float(search.criterion[k])
            if self.criterion == "cv":
                errors = search.errors[k]
                row["standard_error"] = float(errors.std(ddof=1) / len(errors) ** 0.5)
            rows.append(row)
        return rows
