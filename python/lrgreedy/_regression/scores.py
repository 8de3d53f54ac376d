"""The score of each size and ridge, and the searches that decide how many sizes get one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._common import plan
from .._common.types import Array
from .stepwise import PATIENCE

_NEAR_THE_END = 0.9  # of the sizes tried, beyond which the criterion counts as still falling
STEADY_SIZE = 64
"""Features at which the error of a classifier on microarrays has levelled out."""
WORTHWHILE = 0.02
"""The share of the error that a longer search must gain for it to go on."""
_MOST_REFINED = 32  # the size beyond which a stride changes the score too little to look into it


class Scores:
    def __init__(
        self, of_folds: Sequence[Array], allowed: Array, weights: Array | None, by_ratios: bool
    ) -> None:
        """`of_folds` has a table for each ridge, by size and fold. Only `allowed` sizes count.

        `by_ratios` compares the means of the logarithms, so that no one fold decides.
        """
        self.tables, self._weights = of_folds, weights
        count = max(map(len, of_folds))
        self.values = np.array([np.pad(t, ((0, count - len(t)), (0, 0)), "edge") for t in of_folds])
        if by_ratios:
            self.values = np.log(np.maximum(self.values, np.finfo(float).tiny))
        self.means: Array = np.average(self.values, axis=2, weights=weights)
        self.means[:, ~allowed[:count]] = np.inf

    def error_of(self, values: Array) -> float:
        """The standard error of their mean over the folds."""
        shares = np.ones(len(values)) if self._weights is None else self._weights
        shares = shares / shares.sum()
        spread, own = shares @ (values - shares @ values) ** 2, shares @ shares
        return math.sqrt(spread * own / (1 - own)) if own < 1 else 0.0

    def best_size(self, *, is_lenient: bool = False) -> int:
        """The size with the least score, or if lenient the first within one standard error."""
        least = self.means.min(axis=0)
        k = int(np.argmin(least))
        if not is_lenient or not np.isfinite(least[k]):
            return k
        error = self.error_of(self.values[np.argmin(self.means[:, k]), k])
        return int(np.argmax(least <= least[k] + error))

    def first_like(self, size: int) -> int:
        """The size that was tried for this one, which a stride may have skipped."""
        return int(np.argmax((self.values == self.values[:, [size]]).all(axis=(0, 2))))

    def steadiest(self) -> tuple[int, int]:
        """The largest size, and then the last ridge, that the best model does not beat by one
        standard error of their difference. On few rows, small models win mostly by luck."""
        place, k = (int(each) for each in np.unravel_index(np.argmin(self.means), self.means.shape))
        for size in range(min(max(k, STEADY_SIZE), self.means.shape[1] - 1), k - 1, -1):
            for other in reversed(range(len(self.means))):
                excess = self.means[other, size] - self.means[place, k]
                if excess <= self.error_of(self.values[other, size] - self.values[place, k]):
                    return self.first_like(size), other
        return k, place


def by_doubling(scores: Callable[[int], Scores], k: int, limit: int) -> Scores:
    """The scores up to the size k, which doubles while the best one is near the end."""
    while True:
        found = scores(k)
        if k >= limit or found.best_size() < _NEAR_THE_END * k:
            return found
        k = min(2 * k, limit)


def patiently(scores: Callable[[int], Scores], k: int, limit: int) -> Scores:
    """The scores up to some way past the best size, for searches that can go on."""
    while True:
        found = scores(k)
        best = found.best_size()
        if k >= (wanted := min(best + max(PATIENCE, best // 3), limit)):
            return found
        k = wanted


class Ladder:
    """The errors of one ridge at sizes that grow by a factor. A size between has those below it."""

    def __init__(self, errors: Callable[[list[int]], Array], least: int) -> None:
        self._errors, self._least, self._known = errors, least, dict[int, Array]()
        self.least_mean = math.inf

    def table(self) -> Array:
        """By size and fold."""
        sizes = sorted(self._known)
        below = np.searchsorted(sizes, np.arange(sizes[-1] + 1), "right") - 1
        return np.asarray(np.array([self._known[size] for size in sizes])[np.maximum(below, 0)])

    def climb(self, means_of: Callable[[Array], Array], first: int, limit: int) -> None:
        """Goes on to the `first` size, and to twice the smallest that is nearly the best."""
        rungs, wanted = [self._least], first
        while True:
            while rungs[-1] < min(wanted, limit):
                rungs.append(min(self._least + plan.next_stride(rungs[-1] - self._least), limit))
            self._learn(rungs)
            means = means_of(self.table())
            self.least_mean = float(means.min())
            wanted = 2 * int(np.argmax(means <= (1 + WORTHWHILE) * self.least_mean)) + PATIENCE
            if rungs[-1] >= min(wanted, limit):
                return

    def refine(self, best: int) -> None:
        """Tries the sizes that the stride to the best one has skipped."""
        if self._least < best <= _MOST_REFINED:
            self._learn(range(max(size for size in self._known if size < best), best))

    def _learn(self, sizes: Sequence[int]) -> None:
        if new := [size for size in sizes if size not in self._known]:
            self._known.update(zip(new, self._errors(new), strict=True))
