"""Checks of scalar arguments and index lists. Each error names the argument and what it allows."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from .system import default_threads
from .types import Array

NO_LIMIT = 2**62


def _real_number(name: str, value: Any, allowed: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        found = f"an array of shape {np.shape(value)}" if getattr(value, "ndim", 0) else repr(value)
        raise TypeError(f"{name} must be {allowed}, got {found}")
    return value


def count(name: str, value: object, minimum: int = 0) -> int:
    """A whole number. A float such as 5.0 counts as one."""
    allowed = f"an integer of at least {minimum}"
    number = _real_number(name, value, allowed)
    if not (minimum <= number < math.inf and number == int(number)):
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return min(int(number), NO_LIMIT)


def amount(name: str, value: object) -> float:
    allowed = "a finite, non-negative number"
    number = float(_real_number(name, value, allowed))
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return number


def amounts(name: str, value: object, columns: int, groups: int | None = None) -> Array:
    """One for each column, or for each group. Each is finite and not negative."""
    wanted = f"{name} must have an entry for each of the {columns} columns"
    wanted += "" if groups is None else f" or {groups} groups"
    try:
        array = np.array(value)
    except ValueError:
        raise ValueError(f"{wanted}, got lists of unequal length") from None
    if np.ma.is_masked(value) or array.dtype.kind not in "iuf":
        raise TypeError(f"{wanted}, all real numbers; got {value!r:.60}")
    if array.shape not in {(columns,), (groups,)}:
        raise ValueError(f"{wanted}, got shape {array.shape}")
    if (bad := np.flatnonzero(~((array >= 0) & (array < np.inf)))).size:
        raise ValueError(f"{name}[{bad[0]}] must be finite and not negative, got {array[bad[0]]}")
    return array.astype(float)


def by_labels(name: str, value: Any, columns: Any) -> Any:
    """A Series whose labels are names of these columns, in their order. Else the value itself."""
    if columns is None or not hasattr(value, "loc") or not set(value.index) & set(columns):
        return value
    if lacking := [column for column in columns if column not in value.index]:
        raise ValueError(f"{name} goes by the names of the columns, but lacks {lacking[0]!r}")
    return value.loc[list(columns)]


def is_listed(value: object) -> bool:
    """Whether it has entries, as a number and a string have not."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def tolerance(name: str, value: object) -> float | None:
    """An amount, or None."""
    return None if value is None else amount(name, value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")
    return value


def thread_count(value: object) -> int:
    return default_threads() if value is None else count("threads", value, minimum=1)


def indices(name: str, value: Any, size: int) -> list[int]:
    """Distinct indices below `size`, in the order given."""
    if value is None or (isinstance(value, tuple | list) and not value):
        return []
    listed = isinstance(value, Iterable) and not isinstance(value, np.ndarray | str)
    array = np.atleast_1d(list(value) if listed else value)
    if array.size == 0:
        return []
    if array.dtype.kind not in "iu" or array.ndim != 1:
        hint = " (np.flatnonzero turns a mask into indices)" if array.dtype.kind == "b" else ""
        raise TypeError(f"{name} must be a list of integer indices{hint}, got {value!r}")
    outside = array[(array < 0) | (array >= size)]
    if outside.size:
        raise ValueError(f"{name} has index {outside[0]}, out of the range 0 to {size - 1}")
    distinct, repeats = np.unique(array, return_counts=True)
    if distinct.size < array.size:
        raise ValueError(f"{name} has index {distinct[repeats > 1][0]} more than once")
    return [int(index) for index in array]


def axes(name: str, value: Any) -> Any:
    """Matplotlib axes, as opposed to their figure."""
    if not hasattr(value, "plot"):
        raise TypeError(f"{name} must be Matplotlib axes, got {type(value).__name__}")
    return value
