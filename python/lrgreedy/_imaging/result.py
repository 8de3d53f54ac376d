"""What `reconstruct` returns."""

from __future__ import annotations

from dataclasses import dataclass

from .._common.immutable import Immutable
from .._common.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(Immutable):
    """What `reconstruct` returns. Its arrays are read-only.

    Attributes
    ----------
    x : ndarray
        The image, in the shape of kspace without its coil axis. It is complex, unless `real` or
        `nonneg` was given, or `coil_axis`: then it is the root sum of squares of the coils.
    method : str
        The method that made it; for "auto", the one that was chosen. If the slices of a stack
        differ, it is the most frequent one.
    misfit : float
        ``|y - M x|`` over all coils.
    support : ndarray or None
        For a greedy method, the rows of `FiniteDifference` that it freed.
    coil_images : ndarray or None
        With `coil_axis`, the image of each coil, in the shape of kspace.
    """

    x: Array
    method: str
    misfit: float
    support: Array | None
    coil_images: Array | None

    def __repr__(self) -> str:
        return (
            f"Reconstruction({' x '.join(map(str, self.x.shape))}, method={self.method!r}, "
            f"misfit={self.misfit:.6g})"
        )
