"""What `posterior` assumes before it sees the data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common import arguments
from ..._common.types import Array
from ..goal import checked_ridge
from ..groups import Grouping

LEAST_RIDGE, MOST_RIDGE = 1e-10, 1e3
"""Of one that is inferred, as in the core."""

RISE, FALL, TAIL = 1.0, 4.0, 3e-3
"""The density of the log of the shared ridge is (ridge^RISE + TAIL) / (1 + ridge)^(RISE + FALL)."""

OWN_RIDGES = (0.1, 3e-3, 1e-5, 1e-7, 1e-9)
OWN_CHANCES = (0.14, 0.08, 0.02, 0.015, 0.015)
"""The scales that an atom may have in place of the shared one. r suits a t of 1 / root(r)."""

_USUAL_SIZE = 20
_LEAST_GIVEN_RIDGE = 1e-12


@dataclass(frozen=True)
class Prior:
    """None stands for a parameter that is inferred."""

    ridge: float | None = None
    share: Any = None  # one number, or an entry for each column or each group
    noise_std: float | None = None

    @staticmethod
    def checked(ridge: object, share: object, noise_std: object) -> Prior:
        prior = Prior(
            None if ridge is None else checked_ridge(ridge),
            share if arguments.is_listed(share) else arguments.tolerance("share", share),
            arguments.tolerance("noise_std", noise_std),
        )
        if prior.ridge is not None and prior.ridge < _LEAST_GIVEN_RIDGE:
            raise ValueError(
                f"ridge must be at least {_LEAST_GIVEN_RIDGE:g}, or None to infer it; got {ridge}"
            )
        if isinstance(prior.share, float) and not 0 < prior.share <= 1:
            raise ValueError(f"share must be above 0 and at most 1, got {share}")
        if prior.noise_std == 0:
            raise ValueError("noise_std must be above 0, or None to infer it; got 0")
        return prior

    def shares(self, columns: int, grouping: Grouping | None) -> Array:
        """The share of each column's atom, which is NaN if it is to be inferred."""
        if not arguments.is_listed(self.share):
            return np.full(columns, np.nan if self.share is None else self.share)
        shares = arguments.amounts(
            "share", self.share, columns, len(grouping.labels) if grouping else None
        )
        if (above := np.flatnonzero(shares > 1)).size:
            raise ValueError(f"share[{above[0]}] must be at most 1, got {shares[above[0]]}")
        if grouping is None:
            return shares
        if len(shares) < columns:
            return np.asarray(shares[grouping.of_columns])
        firsts = grouping.order[grouping.starts[grouping.of_columns]]
        if (odd := np.flatnonzero(shares != shares[firsts])).size:
            raise ValueError(
                f"share[{odd[0]}] differs from share[{firsts[odd[0]]}], but both are in one group"
            )
        return shares


def log_odds(shares: Array) -> tuple[Array, Array]:
    """The log odds of one more of these atoms for each size, and what each atom adds to them.

    An unknown share has the distribution Beta(1, max(1.5, atoms / 20)).
    """
    atoms, sizes = len(shares), np.arange(len(shares))
    if np.isnan(shares).all():
        rest = atoms - sizes - 1 + max(1.5, atoms / _USUAL_SIZE)
        return np.log((sizes + 1) / rest), np.zeros(atoms)
    own = np.log(shares) - np.log1p(-shares)
    return np.full(atoms, own.max()), own - own.max()
