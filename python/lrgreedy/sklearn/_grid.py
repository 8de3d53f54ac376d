"""The fits that cross-validation makes on each fold: a path for each ridge."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._common.types import Array
from .._synthesis.options import Options
from ._constraints import size_range
from ._design import Design


@dataclass(frozen=True)
class Grid:
    options: Options  # with the largest size as k
    ridges: Sequence[float]
    folds: int = 1
    deadline: float = math.inf  # by time.monotonic

    def paths(self, problem: Design) -> Iterator[Array]:
        """For each ridge, x of shape (sizes, features, targets)."""
        problem, count = problem.shared(), self.folds * len(self.ridges)
        for ridge in self.ridges:
            options = self.options._replace(ridge=ridge)
            if self.deadline < math.inf:
                options = options._replace(
                    time_limit=max(self.deadline - time.monotonic(), 0) / count
                )
            x = _path(problem, options, count)
            yield x.reshape(len(x), problem.shape[1], -1)

    def errors(self, problem: Design, X: Array, y: Array, weights: Array | None) -> Array:
        """The mean squared error on these other rows, for each ridge and size."""
        errors = []
        for x in self.paths(problem):
            used = np.flatnonzero(x.any(axis=(0, 2)))
            sizes, _, targets = x.shape
            coef = x[:, used].transpose(1, 0, 2).reshape(len(used), sizes * targets)
            intercepts = np.tile(problem.target_means, sizes) - problem.feature_means[used] @ coef
            predicted = (X[:, used] @ coef + intercepts).reshape(len(y), sizes, targets)
            squares = (predicted - y.reshape(len(y), 1, targets)) ** 2
            errors.append(np.average(squares, axis=0, weights=weights).mean(axis=1))
        return np.array(errors)


def _path(problem: Design, options: Options, paths: int) -> Array:
    """An included feature that adds nothing on these rows, as a constant, keeps its place at 0."""
    try:
        return problem.path(options, paths)[0]
    except ValueError:
        include, exclude = np.asarray(options.include), np.asarray(options.exclude)
        if include.ndim != 1 or exclude.ndim != 1 or not include.size:
            raise
        useful, idle = _divided(problem, options)
        if not idle:
            raise
    fewer = options._replace(include=useful, exclude=[*np.asarray(options.exclude, int), *idle])
    places = size_range(options, problem.shape[1], 1)[0] - size_range(fewer, problem.shape[1], 1)[0]
    x = problem.path(fewer._replace(k=(options.k or 0) - places), paths)[0]
    return np.concatenate([np.zeros((places, *x.shape[1:]), x.dtype), x])


def _divided(problem: Design, options: Options) -> tuple[list[int], list[int]]:
    """The included features that are independent of those before them, and the others."""
    useful, idle = list[int](), list[int]()
    for feature in np.asarray(options.include, int).tolist():
        trial = options._replace(method="fols", include=[*useful, feature], certify=False)
        try:
            problem.solve(trial._replace(k=size_range(trial, problem.shape[1], 1)[0]))
            useful.append(feature)
        except ValueError:
            idle.append(feature)
    return useful, idle
