"""The parameters and the fits that regressors and classifiers share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Literal, TypeVar

import numpy as np
from sklearn.utils.metadata_routing import get_routing_for_object

from .._common import arguments
from .._common.deadline import Deadline
from .._common.errors import known_as
from .._regression.design import Design
from .._regression.grid import until
from .._regression.ridges import Ridges
from .._regression.sizes import Choice, Chooser, Criterion
from .._regression.table import Table
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Method, Options
from ._base import HandleMissing, HandleUnknown, SparseModel, stopping_rule

_OfSize = TypeVar("_OfSize", bound="OfSize")
_Choosing = TypeVar("_Choosing", bound="Choosing")


@dataclass(eq=False, repr=False)
class OfSize(SparseModel):
    n_nonzero_coefs: int | None = None
    _: KW_ONLY
    method: Method | Literal["auto"] = "iolsr"
    ridge: float = 0.0
    certify: bool = False
    time_limit: float | None = None
    tol: float | None = None
    fit_intercept: bool = True
    include: Any = None
    exclude: Any = None
    groups: Any = None
    positive: bool = False
    handle_unknown: HandleUnknown = "error"
    handle_missing: HandleMissing = "error"
    threads: int | None = None

    def fit(self: _OfSize, X: Any, y: Any, sample_weight: Any = None) -> _OfSize:
        """Each column of y gets features of its own."""
        table, size = self._checked(X, y, sample_weight), ("n_nonzero_coefs", self.n_nonzero_coefs)
        with known_as(nonneg="positive", k="n_nonzero_coefs"):
            options = self._options()._replace(ridge=checked_ridge(self.ridge))
            goal = table.goal(options)
            usual = max((goal.k or 0) // 10, goal.least_size(), 1)
            rule = stopping_rule(options, size, ("tol", self.tol), usual)
            self._solve(table, [(table.problem(rule, rule.k or 0), rule)])
        self.n_nonzero_coefs_ = rule.k
        return self


@dataclass(eq=False, repr=False)
class Choosing(SparseModel):
    size_per_target = False

    max_nonzero_coefs: int | None = None
    _: KW_ONLY
    method: Method | Literal["auto"] = "iolsr"
    ridge: Ridges = 0.0
    one_standard_error: bool = False
    certify: bool = False
    time_limit: float | None = None
    criterion: Criterion = "cv"
    cv: Any = None
    prior: Any = None
    min_gain: float = 0.0
    fit_intercept: bool = True
    n_jobs: int | None = None
    include: Any = None
    exclude: Any = None
    groups: Any = None
    positive: bool = False
    handle_unknown: HandleUnknown = "error"
    handle_missing: HandleMissing = "error"
    threads: int | None = None

    def fit(
        self: _Choosing, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> _Choosing:
        """These `groups` are of samples, and go to the splitter."""
        chooser = Chooser(*(getattr(self, each.name) for each in fields(Chooser)))
        table = self._checked(X, y, sample_weight)
        chooser = replace(chooser, prior=self._of_terms("prior", self.prior))
        with known_as(nonneg="positive", k="max_nonzero_coefs"):
            if arguments.flag("size_per_target", self.size_per_target):
                self._fit_each(chooser, table, groups, has_target_axis=np.ndim(y) == 2)
            else:
                self._fit_all(chooser.choose(table, self._options(), groups), table)
        return self

    def _fit_all(self, choice: Choice, table: Table) -> None:
        options = choice.options
        self.n_nonzero_coefs_: Any
        self.ridge_: Any
        fits = [(choice.problem, options)]
        if set(choice.sizes) != {options.k} and table.targets > 1:
            assert isinstance(choice.problem, Design)
            own = [_of_target(options, t)._replace(k=k) for t, k in enumerate(choice.sizes)]
            fits = [(choice.problem.target(t), each) for t, each in enumerate(own)]
        self._solve(table, fits)
        self.n_nonzero_coefs_, self.ridge_, self.criterion_ = (
            options.k,
            options.ridge,
            choice.criterion,
        )
        if self.criterion == "cv":
            self.mse_path_ = choice.errors

    def _fit_each(
        self, chooser: Chooser, table: Table, groups: Any, *, has_target_axis: bool
    ) -> None:
        options, choices = self._options(), list[Choice]()
        deadline = Deadline.after(options.time_limit)
        table.goal(options)  # whose errors name a mask as it was given
        if isinstance(self.cv, Iterator):  # it serves each target
            chooser = replace(chooser, cv=list(self.cv))
        for target in range(table.targets):
            own = until(_of_target(options, target), deadline, table.targets - target)
            choices.append(chooser.choose(table.target(target), own, groups))
        self._solve(table, [(each.problem, each.options) for each in choices])
        if has_target_axis:  # as PySINDy expects of one equation
            self.coef_ = np.atleast_2d(self.coef_)
        self.n_nonzero_coefs_ = np.array([each.options.k for each in choices])
        self.ridge_ = np.array([each.options.ridge for each in choices])
        sizes = np.arange(max(len(each.criterion) for each in choices))
        self.criterion_ = np.array([each.criterion.take(sizes, mode="clip") for each in choices])
        if self.criterion == "cv":
            self.mse_path_ = np.array([each.errors.take(sizes, 0, mode="clip") for each in choices])

    def get_metadata_routing(self) -> Any:
        """Unless told otherwise, `fit` asks for the groups of samples if its splitter does."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            wanted = None
            if hasattr(self.cv, "split"):
                wanted = get_routing_for_object(self.cv).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=wanted or False)
        return routing


def _of_target(options: Options, target: int) -> Options:
    """With the column that any mask has for this target."""
    lists: dict[str, Any] = {"include": options.include, "exclude": options.exclude}
    masks: dict[str, Any] = {
        name: np.flatnonzero(np.asarray(value).take(target, 1, mode="clip"))
        for name, value in lists.items()
        if np.ndim(value) == 2
    }
    return options._replace(**masks)
