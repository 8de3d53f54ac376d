"""The parameters and the fits that regressors and classifiers share."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, TypeVar

from sklearn.utils.metadata_routing import get_routing_for_object

from .._common.errors import known_as
from .._regression.sizes import Chooser, Criterion, Ridges
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Method
from ._base import SparseModel, stopping_rule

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
    threads: int | None = None

    def fit(self: _OfSize, X: Any, y: Any, sample_weight: Any = None) -> _OfSize:
        """Each column of y gets features of its own."""
        table, size = self._checked(X, y, sample_weight), ("n_nonzero_coefs", self.n_nonzero_coefs)
        with known_as(nonneg="positive", k="n_nonzero_coefs"):
            options = self._options()._replace(ridge=checked_ridge(self.ridge))
            goal = table.goal(options)
            usual = max((goal.k or 0) // 10, goal.least_size(), 1)
            rule = stopping_rule(options, size, ("tol", self.tol), usual)
            self._solve(table, table.problem(rule, rule.k or 0), rule)
        self.n_nonzero_coefs_ = rule.k
        return self


@dataclass(eq=False, repr=False)
class Choosing(SparseModel):
    max_nonzero_coefs: int | None = None
    _: KW_ONLY
    method: Method | Literal["auto"] = "iolsr"
    ridge: Ridges = 0.0
    one_standard_error: bool = False
    certify: bool = False
    time_limit: float | None = None
    criterion: Criterion = "cv"
    cv: Any = None
    fit_intercept: bool = True
    n_jobs: int | None = None
    include: Any = None
    exclude: Any = None
    groups: Any = None
    positive: bool = False
    threads: int | None = None

    def fit(
        self: _Choosing, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> _Choosing:
        """These `groups` are of samples, and go to the splitter."""
        chooser = Chooser(*(getattr(self, each.name) for each in fields(Chooser)))
        table = self._checked(X, y, sample_weight)
        with known_as(nonneg="positive", k="max_nonzero_coefs"):
            options, problem, criterion, errors = chooser.choose(table, self._options(), groups)
            self._solve(table, problem, options)
        self.n_nonzero_coefs_, self.ridge_, self.criterion_ = options.k, options.ridge, criterion
        if self.criterion == "cv":
            self.mse_path_ = errors
        return self

    def get_metadata_routing(self) -> Any:
        """Unless told otherwise, `fit` asks for the groups of samples if its splitter does."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            wanted = None
            if hasattr(self.cv, "split"):
                wanted = get_routing_for_object(self.cv).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=wanted or False)
        return routing
