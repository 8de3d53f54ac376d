"""The models that `lrgreedy fit` reports, as the fields of its JSON."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import KFold

from .._synthesis.options import Options
from .._synthesis.result import Result
from .._synthesis.runners_up import runners_up
from ..sklearn import GreedyRegressor, GreedyRegressorCV
from ..sklearn._design import Design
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
        if options.k is None or with_sizes or self.ridge == "auto":
            search = self._search()
            problem = search._fit(frame.X, frame.y, None, None, options.k)
            size = search.n_nonzero_coefs_ if options.k is None else options.k
            options = options._replace(k=size, ridge=search.ridge_)
        else:
            options = options._replace(ridge=float(self.ridge))
            model = GreedyRegressor(threads=options.threads)
            problem = model._problem(frame.X, frame.y, None, options, options.k or 0)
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
            fit |= {
                "criterion": self.criterion,
                "sizes": self._sizes(problem, options, search, result),
            }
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

    def _search(self) -> GreedyRegressorCV:
        options, rows, folds = self.options, len(self.frame.y), None
        if self.criterion == "cv":
            if rows < 4:
                raise ValueError(f"{rows} rows are too few for cross-validation; give -k")
            folds = KFold(
                min(_FOLDS, rows), shuffle=True, random_state=0
            )  # tables are often sorted
        return GreedyRegressorCV(
            options.k,
            method=self._method_of_sizes(),
            ridge=self.ridge,
            one_standard_error=self.one_standard_error,
            criterion=self.criterion,
            cv=folds,
            include=options.include,
            exclude=options.exclude,
            groups=options.groups,
            positive=options.nonneg,
            threads=options.threads,
        )

    def _method_of_sizes(self) -> str:
        """A time limit is for the final search, which the many other fits would overrun."""
        return self.options.method if self.options.time_limit is None else "iolsr"

    def _sizes(
        self, problem: Design, options: Options, search: GreedyRegressorCV, chosen: Result
    ) -> list[dict[str, Any]]:
        """The best model that is known of each size."""
        sizes = np.flatnonzero(np.isfinite(search.criterion_)).tolist()
        each = options._replace(method=self._method_of_sizes(), certify=False, time_limit=None)
        path = problem.results(each._replace(k=len(search.criterion_) - 1, progress=False))
        rows = []
        for k in sizes:
            row = {"k": k, **self._brief(chosen if k == options.k else path[k])}
            row["criterion"] = float(search.criterion_[k])
            if self.criterion == "cv":
                errors = search.mse_path_[k]
                row["standard_error"] = float(errors.std(ddof=1) / len(errors) ** 0.5)
            rows.append(row)
        return rows
