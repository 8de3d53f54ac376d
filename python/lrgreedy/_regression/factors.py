"""Columns of text or categories, as columns of zeros and ones."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.system import require_memory
from .._common.types import Array

# Of levels with under ten rows each. Their columns would take at least 200 MB, in every copy.
_MOST_RARE_LEVELS = 5000


@dataclass(frozen=True)
class Factor:
    """Each level has a column, so that any may be chosen. They are in the order of their first
    rows, since even the ties of a search must not depend on their names."""

    name: str
    levels: tuple[Any, ...]
    baseline: int | None  # the level that has no column

    @staticmethod
    def of(
        name: str,
        levels: Sequence[Any],
        codes: Array,
        is_whole: bool,
        is_shrunk: bool,
        is_free: bool,
    ) -> Factor:
        """`codes` number the `levels` by their first rows.

        Some factors do with a baseline: one of two levels, and one whose levels are used all or
        none. That needs an intercept and coefficients of either sign, which `is_free` says. Which
        level it is then changes no fit, unless a ridge shrinks the others towards it.
        """
        if len(levels) > max(_MOST_RARE_LEVELS, len(codes) / 10):
            raise ValueError(
                f"column {name!r} has {len(levels):,} levels in {len(codes):,} rows, so it looks "
                f"like an identifier. The limit for such a factor is {_MOST_RARE_LEVELS:,}: leave "
                "it out of the table, or merge its levels"
            )
        baseline = None
        if is_free and is_whole and is_shrunk and len(levels) > 2:
            baseline = int(np.argmax(np.bincount(codes)))
        elif is_free and (is_whole or len(levels) <= 2):
            baseline = min(range(len(levels)), key=lambda place: str(levels[place]))
        return Factor(name, tuple(levels), baseline)

    @property
    def _coded(self) -> list[int]:
        return [place for place in range(len(self.levels)) if place != self.baseline]

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={self.levels[place]}" for place in self._coded]

    def columns(self, codes: Array) -> Array:
        """Transposed."""
        count = len(self.levels)
        require_memory(32 * len(codes) * count, f"the {count:,} levels of {self.name}")
        return np.asarray(np.equal.outer(self._coded, codes))

    def unused(self, terms: Collection[str]) -> list[Any]:
        """The levels that the intercept stands for, in a model with these terms."""
        return sorted((each for each in self.levels if f"{self.name}={each}" not in terms), key=str)
