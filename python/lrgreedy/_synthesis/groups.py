"""Groups of columns. The core numbers them from 0, and callers see labels and columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.monitor import CoreCallback
from .._common.types import Array


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Array
    of_columns: Array
    order: Array  # the columns, group after group
    starts: Array  # of each group in `order`, and the end

    @staticmethod
    def checked(groups: ArrayLike, atoms: int) -> Grouping:
        wanted = f"groups must have a label for each of the {atoms} columns"
        try:
            given = np.asarray(groups)
        except ValueError:
            raise ValueError(f"{wanted}, not lists of columns") from None
        if given.shape != (atoms,):
            raise ValueError(f"{wanted}, got shape {given.shape}")
        if (missing := np.flatnonzero(given != given)).size:
            raise ValueError(f"{wanted}, got NaN for column {missing[0]}")
        try:
            labels, numbers, counts = np.unique(given, return_inverse=True, return_counts=True)
        except TypeError:
            raise TypeError(f"{wanted}, all numbers or all text") from None
        order = np.argsort(numbers, kind="stable")
        return Grouping(labels, numbers, order, np.append(0, np.cumsum(counts)))

    def numbers(self, columns: Iterable[int]) -> list[int]:
        """Of the groups that hold these columns, in order of first appearance."""
        return list(dict.fromkeys(int(self.of_columns[column]) for column in columns))

    def chosen(self, support: Array) -> Array:
        return np.asarray(self.labels[np.unique(self.of_columns[support])])

    def in_columns(self, solution: dict[str, Any]) -> dict[str, Any]:
        """A group's move becomes one for each of its columns, all with the rss after it."""
        added, groups, rss = solution["history"]
        sizes = self.starts[groups + 1] - self.starts[groups]
        added = np.repeat(added, sizes)
        history = added, self.columns(groups), np.repeat(rss, sizes)
        counts = {"n_added": int(added.sum()), "n_removed": int((~added).sum())}
        return {**solution, **counts, "history": history}

    def reporting_columns(self, callback: CoreCallback) -> CoreCallback:
        def after_move(added: bool, group: int, rss: float, support: Array) -> bool:
            return callback(added, int(self.order[self.starts[group]]), rss, self.columns(support))

        return after_move

    def columns(self, groups: Array) -> Array:
        parts = (self.order[self.starts[group] : self.starts[group + 1]] for group in groups)
        return np.concatenate([np.empty(0, np.intp), *parts])
