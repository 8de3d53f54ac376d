"""The options of a synthesis call, and their check."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from .._common import arguments
from .._common.goal import Goal
from .._common.monitor import Callback, Monitor
from .._common.types import Array, Indices

METHODS = ("omp", "fols", "olsr", "iolsr", "best_subset")
SIZE_ONLY = frozenset({"olsr", "best_subset"})
"""The methods that need k and take no tolerance."""


class DataErrors(NamedTuple):
    """The relative error of each column of M and of y, if it is more than its dtype's rounding."""

    atoms: Array
    signals: Array
    single: bool = False
    """Whether the data were in single precision, to which the coefficients go back."""

    def of_signals(self, columns: slice) -> DataErrors:
        return self._replace(signals=self.signals[columns])


class Options(NamedTuple):
    """As the caller gave them. `lrgreedy.iolsr` says what each means."""

    method: str
    k: int | None = None
    eps: float | None = None
    rtol: float | None = None
    effort: float | None = None
    include: Indices = ()
    exclude: Indices = ()
    init: Indices | None = None
    weights: ArrayLike | None = None
    joint: bool = False
    threads: int | None = None
    callback: Callback | None = None
    progress: bool = False
    errors: DataErrors | None = None

    def require_suited(self) -> Options:
        """For callers that take the method by name, whose signature cannot say what it takes."""
        arguments.choice("method", self.method, METHODS)
        has_tolerance = self.eps is not None or self.rtol is not None
        if self.method in SIZE_ONLY and (has_tolerance or self.k is None):
            raise ValueError(f"method={self.method!r} needs k, and takes no eps or rtol")
        if self.effort is not None and self.method != "best_subset":
            raise ValueError(f"method={self.method!r} takes no effort")
        return self

    def monitor(self) -> Monitor:
        return Monitor(self.method, self.callback, self.progress)


def checked_goal(options: Options, atoms: int) -> Goal:
    method, k = options.method, options.k
    if k is None and method in SIZE_ONLY:
        raise TypeError(f"{method} needs k, the size of the support; got None")
    if k is None and options.eps is None and options.rtol is None:
        raise ValueError(f"{method} needs a stopping rule: give at least one of k, eps and rtol")
    included = arguments.indices("include", options.include, atoms)
    excluded = arguments.indices("exclude", options.exclude, atoms)
    initial = arguments.indices("init", options.init, atoms)
    for name, listed in (("include", included), ("init", initial)):
        if both := set(listed) & set(excluded):
            raise ValueError(f"{name} and exclude overlap: both have index {min(both)}")
    effort = arguments.tolerance("effort", options.effort)
    goal = Goal(
        method,
        None if k is None else arguments.count("k", k),
        arguments.tolerance("eps", options.eps),
        arguments.tolerance("rtol", options.rtol),
        tuple(included),
        tuple(excluded),
        tuple(atom for atom in initial if atom not in included),
        1 if effort is None else effort,
    )
    if goal.k is not None and goal.start_size > goal.k:
        name = "include" if len(included) > goal.k else "init with include" if included else "init"
        raise ValueError(f"{name} is longer than k: {goal.start_size} indices, but k={goal.k}")
    return goal
