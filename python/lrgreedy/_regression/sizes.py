"""Chooses the size of a model, and its ridge."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._common import arguments
from .._common.errors import ArgumentError, NamesArguments, warn
from .._common.types import Array
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Options
from .design import Design
from .folds import Folds
from .grid import Grid, until
from .loss import Loss
from .table import Table

CRITERIA = ("cv", "aic", "bic", "ebic")
_RIDGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_NEAR_THE_END = 0.9  # of the sizes tried, beyond which the criterion counts as still falling


class LimitWarning(NamesArguments, UserWarning):
    """A limit on the size, and not the criterion, has decided."""


class Choice(NamedTuple):
    options: Options  # for the final fit
    problem: Design  # of all rows
    criterion: Array  # for each size, at the chosen ridge
    errors: Array  # the same for each fold


@dataclass(frozen=True)
class Chooser:
    """The fields are parameters of `GreedyRegressorCV`."""

    max_nonzero_coefs: int | None
    ridge: Any
    criterion: str
    one_standard_error: bool
    cv: Any
    n_jobs: int | None = None

    def choose(
        self, table: Table, options: Options, groups: Any, size: int | None = None
    ) -> Choice:
        """Given a `size`, only the ridge is chosen. `groups` are of rows, and go to the folds."""
        ridges, goal = self._ridges(groups), table.goal(options)
        least, units = goal.least_size(), goal.k or 0
        deadline, halfway = goal.deadline, goal.one_of(2).deadline
        n = len(table.y) if table.weights is None else int(np.count_nonzero(table.weights))
        first, limit = self._sizes(n, table.X.shape[1], least, units, any(ridges))
        options = options._replace(k=first, ridge=ridges[0])
        folds = (
            Folds(table, self.cv, groups, options, self.n_jobs) if self.criterion == "cv" else None
        )
        problem = folds.problem if folds else table.problem(options, first)

        def scores(k: int) -> Array:
            if folds:
                return folds.errors(Grid(options._replace(k=k, certify=False), ridges, 1, halfway))
            own = until(options._replace(k=k), halfway)
            return _information(self.criterion, table.loss, problem, own, n, units)[None, :, None]

        found = _while_falling(scores, first, limit, least)
        k, place = self._best(found, least, units, size)
        options = until(options._replace(k=k, ridge=ridges[place]), deadline)
        return Choice(options, problem, _means(found, least)[place], found[place])

    def _ridges(self, groups: Any) -> tuple[float, ...]:
        """Also refuses what the criterion cannot honour."""
        criterion = arguments.choice("criterion", self.criterion, CRITERIA)
        if isinstance(self.ridge, str) and self.ridge != "auto":
            raise ValueError(
                f'ridge must be a number, a list of them or "auto", got {self.ridge!r}'
            )
        listed = isinstance(self.ridge, Iterable) and getattr(self.ridge, "ndim", 1) > 0
        given = _RIDGES if isinstance(self.ridge, str) else self.ridge if listed else [self.ridge]
        ridges = tuple(map(checked_ridge, given))
        if not ridges:
            raise ValueError("ridge must not be an empty list")
        needs_folds = arguments.flag("one_standard_error", self.one_standard_error)
        if criterion != "cv" and (self.cv is not None or groups is not None):
            raise ValueError(f"criterion={criterion!r} takes no cv or groups")
        if criterion != "cv" and needs_folds:
            raise ArgumentError(
                f"criterion={criterion!r} takes no `one_standard_error`, which needs folds"
            )
        if criterion != "cv" and len(ridges) > 1:
            raise ValueError(
                f"criterion={criterion!r} cannot choose a ridge, since any ridge raises the rss; "
                "give one number, or use cross-validation"
            )
        return ridges

    def _sizes(self, n: int, p: int, least: int, units: int, has_ridge: bool) -> tuple[int, int]:
        """The largest size to try at first, and at all."""
        if self.max_nonzero_coefs is not None:
            most = min(arguments.count("max_nonzero_coefs", self.max_nonzero_coefs), units)
            return most, most
        samples_each = 2 if self.criterion == "cv" else max(2, np.log(p))
        first = min(max(int(n / samples_each), 1), max(100, p // 10))
        limit = n // 2 if self.criterion != "cv" else 2 * n if has_ridge else n
        limit = min(units if p < n - 1 else max(limit, first, least), units)
        return min(max(first, least), limit), limit

    def _best(self, scores: Array, least: int, units: int, size: int | None) -> tuple[int, int]:
        """The size and the place of the ridge, from the scores by ridge, size and fold."""
        means = _means(scores, least)
        best = int(np.argmin(means.min(axis=0)))
        k = max(best, least)
        if self.one_standard_error and scores.shape[2] > 1:
            folds = scores[np.argmin(means[:, k]), k]
            bar = folds.mean() + folds.std(ddof=1) / len(folds) ** 0.5
            k = max(int(np.argmax(means.min(axis=0) <= bar)), least)
        last = means.shape[1] - 1
        if size is None and least < k == last < units:
            remedy = "raise" if self.max_nonzero_coefs is not None else "give"
            warn(
                LimitWarning(
                    f"the criterion was still falling at {last}, the largest size tried; {remedy} "
                    "`max_nonzero_coefs` to go further"
                )
            )
        k = k if size is None else min(size, last)
        return k, int(np.argmin(means[:, k]))


def _means(scores: Array, least: int) -> Array:
    means: Array = scores.mean(axis=2)
    means[:, :least] = np.inf
    return means


def _while_falling(scores: Callable[[int], Array], k: int, limit: int, least: int) -> Array:
    """The scores up to the size k, which doubles while the best one is near the end."""
    while True:
        found = scores(k)
        if k >= limit or np.argmin(_means(found, least).min(axis=0)) < _NEAR_THE_END * k:
            return found
        k = min(2 * k, limit)


def _information(
    criterion: str, loss: Loss, problem: Design, options: Options, n: int, p: int
) -> Array:
    """Summed over the targets. A model with no degree of freedom left is never chosen."""
    x, rss = problem.path(options)
    used = k = np.arange(len(rss))
    if options.groups is not None:
        used = np.count_nonzero(x.reshape(len(x), problem.shape[1], -1), axis=1).max(axis=1)
    penalty = used * (2 if criterion == "aic" else np.log(n))
    if criterion == "ebic":
        penalty = penalty + 2 * np.append(0, np.cumsum(np.log((p - k[:-1]) / k[1:])))
    fit = loss.deviance(rss.reshape(len(rss), -1), n)
    return np.where(used < max(n - 1, 1), (fit + penalty[:, None]).sum(axis=1), np.inf)
