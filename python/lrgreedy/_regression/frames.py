"""The columns of a frame, as numbers or as levels. polars and Arrow go by way of pandas."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from .._common.errors import ArgumentAdvice, warn
from .._common.types import Array

_TEXT = "OUS"  # the kinds of dtype
_FEW_LEVELS = 10  # up to which numbers beside a word are likely to be codes, as in 1, 2, "more"


def in_pandas(X: Any) -> Any:
    """A polars frame or an Arrow table as a pandas frame, if pandas is there. Else X itself."""
    if hasattr(X, "collect_schema") and hasattr(X, "collect"):
        raise TypeError("X is a lazy polars frame: pass X.collect()")
    if hasattr(X, "to_pandas") and hasattr(X, "schema"):
        with contextlib.suppress(ImportError):
            return X.to_pandas()
    return X


def has_text(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2 and any(dtype.kind in _TEXT for dtype in X.dtypes)


def column_of(X: Any, place: int) -> Any:
    return X.iloc[:, place] if hasattr(X, "iloc") else X[:, place]


def is_factor(column: Any) -> bool:
    """Text that spells numbers counts as those, and so do ordered categories of numbers."""
    if column.dtype.kind not in _TEXT or not hasattr(column, "iloc"):
        return False
    if column.dtype.name == "category" and not column.dtype.ordered:
        return bool(column.dtype.categories.dtype.kind != "b")
    return not _spells_numbers(column.dropna().to_numpy())


def _spells_numbers(values: Any) -> bool:
    with contextlib.suppress(ValueError, TypeError):
        np.asarray(values, object).astype(float)
        return True
    return False


def warn_if_mistyped(column: Any, name: str, levels: list[Any]) -> None:
    """If the text of a factor is nearly all numbers."""
    if column.dtype.name == "category" or len(levels) <= _FEW_LEVELS:
        return
    words = [level for level in levels if not _spells_numbers([level])]
    if 0 < 4 * len(words) < len(levels):
        message = (
            f"column {name!r} holds numbers but for text like {words[0]!r}, so it is a factor with "
            f"{len(levels):,} levels. Convert it with pandas.to_numeric(errors='coerce'), or to a "
            "category if that is meant"
        )
        warn(ArgumentAdvice(message))


def numbers_of(column: Any, name: str) -> Array:
    """With NaN for a gap."""
    if column.dtype.kind in "biuf" + _TEXT:
        with contextlib.suppress(ValueError, TypeError):
            if isinstance(column, np.ndarray):
                return column.astype(float)
            plain = column.astype(object) if column.dtype.kind in _TEXT else column
            return np.asarray(plain.to_numpy(float, na_value=np.nan))
    raise ValueError(f"column {name!r} must hold real numbers, but has dtype {column.dtype}")


def levels_of(column: Any) -> tuple[Array, list[Any]]:
    """The number of each row's level, or -1 for a gap, and the levels by their first rows."""
    codes, levels = column.factorize()
    return np.asarray(codes), levels.tolist()


def declared_levels(column: Any) -> tuple[Any, ...]:
    return tuple(column.dtype.categories.tolist()) if column.dtype.name == "category" else ()
