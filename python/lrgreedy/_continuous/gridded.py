"""Atoms that are proposed from a stored grid: peaks, and those of the caller's function."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import is_sparse, numeric, unit_of
from .._common.lazy import sparse
from .._common.system import require_memory
from .._common.types import Array
from .column_fit import ColumnFamily, ColumnFit, inverse_of
from .family import Fit
from .samples import Axis, Samples

_ALIKE = 0.7  # the cosine from which two candidates would end in one place


class Gridded(ColumnFamily):
    def __init__(self, samples: Samples, grid: Array, atoms: Any) -> None:
        """`atoms` has a row for each row of the grid, and may be sparse."""
        self.samples, self._grid, self._atoms = samples, grid, atoms
        self._norms = abs(atoms) ** 2 @ samples.weights

    def _correlations(self, vectors: Array) -> Array:
        return np.asarray(self._atoms @ (vectors.T.conj() * self.samples.weights).T).conj()

    def candidates(self, fit: Fit, count: int) -> Array:
        """By the gain |c|^2 / rho: with the members as they are, and with them free to move."""
        assert isinstance(fit, ColumnFit)
        c = self._correlations(fit.residual)
        squares = np.maximum(c.real, 0) ** 2 if self.nonneg else np.abs(c) ** 2
        cross, rankings = self._correlations(fit.columns), []
        for held in len(fit.z), len(fit.gram):
            inverse = inverse_of(fit.gram[:held, :held], fit.gram.diagonal().real[:held])
            explained = np.sum(cross[:, :held] @ inverse * cross[:, :held].conj(), axis=1).real
            rankings.append(
                squares / (np.abs(self._norms - explained) + 1e-9 * self._norms + 1e-300)
            )
        chosen, is_open = [], squares > 0
        for turn in range(count):
            if not is_open.any():
                break
            chosen.append(best := int(np.argmax(np.where(is_open, rankings[turn % 2], -1))))
            atom = self._atoms[[best]]
            overlaps = self._correlations((atom.toarray() if is_sparse(atom) else atom)[0])
            is_open &= np.abs(overlaps) < _ALIKE * np.sqrt(self._norms * self._norms[best])
        return self._grid[chosen]


class Peaks(Gridded):
    """The centre and the width at half height, in units of the span; then the Lorentzian share."""

    nonneg = True

    def __init__(
        self, samples: Samples, times: Axis, shape: str, bounds: tuple[float, float] | None
    ) -> None:
        self._u, self._shape = times.u, shape
        step = max(float(np.median(times.gaps)), 0.25 / len(times.u))
        self.jitter = times.rounding / step / 4
        free = 2 + (shape == "voigt")
        self.low, self.high = np.array([[0, step / 2, 0], [1, 1, 1]])[:, :free]
        widths = np.geomspace(
            min(2 * step, 0.5), 0.5, 2 + int(math.log(0.25 / min(step, 0.25), 1.5))
        )
        if bounds is not None:
            self.low[1], self.high[1] = bounds
            widths = np.unique(np.maximum(np.clip(widths, *bounds), step / 2))
        rows = [np.linspace(0, 1, 2 + int(3 / width)) for width in widths]
        centres, widths = np.concatenate(rows), np.repeat(widths, list(map(len, rows)))
        grid = np.c_[centres, widths, np.full(len(widths), 0.5)][:, :free]
        super().__init__(samples, grid, self._without_tails(grid))

    def _without_tails(self, grid: Array) -> Any:
        """The grid only proposes, so its atoms end where they have become small."""
        order, reach = np.argsort(self._u), grid[:, 1] * (1.5 if self._shape == "gaussian" else 4)
        first, end = np.searchsorted(self._u[order], [grid[:, 0] - reach, grid[:, 0] + reach])
        starts = np.r_[0, np.cumsum(end - first)]
        require_memory(100 * float(starts[-1]), "the grid of peaks")
        atoms = np.repeat(np.arange(len(grid)), end - first)
        samples = order[np.arange(starts[-1]) + (first - starts[:-1])[atoms]]
        values = self._profile(self._u[samples], grid[atoms])[0]
        return sparse.csr_array((values, samples, starts), shape=(len(grid), len(order)))

    def _profile(self, u: Array, parameters: Array) -> list[Array]:
        """And its derivatives."""
        centres, widths, *shares = parameters.T
        x = 2 * (u - centres) / widths
        bell, tail = np.exp2(-np.minimum(x * x, 400)), 1 / (1 + x * x)
        share = shares[0] if shares else float(self._shape == "lorentzian")
        slope = 2 * x / widths * ((1 - share) * math.log(2) * bell + share * tail * tail)
        return [bell + share * (tail - bell), 2 * slope, x * slope, *[tail - bell] * len(shares)]

    def columns(self, parameters: Array) -> Array:
        parts = self._profile(self._u[:, None], parameters)
        return np.hstack([self.samples.fixed, *parts])

    def scales(self, parameters: Array) -> Array:
        scales = np.full(parameters.shape, 0.25)
        scales[:, :2] *= parameters[:, 1:2]
        return scales

    def halves(self, parameters: Array) -> Array:
        halves = super().halves(parameters)
        halves[:, :, 1] *= 0.75
        return halves


class Function:
    """The caller's, whose values are checked and brought near 1."""

    def __init__(self, atom: Callable[..., ArrayLike], length: int) -> None:
        if not callable(atom):
            raise TypeError(f"atom must be a function of the parameters, got {type(atom).__name__}")
        self._atom, self._length, self.unit = atom, length, 1.0

    def on_grid(self, grid: Array) -> Array:
        require_memory(32.0 * len(grid) * self._length, f"a grid of {len(grid):,} atoms")
        atoms = self(grid)
        self.unit = unit_of(atoms)
        return atoms / self.unit

    def __call__(self, parameters: Array) -> Array:
        rows = [self._checked(row) for row in parameters.tolist()]
        return np.asarray(np.reshape(rows, (len(rows), self._length)) / self.unit)

    def _checked(self, row: list[float]) -> Array:
        values = numeric("the value of atom", self._atom(*row))
        if values.shape == (self._length,) and np.isfinite(values).all():
            return values.astype(np.result_type(values, float))
        call = f"atom({', '.join(f'{value:g}' for value in row)})"
        if values.shape != (self._length,):
            raise ValueError(f"{call} returned shape {values.shape}, but y has ({self._length},)")
        raise ValueError(f"{call} returned NaN or infinity; it must be finite within the grid")


