"""Checks that every reader makes before it allocates memory."""

from __future__ import annotations

from collections.abc import Collection

from ..._common.system import require_memory

DEFLATE_RATIO = 1032
"""No deflated stream expands by more."""


def require_held(claimed: int, held: int) -> None:
    if claimed > held:
        raise ValueError(
            f"truncated: its header claims {claimed:,} bytes of data, but it holds at most {held:,}"
        )
    require_memory(claimed, "its data")


def chosen_name(name: str | None, names: Collection[str]) -> str:
    """Which of the file's arrays to read."""
    listed = ", ".join(sorted(names))
    if not names:
        raise ValueError("holds no numeric array")
    if name is None and len(names) > 1:
        raise ValueError(f"holds several arrays, so name one as FILE:NAME: {listed}")
    if name is not None and name not in names:
        raise ValueError(f"has no numeric array named {name!r}; it has {listed}")
    return name or next(iter(names))
