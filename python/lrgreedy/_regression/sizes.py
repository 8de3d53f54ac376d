"""Chooses the size of a model, and its ridge."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from sklearn.model_selection import KFold

from .. import exceptions
from .._common import arguments
from .._common.errors import ArgumentAdvice, ArgumentError, NamesArguments, warn
from .._common.types import Array
from .._synthesis.options import Options
from .criteria import Information, costs_of
from .design import Design
from .folds import Folds, follows_order
from .grid import Grid, until
from .iterated import Iterated
from .ridges import listed_ridges, walked_ridges
from .scores import STEADY_SIZE, WORTHWHILE, Ladder, Scores, by_doubling, patiently
from .stepwise import PATIENCE
from .table import Table

Criterion: TypeAlias = Literal["cv", "aic", "bic", "ebic"]
CRITERIA = get_args(Criterion)
_FIRST_GAINS = 8  # sizes that are tried at first for `min_gain`


class LimitWarning(NamesArguments, exceptions.LimitWarning, UserWarning):
    """A limit on the size, and not the criterion, has decided."""


class Choice(NamedTuple):
    options: Options  # for the final fit
    problem: Design | Iterated  # of all rows
    criterion: Array  # for each size, at the chosen ridge
    errors: Array  # the same for each fold
    sizes: list[int]  # of each target, which `min_gain` may hold below that of the options


@dataclass(frozen=True)
class Chooser:
    """The fields are parameters of `GreedyRegressorCV`."""

    max_nonzero_coefs: int | None
    ridge: Any
    criterion: str
    one_standard_error: bool
    cv: Any
    n_jobs: int | None = None
    prior: Any = None
    min_gain: float = 0.0

    def choose(
        self, table: Table, options: Options, groups: Any, size: int | None = None
    ) -> Choice:
        """Given a `size`, only the ridge is chosen. `groups` are of rows, and go to the folds."""
        return _Search(self, table, options, groups).choice(size)

    def checked_ridges(self, table: Table, groups: Any) -> tuple[float, ...]:
        """The ridges to try. It also refuses what the criterion cannot honour."""
        criterion = arguments.choice("criterion", self.criterion, CRITERIA)
        ridges = listed_ridges(self.ridge, table, criterion == "cv")
        needs_folds = arguments.flag("one_standard_error", self.one_standard_error)
        if arguments.amount("min_gain", self.min_gain) >= 1:
            raise ValueError(f"min_gain is a share of the loss, below 1; got {self.min_gain}")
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


class _Search:
    """One choice, on one table."""

    def __init__(self, wishes: Chooser, table: Table, options: Options, groups: Any) -> None:
        self._wishes, self._ridges = wishes, wishes.checked_ridges(table, groups)
        table = replace(
            table, adapts_ridge=isinstance(wishes.ridge, str) and table.classes is not None
        )
        options = options._replace(costs=costs_of(wishes.prior, table.goal(options), table))
        self._table, self._goal = table, table.goal(options)
        self._least, self._halfway = self._goal.least_size(), self._goal.one_of(2).deadline
        self._first, self._limit = self._range(wishes.criterion)
        self._widest = self._limit  # before `min_gain` has lowered it
        self._options, self._groups = options._replace(ridge=self._ridges[0]), groups

    def _range(self, criterion: str) -> tuple[int, int]:
        """The largest size to try at first, and at all."""
        wishes, units = self._wishes, self._goal.k or 0
        if wishes.max_nonzero_coefs is not None:
            most = min(arguments.count("max_nonzero_coefs", wishes.max_nonzero_coefs), units)
            return most, most
        n, p = self._table.counted_rows, self._table.X.shape[1]
        if criterion == "cv":
            rows_each, limit = 2.0, 2 * n if any(self._ridges) else n
        else:
            rows_each, limit = max(2.0, np.log(p)), n // 2
        first = min(max(int(n / rows_each), 1), max(100, p // 10))
        limit = min(units if p < n - 1 else max(limit, first, self._least), units)
        return min(max(first, self._least), limit), limit

    def choice(self, size: int | None) -> Choice:
        table, wishes = self._table, self._wishes
        if size is None and not table.loss.is_quadratic:  # each further size costs a refit
            self._first = min(self._least + PATIENCE, self._limit)
        first = self._options._replace(k=self._first)
        if wishes.criterion == "cv":
            self._folds: Folds | None = Folds(table, wishes.cv, self._groups, first, wishes.n_jobs)
            self._problem = self._folds.problem
        else:
            self._folds, self._problem = None, table.problem(first._replace(k=None), self._first)
        pays = self._paying_sizes()
        self._allowed = np.asarray(pays.any(axis=1))
        if wishes.min_gain and self._allowed.any():
            self._limit = int(np.flatnonzero(self._allowed)[-1])
            self._first = min(self._first, self._limit)

        found = self._scores()
        k, place = self._best(found, size)
        self._warn_if_order_decides(found, place, k)
        self._warn_if_weights_decide(found, k)

        options = until(self._options._replace(k=k, ridge=self._ridges[place]), self._goal.deadline)
        retunes = table.loss.has_scale and not table.loss.is_quadratic
        errors = found.tables[place]
        criterion = np.average(errors, axis=1, weights=self._folds.weights if self._folds else None)
        criterion[: self._least] = np.inf
        sizes = [
            int(np.flatnonzero(each[: k + 1]).max(initial=min(self._least, k))) for each in pays.T
        ]
        problem = table.unreduced(options) if retunes else self._problem
        return Choice(options, problem, criterion, errors, sizes)

    def _paying_sizes(self) -> Array:
        """By size and target: whether all of its last terms have gained `min_gain` each."""
        pays = np.zeros((self._limit + 1, self._table.targets), bool)
        if not self._wishes.min_gain:
            pays[self._least :] = True
            return pays
        options = self._options._replace(ridge=min(self._ridges), certify=False)
        price, k = self._wishes.min_gain * self._problem.empty_losses, self._least + _FIRST_GAINS
        while True:
            k = min(k, self._limit)
            losses = self._problem.path(until(options._replace(k=k), self._halfway, 4))[1]
            values = losses.reshape(k + 1, -1) + price * np.arange(k + 1)[:, None]
            values = values[self._least :]
            pays[self._least : self._least + 1] = True
            pays[self._least + 1 : k + 1] = values[1:] < np.minimum.accumulate(values)[:-1]
            if k == self._limit or not pays[(k + self._least) // 2 + 1 :].any():
                return pays
            k *= 2

    def _scored(self, tables: Any, folds: Folds | None) -> Scores:
        by_ratios = folds is not None and folds.differ_by_ratios
        return Scores(tables, self._allowed, folds.weights if folds else None, by_ratios)

    def _grid(self, k: int) -> Grid:
        return Grid(self._options._replace(k=k, certify=False), self._ridges, 1, self._halfway)

    def _up_to(self, k: int) -> Scores:
        if self._folds is None:
            return self._by_information(self._wishes.criterion, k)
        return self._scored(self._folds.errors(self._grid(k)), self._folds)

    def _by_information(self, name: str, k: int, *, has_unit_weights: bool = False) -> Scores:
        information = Information(name, self._table, self._problem, self._goal)
        options = self._options._replace(k=k, ridge=min(self._ridges))
        options = options._replace(certify=options.certify and self._folds is None)
        values = information.by_size(
            until(options, self._halfway), has_unit_weights=has_unit_weights
        )
        return self._scored([values[:, None]], None)

    def _scores(self) -> Scores:
        if self._table.loss.is_quadratic:
            return by_doubling(self._up_to, self._first, self._limit)
        if self._folds is None or self._table.classes is None or self._wishes.min_gain:
            return patiently(self._up_to, self._first, self._limit)
        return self._by_strides(self._folds)

    def _by_strides(self, folds: Folds) -> Scores:
        """Classes may want hundreds of features, and the more the stronger the ridge is."""

        def errors(ridge: float, sizes: list[int]) -> Array:
            grid = replace(self._grid(sizes[-1]), ridges=[ridge], sizes=sizes)
            return np.asarray(folds.errors(grid)[0])

        ladders: dict[float, Ladder] = {}
        first = max(self._first, STEADY_SIZE) if self._prefers_steady else self._first

        def climbed(ridge: float) -> float:
            ladders[ridge] = Ladder(partial(errors, ridge), self._least)
            ladders[ridge].climb(lambda t: self._scored([t], folds).means[0], first, self._limit)
            return ladders[ridge].least_mean

        if self._table.adapts_ridge and len(self._ridges) > 1:
            self._ridges = walked_ridges(self._ridges, climbed)
        else:
            self._ridges = tuple(dict.fromkeys(self._ridges))
            for ridge in self._ridges:
                climbed(ridge)
        rough = self._scored([ladders[ridge].table() for ridge in self._ridges], folds)
        if self._prefers_steady:
            return rough
        k = rough.best_size(is_lenient=self._wishes.one_standard_error)
        ladders[self._ridges[np.argmin(rough.means[:, k])]].refine(k)
        return self._scored([ladders[ridge].table() for ridge in self._ridges], folds)

    @property
    def _prefers_steady(self) -> bool:
        is_free = self._wishes.criterion == "cv" and not self._wishes.one_standard_error
        return self._table.adapts_ridge and self._table.is_wide and is_free

    def _best(self, found: Scores, size: int | None) -> tuple[int, int]:
        """The size, and the place of the ridge."""
        last, is_lenient = found.means.shape[1] - 1, self._wishes.one_standard_error
        k = max(found.best_size(is_lenient=is_lenient), self._least)
        if size is not None:
            k = min(size, last)
        elif self._least < k == last < (self._goal.k or 0) and last == self._widest:
            self._warn_of_limit(k)
        if size is None and self._prefers_steady and k <= STEADY_SIZE:
            return found.steadiest()
        if size is None and self._table.classes is not None and k > STEADY_SIZE:
            least = found.means.min(axis=0)[STEADY_SIZE : k + 1]
            k = found.first_like(
                STEADY_SIZE + int(np.argmax(least <= (1 + WORTHWHILE) * least.min()))
            )
        if size is None and self._may_miss_clear_terms:
            k = max(k, min(self._size_by_ebic(), last))
        return k, int(np.argmin(found.means[:, k]))

    @property
    def _may_miss_clear_terms(self) -> bool:
        """On a wide table, a fold may lose features that all rows together show beyond doubt."""
        is_plain = not self._wishes.one_standard_error and min(self._ridges) == 0
        return is_plain and self._folds is not None and self._folds.differ_by_ratios

    def _size_by_ebic(self) -> int:
        first, limit = (min(each, self._limit) for each in self._range("ebic"))
        return by_doubling(partial(self._by_information, "ebic"), first, limit).best_size()

    def _warn_of_limit(self, last: int) -> None:
        remedy = "give" if self._wishes.max_nonzero_coefs is None else "raise"
        message = (
            f"the criterion was still falling at {last}, the largest size tried; {remedy} "
            "`max_nonzero_coefs` to go further"
        )
        warn(LimitWarning(message))

    def _warn_if_order_decides(self, found: Scores, place: int, k: int) -> None:
        """If folds of shuffled rows clearly prefer another model to the chosen one."""
        table, wishes = self._table, self._wishes
        parts = 5 if wishes.cv is None else wishes.cv
        are_runs = self._folds and isinstance(parts, numbers.Integral) and table.classes is None
        if not (are_runs and follows_order(table, int(parts))):
            return
        grid, mixed = (
            self._grid(found.means.shape[1] - 1),
            KFold(parts, shuffle=True, random_state=0),
        )
        errors = Folds(table, mixed, None, grid.options, wishes.n_jobs).errors(grid)
        shuffled = Scores(list(errors), self._allowed, None, by_ratios=False)
        best = np.unravel_index(np.argmin(shuffled.means), shuffled.means.shape)
        excess, allowed = errors[place, k] - errors[best], shuffled.means[best] / 100
        allowed += wishes.one_standard_error * shuffled.error_of(errors[best])
        if excess.mean() > max(allowed, 2 * shuffled.error_of(excess)):
            message = (
                "the order of the rows has decided the model: the folds are runs of rows, between "
                f"which y differs, and chose the size {k}; shuffled folds choose {best[1]}. Unless "
                "the rows are a time series, pass cv=KFold(5, shuffle=True)"
            )
            warn(ArgumentAdvice(message))

    def _warn_if_weights_decide(self, found: Scores, k: int) -> None:
        """Classes have no scale to take up that of the weights, so those count as rows."""
        table = self._table
        if table.classes is None or table.weights is None:
            return
        unit = replace(table, weights=table.weights * table.counted_rows / table.weight)
        ridges = (listed_ridges(self._wishes.ridge, each, False) for each in (unit, table))
        last, name = found.means.shape[1] - 1, self._wishes.criterion
        if next(ridges) != next(ridges):
            what = "the ridges that are tried"
        elif (
            name != "cv"
            and self._by_information(name, last, has_unit_weights=True).best_size() != k
        ):
            what = "the size"
        else:
            return
        message = (
            f"the weights count as {table.weight:.3g} rows, where there are {table.counted_rows}, "
            f"and that has decided {what}. Unless they count copies, divide them by their mean"
        )
        warn(ArgumentAdvice(message))
