"""The fits that cross-validation makes on each fold: a path for each ridge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _core
from .._common.deadline import Deadline
from .._common.types import Array
from .._synthesis.options import Options
from .constraints import constraints_of
from .design import Design
from .iterated import Iterated


@dataclass(frozen=True)
class Grid:
    options: Options  # with the largest size as k
    ridges: Sequence[float]
    folds: int = 1
    deadline: Deadline = field(default_factory=Deadline)
    sizes: Sequence[int] | None = None  # if not all are wanted, for a loss that is iterated

    def paths(self, problem: Design | Iterated) -> Iterator[tuple[Array, Array]]:
        """For each ridge, x of shape (sizes, features, outputs), and the intercepts."""
        problem, count = problem.shared(), self.folds * len(self.ridges)
        for ridge in self.ridges:
            options = until(self.options._replace(ridge=ridge), self.deadline, count)
            if isinstance(problem, Iterated):
                x, _, intercepts = problem.path(options, count, self.sizes)
            else:
                x, _, intercepts = _path(problem, options, count)
            yield x.reshape(len(x), problem.shape[1], -1), intercepts.reshape(len(x), -1)


def until(options: Options, deadline: Deadline, runs: int = 1) -> Options:
    """With a fair share of the time for each of so many runs."""
    return options._replace(time_limit=deadline.share(runs)) if deadline.is_finite else options


def _path(problem: Design, options: Options, paths: int) -> Sequence[Array]:
    """An included feature that adds nothing on these rows, as a constant, keeps its place at 0."""
    try:
        return problem.path(options, paths)
    except _core.DependentStart:
        if np.asarray(options.include).ndim != 1 or np.asarray(options.exclude).ndim != 1:
            raise
    n, useful, idle = problem.shape[1], list[int](), list[int]()
    for feature in np.asarray(options.include, int).tolist():
        trial = options._replace(include=[*useful, feature])
        least = constraints_of(trial, n).least_size()
        try:
            problem.solve(trial._replace(method="fols", k=least, certify=False))
            useful.append(feature)
        except _core.DependentStart:
            idle.append(feature)
    fewer = options._replace(include=useful, exclude=[*np.asarray(options.exclude, int), *idle])
    places = constraints_of(options, n).least_size() - constraints_of(fewer, n).least_size()
    found = problem.path(fewer._replace(k=(options.k or 0) - places), paths)
    return [np.concatenate([np.repeat(each[:1], places, axis=0), each]) for each in found]
