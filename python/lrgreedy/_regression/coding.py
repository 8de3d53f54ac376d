"""A pandas frame with factors, as a matrix of terms."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.system import require_memory
from .._common.types import Array
from .constraints import members_by_label, position_of
from .factors import Factor


def _is_factor(column: Any) -> bool:
    """Text that spells numbers counts as those, and so do ordered categories of numbers."""
    if column.dtype.kind != "O":
        return False
    if column.dtype.name == "category" and not column.dtype.ordered:
        return bool(column.dtype.categories.dtype.kind != "b")
    with contextlib.suppress(ValueError, TypeError):
        column.dropna().to_numpy().astype(float)
        return False
    return True


def _listed(value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if is_list else [] if value is None else [value]


@dataclass(frozen=True)
class Coding:
    names: tuple[str, ...]  # of the frame's columns
    factors: dict[int, Factor]  # by their places

    @staticmethod
    def of(X: Any, include: Any, groups: Any, is_shrunk: bool, is_free: bool) -> Coding | None:
        """None unless X is a frame with factors. The flags are those of `Factor.of`."""
        if not hasattr(X, "iloc") or X.ndim != 2 or all(dtype.kind != "O" for dtype in X.dtypes):
            return None
        names, factors, lists = tuple(map(str, X.columns)), {}, members_by_label(groups)
        whole = _listed(include) if np.ndim(include) < 2 else []
        whole += [member for members in (lists or {}).values() for member in members]
        for place, name in enumerate(names):
            if _is_factor(column := X.iloc[:, place]):
                codes, levels = _factorized(column, name)
                is_whole = name in whole or place in whole or (groups is not None and lists is None)
                factors[place] = Factor.of(name, levels, codes, is_whole, is_shrunk, is_free)
        return Coding(names, factors) if factors else None

    def _terms_of(self, place: int) -> list[str]:
        return self.factors[place].terms if place in self.factors else [self.names[place]]

    @property
    def terms(self) -> list[str]:
        return [term for place in range(len(self.names)) for term in self._terms_of(place)]

    @property
    def sources(self) -> Array:
        """The frame's column of each term."""
        places = range(len(self.names))
        return np.repeat(places, [len(self._terms_of(place)) for place in places])

    def matrix(self, X: Any) -> Array:
        frame = X if hasattr(X, "iloc") else sys.modules["pandas"].DataFrame(X)
        require_memory(32.0 * len(frame) * len(self.terms), f"the {len(self.terms):,} terms of X")
        rows = []
        for place, name in enumerate(self.names):
            column = frame.iloc[:, place]
            if (factor := self.factors.get(place)) is None:
                rows.append(_numbers(column, name)[None])
                continue
            codes, levels = _factorized(column, name)
            known = {level: code for code, level in enumerate(factor.levels)}
            if unseen := [level for level in levels if level not in known]:
                raise ValueError(f"column {name!r} has the level {unseen[0]!r}, unseen in fitting")
            rows.append(factor.columns(np.array([known[level] for level in levels], int)[codes]))
        return np.concatenate(rows, dtype=float).T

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


def _numbers(column: Any, name: str) -> Array:
    if column.dtype.kind in "biufO":
        with contextlib.suppress(ValueError, TypeError):
            plain = column.astype(object) if column.dtype.kind == "O" else column
            return np.asarray(plain.to_numpy(float, na_value=np.nan))
    raise ValueError(f"column {name!r} must hold real numbers, but has dtype {column.dtype}")


def _factorized(column: Any, name: str) -> tuple[Array, list[Any]]:
    codes, levels = column.factorize()
    if (codes < 0).any():
        raise ValueError(
            f"Input X contains NaN, in column {name!r}. Fill it in, or leave those rows out"
        )
    return codes, levels.tolist()
