"""The names of the columns of a table that is written."""

from __future__ import annotations

import itertools
from collections.abc import Iterable


def distinct(names: Iterable[str]) -> list[str]:
    """A repeated name is numbered as pandas does, by ".1", ".2", ..."""
    found: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}.{copy}" if copy else name for copy in itertools.count())
        found[next(each for each in numbered if each not in found)] = None
    return list(found)
