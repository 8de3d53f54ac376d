"""The ridges among which cross-validation chooses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

from .._synthesis.goal import checked_ridge
from .scores import WORTHWHILE
from .table import Table

Ridges: TypeAlias = float | Iterable[float] | Literal["auto"]
_OF_NUMBERS = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_PRIOR_ROWS = 5  # that the middle ridge for classes counts for: about scikit-learn's default
_FURTHER = 3  # ridges beyond the first two, at most
_PLENTY = 1000  # rows for each feature, beside which the ridge matters little


def listed_ridges(ridge: Any, table: Table, has_folds: bool) -> tuple[float, ...]:
    """From the parameter, which is one, several or "auto"."""
    if not isinstance(ridge, str):
        is_list = isinstance(ridge, Iterable) and getattr(ridge, "ndim", 1) > 0
        if not (ridges := tuple(map(checked_ridge, ridge if is_list else [ridge]))):
            raise ValueError("ridge must not be an empty list")
        return ridges
    if ridge != "auto":
        raise ValueError(f'ridge must be a number, a list of them or "auto", got {ridge!r}')
    if table.classes is None:
        return _OF_NUMBERS
    rows = max(table.weight, table.counted_rows)
    middle = round(math.log10(_PRIOR_ROWS / rows))
    if not has_folds or rows >= _PLENTY * table.X.shape[1]:
        return (10.0**middle,)
    return 10.0**middle, 10.0 ** (middle + 1)


def walked_ridges(
    first: tuple[float, ...], error_of: Callable[[float], float]
) -> tuple[float, ...]:
    """Tries the `first` ones, which rise, and goes on at an end that is clearly the best.

    It takes one step down at most: held-out rows that are all right reward any confidence.
    """
    errors = {ridge: error_of(ridge) for ridge in first}
    for _ in range(_FURTHER):
        best, second = sorted(errors, key=errors.__getitem__)[:2]
        if min(errors) < best < max(errors) or errors[best] * (1 + WORTHWHILE) >= errors[second]:
            break
        further = 10.0 ** (round(math.log10(best)) + (1 if best == max(errors) else -1))
        if further < first[0] / 20:
            break
        errors[further] = error_of(further)
    return tuple(sorted(errors))
