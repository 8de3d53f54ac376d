"""The moves of a run and the reasons for its end, as callers see them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

from .types import Array

# In the order of the core's StopReason.
STOP_REASONS = ("callback", "eps", "rtol", "exact", "k", "rank", "penalty")


class Move(NamedTuple):
    """One entry of a history."""

    move: str  # type: ignore[assignment, unused-ignore]
    """"add" or "remove"."""
    atom: int
    """The column of M, or the row of Omega, that joined or left the support."""
    rss: float
    """The squared residual, or the analysis objective, after the move."""


@dataclass(frozen=True, eq=False)
class Step:
    """What a callback sees after each move.

    Attributes
    ----------
    move, atom, rss
        As in `Move`.
    support : ndarray
        The support after the move, ascending. A rule that replaces holds k + 1 atoms at times.
    """

    move: str
    atom: int
    rss: float
    support: Array


def history_from(added: Array, atoms: Array, rss: Array) -> tuple[Move, ...]:
    names = ["add" if flag else "remove" for flag in added.tolist()]
    fields = zip(names, atoms.tolist(), rss.tolist(), strict=True)
    return tuple(map(tuple.__new__, repeat(Move), fields))  # a third of the time of Move(...)
