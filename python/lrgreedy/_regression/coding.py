"""A frame with factors or gaps, as a matrix of terms."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._common.errors import ArgumentAdvice, warn
from .._common.system import require_memory
from .._common.types import Array
from . import frames
from .constraints import members_by_label, position_of
from .factors import MISSING, Factor, Filling, with_gaps_as_level

_MANY_ROWS = 100  # that hardly all have new levels by chance


class Use(NamedTuple):
    """How a model will use its terms, which decides whether a factor can do with a baseline."""

    include: Any
    groups: Any
    ridge: Any
    has_intercept: bool
    is_positive: bool


def _listed(value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if is_list else [] if value is None else [value]


@dataclass(frozen=True)
class Coding:
    names: tuple[str, ...]  # of the frame's columns
    factors: dict[int, Factor]  # by their places
    fillings: dict[int, Filling] | None = None  # of the other columns, if gaps are allowed

    @staticmethod
    def of(X: Any, use: Use, keeps_gaps: bool) -> Coding | None:
        """None if X can serve as it is."""
        if not (keeps_gaps or frames.has_text(X)):
            return None
        names = tuple(map(str, getattr(X, "columns", (f"x{i}" for i in range(X.shape[1])))))
        included = _listed(use.include) if np.ndim(use.include) < 2 else []
        lists = members_by_label(use.groups)
        whole = included + [member for members in (lists or {}).values() for member in members]
        is_shrunk = not (np.isscalar(use.ridge) and use.ridge == 0)
        may_be_unshrunk = not (isinstance(use.ridge, int | float) and use.ridge > 0)
        factors, fillings, has_constant = {}, {}, use.has_intercept
        for place, name in enumerate(names):
            if not frames.is_factor(column := frames.column_of(X, place)):
                if keeps_gaps:
                    fillings[place] = Filling.of(name, frames.numbers_of(column, name))
                continue
            codes, levels = frames.levels_of(column)
            frames.warn_if_mistyped(column, name, levels)
            _require_no_gaps(codes, name, keeps_gaps)
            codes, levels = with_gaps_as_level(name, codes, levels)
            is_whole = name in whole or place in whole or (use.groups is not None and lists is None)
            # The levels of an included factor have free signs, and add up to a constant.
            is_held = may_be_unshrunk and (name in included or place in included)
            is_free = has_constant if is_held else use.has_intercept and not use.is_positive
            factor = Factor.of(name, levels, codes, is_whole, is_shrunk, is_free)
            factors[place] = factor.declaring(frames.declared_levels(column))
            has_constant |= is_held
        if keeps_gaps:
            return Coding(names, factors, fillings)
        return Coding(names, factors) if factors else None

    def _terms_of(self, place: int) -> list[str]:
        coded = self.factors.get(place) or (self.fillings or {}).get(place)
        return [self.names[place]] if coded is None else coded.terms

    @property
    def terms(self) -> list[str]:
        return [term for place in range(len(self.names)) for term in self._terms_of(place)]

    @property
    def sources(self) -> Array:
        """The frame's column of each term."""
        places = range(len(self.names))
        return np.repeat(places, [len(self._terms_of(place)) for place in places])

    def matrix(self, X: Any, used: Array | None = None, ignores_unknown: bool = False) -> Array:
        """A column that has none of the `used` terms is not read, and gives zeros."""
        if not hasattr(X, "iloc"):
            X = sys.modules["pandas"].DataFrame(X) if self.factors else np.asarray(X)
        sources = self.sources
        require_memory(32.0 * len(X) * len(sources), f"the {len(sources):,} terms of X")
        rows, starts = (
            np.zeros((len(sources), len(X))),
            np.searchsorted(sources, range(len(self.names) + 1)),
        )
        for place in np.unique(sources if used is None else sources[used]).tolist():
            column, name = frames.column_of(X, place), self.names[place]
            if place in self.factors:
                terms = self._of_factor(self.factors[place], column, ignores_unknown)
            elif self.fillings:
                terms = self.fillings[place].columns(frames.numbers_of(column, name))
            else:
                terms = frames.numbers_of(column, name)
            rows[starts[place] : starts[place + 1]] = terms
        return rows.T

    def _of_factor(self, factor: Factor, column: Any, ignores_unknown: bool) -> Array:
        codes, levels = frames.levels_of(column)
        _require_no_gaps(codes, factor.name, self.fillings is not None)
        known = dict.fromkeys(factor.absent, -1) | {each: i for i, each in enumerate(factor.levels)}
        if not ignores_unknown and (unseen := [level for level in levels if level not in known]):
            raise ValueError(
                f"column {factor.name!r} has the level {unseen[0]!r}, unseen in fitting; "
                'handle_unknown="ignore" gives it none of the terms'
            )
        if len(levels) > 1 and len(codes) >= _MANY_ROWS and not known.keys() & set(levels):
            message = (
                f"no value of column {factor.name!r} was seen in fitting; has its type changed?"
            )
            warn(ArgumentAdvice(message))
        return factor.columns(np.array([known.get(each, -1) for each in [*levels, MISSING]])[codes])

    def positions(self, parameter: str, chosen: Any) -> Any:
        """Of the terms. A column, by its name or its place, stands for all of its own."""
        if getattr(chosen, "ndim", 1) == 2:
            return np.asarray(chosen)[self.sources]
        sources, found = self.sources, list[int]()
        for one in _listed(chosen):
            if isinstance(one, str) and one not in self.names:
                found.append(position_of(parameter, one, [*self.terms, *self.names]))
                continue
            place = self.names.index(one) if isinstance(one, str) else one
            if isinstance(place, bool | np.bool_) or place not in range(len(self.names)):
                raise ValueError(f"{parameter} has {one!r}, which is no column of X")
            found += np.flatnonzero(sources == place).tolist()
        return found

    def groups(self, groups: Any) -> Any:
        """Of the terms."""
        if (lists := members_by_label(groups)) is not None:
            return {label: self.positions("groups", members) for label, members in lists.items()}
        if groups is not None and np.shape(groups) != (len(self.names),):
            raise ValueError(f"groups must have a label for each of the {len(self.names)} columns")
        return None if groups is None else np.asarray(groups)[self.sources]


def _require_no_gaps(codes: Array, name: str, keeps_gaps: bool) -> None:
    if not keeps_gaps and (codes < 0).any():
        raise ValueError(
            f"Input X contains NaN, in column {name!r}. Fill it in, leave those rows out, or pass "
            'handle_missing="indicate"'
        )
