"""What every search does, and the choice of k for those that find the best fit of a size."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from .._common.waiting import tick
from .problem import CannotMeet, Fit, Problem
from .series.differences import noise_variance


class Search(ABC):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @abstractmethod
    def find(self) -> Fit: ...


class SearchBySize(Search):
    @abstractmethod
    def __call__(self, k: int, rough: bool) -> Fit:
        """The best fit with at most k rows. If the flag is set, a rough one will do."""

    def find(self) -> Fit:
        target = self._problem.target
        if target.rows is not None:
            return self(target.rows, False)
        if target.noise_norm is not None:
            return _fewest(self, self._problem, self._problem.most_rss)
        return self.likeliest()

    def likeliest(self) -> Fit:
        return _likeliest(self, self._problem, noise_variance(self._problem))

    def first_within(self, bound: float) -> Fit:
        """Any fit with at most this rss, or else one that may free all rows."""
        most, k = self._problem.Omega.shape[0], 0
        while (fit := self(k, True)).rss > bound and k < most:
            tick()
            k = min(max(2 * k, 1), most)
        return fit


def _fewest(search: SearchBySize, problem: Problem, bound: float) -> Fit:
    """The fit with the fewest rows and an rss of at most `bound`."""
    if (best := search.first_within(bound)).rss > bound:
        if best.rss > problem.as_good_as_exact:
            raise CannotMeet(best.rss)
        return _fewest(search, problem, 4 * best.rss)
    for rough in True, False:
        low, step = -1, math.inf if rough else 1
        while len(best.freed) - low > 1 and problem.seconds > 0:
            tick()
            k = int(max((low + len(best.freed)) // 2, len(best.freed) - step))
            if (fit := search(k, rough)).rss <= bound:
                best, step = fit, 2 * step
            else:
                low = k
    if problem.seconds <= 0:
        return best
    return min(best, search(len(best.freed), False), key=lambda fit: fit.rss)


def _likeliest(search: SearchBySize, problem: Problem, variance: float | None) -> Fit:
    """The fit with the least `Problem.information`, among those with k up to m / 3.

    Many short pieces gain little until nearly all are found. So the sizes go on doubling while the
    residual is well above `variance`, which is a guess at that of the noise.
    """
    m = len(problem.y)
    most = min(max(m // 3, 1), problem.Omega.shape[0])
    score = problem.information
    best, k, failures, tried = search(0, True), 0, 0, {0}
    while k < most and failures < 2 and best.rss > problem.negligible and problem.seconds > 0:
        tick()
        tried.add(k := min(max(2 * k, 1), most))
        fit = search(k, True)
        is_noise = k >= 8 if variance is None else fit.rss <= 1.5 * m * variance
        failures = failures + 1 if score(fit) >= score(best) and is_noise else 0
        best = min(best, fit, key=score)
    step = max(len(best.freed) // 3, 2)
    while step and problem.seconds > 0:
        tick()
        near = {k for k in (len(best.freed) - step, len(best.freed) + step) if 0 < k <= most}
        found = min([best, *(search(k, True) for k in sorted(near - tried))], key=score)
        best, step, tried = found, step // 2 if found is best else step, tried | near
    return min(best, search(len(best.freed), False), key=score)
