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


def constrained(model: Any, method: str, nonneg: bool, names: Any, count: int) -> Options:
    """The model's lists as options with no size yet. `names` are those of the columns, or None."""
    return Options(
        method,
        include=_positions("include", model.include, names),
        exclude=_positions("exclude", model.exclude, names),
        nonneg=nonneg,
        groups=_labels(model.groups, names, count),
        threads=model.threads,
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
    return [_position(parameter, one, names) if isinstance(one, str) else one for one in listed]


def _position(parameter: str, name: str, names: Any) -> int:
    if names is None:
        raise ValueError(f"{parameter} names the column {name!r}, but X has no column names")
    known = list(names)
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"{parameter} names an unknown column, {name!r}{hint}")
    return known.index(name)


def _labels(groups: Any, names: Any, count: int) -> Any:
    """From a label for each column, or from a mapping of some columns to labels or the reverse."""
    is_named = hasattr(groups, "to_dict") and all(isinstance(key, str) for key in groups.keys())  # noqa: SIM118
    if is_named and names is not None and getattr(groups, "ndim", 0) == 1:  # a Series
        groups = groups.dropna().to_dict()
    if not isinstance(groups, Mapping):
        return groups
    labels, numbers = np.arange(count), dict[Any, int]()
    for key, value in groups.items():
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        label, columns = (key, value) if is_list else (value, [key])
        members = arguments.indices("groups", _positions("groups", columns, names), count)
        if again := [member for member in members if labels[member] >= count]:
            raise ValueError(f"groups has column {again[0]} in more than one group")
        labels[members] = numbers.setdefault(label, count + len(numbers))
    return labels
