"""Chooses the size of a model, and its ridge."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from sklearn.model_selection import KFold

from .. import exceptions
from .._common import arguments
from .._common.errors import ArgumentAdvice, ArgumentError, NamesArguments, warn
from .._common.types import Array
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Options
from .design import Design
from .folds import Folds, follows_order
from .grid import Grid, until
from .iterated import Iterated
from .loss import Loss
from .table import Table

Criterion: TypeAlias = Literal["cv", "aic", "bic", "ebic"]
Ridges: TypeAlias = float | Iterable[float] | Literal["auto"]
CRITERIA = get_args(Criterion)
_RIDGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_PATIENCE = 5  # sizes without a better score
_NEAR_THE_END = 0.9  # of the sizes tried, beyond which the criterion counts as still falling


class LimitWarning(NamesArguments, exceptions.LimitWarning, UserWarning):
    """A limit on the size, and not the criterion, has decided."""


class Choice(NamedTuple):
    options: Options  # for the final fit
    problem: Design | Iterated  # of all rows
    criterion: Array  # for each size, at the chosen ridge
    errors: Array  # the same for each fold


class _Scores:
    def __init__(self, of_folds: Array, least: int, weights: Array | None = None) -> None:
        """By ridge, size and fold. No size below `least` counts."""
        self.of_folds, self._weights = of_folds, weights
        self.means: Array = np.average(of_folds, axis=2, weights=weights)
        self.means[:, :least] = np.inf

    def error_of(self, values: Array) -> float:
        """The standard error of their mean over the folds."""
        shares = np.ones(len(values)) if self._weights is None else self._weights
        shares = shares / shares.sum()
        spread, own = shares @ (values - shares @ values) ** 2, shares @ shares
        return math.sqrt(spread * own / (1 - own)) if own < 1 else 0.0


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
        ridges, goal = self._ridges(table, groups), table.goal(options)
        least, units = goal.least_size(), goal.k or 0
        deadline, halfway = goal.deadline, goal.one_of(2).deadline
        n = len(table.y) if table.weights is None else int(np.count_nonzero(table.weights))
        first, limit = self._sizes(n, table.X.shape[1], least, units, any(ridges))
        is_quick = table.loss.is_quadratic  # so that all likely sizes are tried at once
        first = first if is_quick or size is not None else min(least + _PATIENCE, limit)
        options = options._replace(k=first, ridge=ridges[0])
        folds = (
            Folds(table, self.cv, groups, options, self.n_jobs) if self.criterion == "cv" else None
        )
        problem = folds.problem if folds else table.problem(options._replace(k=None), first)

        def scores(k: int) -> _Scores:
            if folds:
                grid = Grid(options._replace(k=k, certify=False), ridges, 1, halfway)
                return _Scores(folds.errors(grid), least, folds.weights)
            own = until(options._replace(k=k), halfway)
            values = _information(self.criterion, table.loss, problem, own, n, units)
            return _Scores(values[None, :, None], least)

        found = (_while_falling if is_quick else _patiently)(scores, first, limit)
        k, place = self._best(found, least, units, size)
        parts = 5 if self.cv is None else self.cv
        are_runs = folds and isinstance(parts, numbers.Integral) and table.classes is None
        if are_runs and follows_order(table, int(parts)):
            mixed = KFold(parts, shuffle=True, random_state=0)
            grid = Grid(
                options._replace(k=len(found.means[0]) - 1, certify=False), ridges, 1, halfway
            )
            errors = Folds(table, mixed, None, options, self.n_jobs).errors(grid)
            _warn_if_beaten(_Scores(errors, least), place, k, self.one_standard_error)
        options = until(options._replace(k=k, ridge=ridges[place]), deadline)
        problem = table.unreduced(options) if table.loss.has_scale and not is_quick else problem
        return Choice(options, problem, found.means[place], found.of_folds[place])

    def _ridges(self, table: Table, groups: Any) -> tuple[float, ...]:
        """Also refuses what the criterion cannot honour."""
        criterion = arguments.choice("criterion", self.criterion, CRITERIA)
        if isinstance(self.ridge, str) and self.ridge != "auto":
            raise ValueError(
                f'ridge must be a number, a list of them or "auto", got {self.ridge!r}'
            )
        listed = isinstance(self.ridge, Iterable) and getattr(self.ridge, "ndim", 1) > 0
        given = _RIDGES if isinstance(self.ridge, str) else self.ridge if listed else [self.ridge]
        if isinstance(self.ridge, str) and table.classes is not None:
            given = _ridges_of_classes(table, criterion == "cv")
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

    def _best(self, scores: _Scores, least: int, units: int, size: int | None) -> tuple[int, int]:
        """The size and the place of the ridge."""
        means = scores.means
        best = int(np.argmin(means.min(axis=0)))
        k = max(best, least)
        if self.one_standard_error:
            bar = means[:, k].min() + scores.error_of(scores.of_folds[np.argmin(means[:, k]), k])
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


def _ridges_of_classes(table: Table, has_folds: bool) -> list[float]:
    """They count for about 1/2, 5 and 50 rows. Beside very many rows, which one matters little."""
    rows = max(table.weight, len(table.y) if table.weights is None else np.sum(table.weights > 0))
    middle = round(math.log10(5 / rows))
    has_choice = has_folds and rows < 1000 * table.X.shape[1]
    return [10.0**power for power in range(middle - has_choice, middle + has_choice + 1)]


def _warn_if_beaten(shuffled: _Scores, place: int, k: int, is_lenient: bool) -> None:
    """If folds of shuffled rows clearly prefer another model to the chosen one."""
    best = np.unravel_index(np.argmin(shuffled.means), shuffled.means.shape)
    excess = shuffled.of_folds[place, k] - shuffled.of_folds[best]
    allowed = 0.01 * shuffled.means[best] + is_lenient * shuffled.error_of(shuffled.of_folds[best])
    if excess.mean() > max(allowed, 2 * shuffled.error_of(excess)):
        message = (
            f"the order of the rows has decided the model: the folds are runs of rows, between "
            f"which y differs, and chose the size {k}; shuffled folds choose {best[1]}. Unless the "
            "rows are a time series, pass cv=KFold(5, shuffle=True)"
        )
        warn(ArgumentAdvice(message))


def _while_falling(scores: Callable[[int], _Scores], k: int, limit: int) -> _Scores:
    """The scores up to the size k, which doubles while the best one is near the end."""
    while True:
        found = scores(k)
        if k >= limit or np.argmin(found.means.min(axis=0)) < _NEAR_THE_END * k:
            return found
        k = min(2 * k, limit)


def _patiently(scores: Callable[[int], _Scores], k: int, limit: int) -> _Scores:
    """The scores up to some way past the best size, for searches that can go on."""
    while True:
        found = scores(k)
        best = int(np.argmin(found.means.min(axis=0)))
        if k >= (wanted := min(best + max(_PATIENCE, best // 3), limit)):
            return found
        k = wanted


def _information(
    criterion: str, loss: Loss, problem: Design | Iterated, options: Options, n: int, p: int
) -> Array:
    """Summed over the targets. A model with no degree of freedom left is never chosen."""
    x, rss, _ = problem.path(options)
    used = k = np.arange(len(rss))
    if options.groups is not None:
        used = np.count_nonzero(x.reshape(len(x), problem.shape[1], -1), axis=1).max(axis=1)
    penalty = used * len(loss.basis) * (2 if criterion == "aic" else np.log(n))
    if criterion == "ebic":
        penalty = penalty + 2 * np.append(0, np.cumsum(np.log((p - k[:-1]) / k[1:])))
    fit = loss.deviance(rss.reshape(len(rss), -1), n)
    return np.where(used < max(n - 1, 1), (fit + penalty[:, None]).sum(axis=1), np.inf)
