"""The parameters that constrain which features a model may use."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import arguments
from .._synthesis.goal import SynthesisGoal, checked_goal
from .._synthesis.options import Options


def constrained(include: Any, exclude: Any, groups: Any, names: Any, count: int) -> Options:
    """An estimator's lists as options. `names` are those of the columns, or None."""
    return Options(
        "iolsr",
        include=_positions("include", include, names),
        exclude=_positions("exclude", exclude, names),
        groups=_labels(groups, names, count),
    )


def constraints_of(options: Options, features: int, targets: int = 1) -> SynthesisGoal:
    """Checked, with the most that k can count: features, or groups of them."""
    goal = checked_goal(options._replace(k=features), features, targets)
    return replace(goal, k=len(goal.grouping.labels)) if goal.grouping else goal


def _positions(parameter: str, columns: Any, names: Any) -> Any:
    if columns is None:
        return ()
    if getattr(columns, "ndim", 1) == 2:  # a mask, with a column for each target
        return columns
    listed = (
        columns if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    )
    return [position_of(parameter, one, names) if isinstance(one, str) else one for one in listed]


def position_of(parameter: str, name: str, names: Any) -> int:
    if names is None:
        raise ValueError(f"{parameter} names the column {name!r}, but X has no column names")
    known = list(names)
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"{parameter} names an unknown column, {name!r}{hint}")
    return known.index(name)


def members_by_label(groups: Any) -> dict[Any, list[Any]] | None:
    """If the groups map some columns to labels, or the reverse. A Series by name does."""
    is_named = hasattr(groups, "to_dict") and all(isinstance(key, str) for key in groups.keys())  # noqa: SIM118
    if is_named and getattr(groups, "ndim", 0) == 1:
        groups = groups.dropna().to_dict()
    if not isinstance(groups, Mapping):
        return None
    lists: dict[Any, list[Any]] = {}
    for key, value in groups.items():
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        lists.setdefault(key if is_list else value, []).extend(value if is_list else [key])
    return lists


def _labels(groups: Any, names: Any, count: int) -> Any:
    """One for each column."""
    lists = members_by_label(groups) if names is not None or isinstance(groups, Mapping) else None
    if lists is None:
        return groups
    labels = np.arange(count)
    for number, columns in enumerate(lists.values()):
        members = arguments.indices("groups", _positions("groups", columns, names), count)
        if again := [member for member in members if labels[member] >= count]:
            raise ValueError(f"groups has column {again[0]} in more than one group")
        labels[members] = count + number
    return labels
