"""Columns of text, categories or numbers with gaps, as the terms of a model."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.errors import ArgumentAdvice, warn
from .._common.system import require_memory
from .._common.types import Array

# Of levels with under ten rows each. Their columns would take at least 200 MB, in every copy.
_MOST_RARE_LEVELS = 5000
MISSING = "missing"
"""The level of a gap."""


def with_gaps_as_level(name: str, codes: Array, levels: list[Any]) -> tuple[Array, list[Any]]:
    """For codes in which -1 marks a gap."""
    if codes.min(initial=0) >= 0:
        return codes, levels
    if MISSING in levels:
        message = f"column {name!r} has gaps and the level {MISSING!r}, which count as one level"
        warn(ArgumentAdvice(f"{message}. Rename the level to keep them apart"))
    levels = levels if MISSING in levels else [*levels, MISSING]
    return np.where(codes < 0, levels.index(MISSING), codes), levels


@dataclass(frozen=True)
class Filling:
    """A column of numbers whose gaps get its median. If it had any, a second term marks them."""

    name: str
    median: float
    is_marked: bool

    @staticmethod
    def of(name: str, values: Array) -> Filling:
        given = values[~np.isnan(values)]
        return Filling(
            name, float(np.median(given)) if len(given) else 0.0, len(given) < len(values)
        )

    @property
    def terms(self) -> list[str]:
        return [self.name, f"{self.name}={MISSING}"][: 1 + self.is_marked]

    def columns(self, values: Array) -> Array:
        """One row for each term."""
        gaps = np.isnan(values)
        return np.array([np.where(gaps, self.median, values), gaps][: 1 + self.is_marked])


@dataclass(frozen=True)
class Factor:
    """Each level has a column, so that any may be chosen. They are in the order of their first
    rows, since even the ties of a search must not depend on their names."""

    name: str
    levels: tuple[Any, ...]
    baseline: int | None  # the level that has no column
    absent: tuple[Any, ...] = ()  # levels that were declared, but had no row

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

    def declaring(self, levels: Sequence[Any]) -> Factor:
        """With those of these levels that it lacks as `absent`."""
        present = set(self.levels)
        return replace(self, absent=tuple(each for each in levels if each not in present))

    @property
    def _coded(self) -> list[int]:
        return [place for place in range(len(self.levels)) if place != self.baseline]

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={self.levels[place]}" for place in self._coded]

    def columns(self, codes: Array) -> Array:
        """One row for each term. The code -1 has none of them."""
        count = len(self.levels)
        require_memory(32 * len(codes) * count, f"the {count:,} levels of {self.name}")
        return np.asarray(np.equal.outer(self._coded, codes))

    def unused(self, terms: Collection[str]) -> list[Any]:
        """The levels that the intercept stands for, in a model with these terms."""
        return sorted((each for each in self.levels if f"{self.name}={each}" not in terms), key=str)
