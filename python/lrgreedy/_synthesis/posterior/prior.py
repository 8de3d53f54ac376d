"""What `posterior` assumes before it sees the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._common import arguments
from ..._common.types import Array
from ..goal import checked_ridge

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
    share: float | None = None
    noise_std: float | None = None

    @staticmethod
    def checked(ridge: object, share: object, noise_std: object) -> Prior:
        prior = Prior(
            None if ridge is None else checked_ridge(ridge),
            arguments.tolerance("share", share),
            arguments.tolerance("noise_std", noise_std),
        )
        if prior.ridge is not None and prior.ridge < _LEAST_GIVEN_RIDGE:
            raise ValueError(
                f"ridge must be at least {_LEAST_GIVEN_RIDGE:g}, or None to infer it; got {ridge}"
            )
        if prior.share is not None and not 0 < prior.share <= 1:
            raise ValueError(f"share must be above 0 and at most 1, got {share}")
        if prior.noise_std == 0:
            raise ValueError("noise_std must be above 0, or None to infer it; got 0")
        return prior

    def log_odds(self, atoms: int) -> Array:
        """Of one more of these atoms, for each size of the support.

        An unknown share has the distribution Beta(1, max(1.5, atoms / 20)).
        """
        if self.share is not None and atoms:
            return np.full(atoms, np.log(self.share) - np.log1p(-self.share))
        sizes = np.arange(atoms)
        return np.asarray(np.log((sizes + 1) / (atoms - sizes - 1 + max(1.5, atoms / _USUAL_SIZE))))