class Custom(Gridded):
    def __init__(
        self, samples: Samples, atom: Function, grid: Array, atoms: Array, nonneg: bool
    ) -> None:
        super().__init__(samples, grid, atoms)
        self._atom, self.nonneg, self.has_phase = atom, nonneg, samples.is_complex
        self.low, self.high = grid.min(axis=0), grid.max(axis=0)
        self._ticks = [np.unique(column) for column in grid.T]

    def scales(self, parameters: Array) -> Array:
        """The spacing of the grid nearby."""
        spacings = [
            np.interp(values, ticks, np.gradient(ticks) if len(ticks) > 1 else [1])
            for values, ticks in zip(parameters.T, self._ticks, strict=True)
        ]
        return np.array(spacings).T

    def columns(self, parameters: Array) -> Array:
        parts = [self.samples.fixed.T, self._atom(parameters)]
        steps = np.maximum(1e-3 * self.scales(parameters), 4 * np.spacing(np.abs(parameters)))
        for axis, unit in enumerate(np.eye(len(self.low))):
            up, down = (
                np.clip(parameters + s * unit * steps, self.low, self.high) for s in (1, -1)
            )
            way = np.maximum((up - down)[:, [axis]], 1e-300)
            parts.append((self._atom(up) - self._atom(down)) / way)
        return np.vstack(parts).T
