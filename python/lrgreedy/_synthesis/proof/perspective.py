"""A lower bound on the objective of every support in a branch (Liu, Rosen, Zhong and Rudin, 2023).

For unit columns A, let G = A* A and c = A* y. Let d be the ridge plus a lower bound on G's least
eigenvalue, so that Q = G + (ridge - d) I is positive semidefinite. For any b, and u = c - Q b, the
tangent of x* Q x at b gives, for a support T,

    objective >= |y|^2 - b* Q b - (the sum over T of |u|^2) / d.

A branch has the columns K and r more from F, so its bound takes the r largest |u| over F. The best
b solves a convex problem, which is approached by proximal gradients on a few columns at a time.
Only the evaluation of the bound needs care with rounding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common import plan
from ..._common.types import Array
from .spectrum import spectrum

_MOST_WORKING = 1500  # columns
_ROUNDS = 12
_STEPS = 25


class Point(NamedTuple):
    """A sparse b."""

    atoms: Array
    values: Array

    @staticmethod
    def at(atoms: list[int]) -> Point:
        return Point(np.array(atoms, int), np.zeros(len(atoms)))

    def on(self, atoms: Array) -> Array:
        dense = np.zeros(
            max(atoms.max(initial=0), self.atoms.max(initial=0)) + 1, self.values.dtype
        )
        dense[self.atoms] = self.values
        return dense[atoms]

    def sizes(self, atoms: Array) -> Array:
        return np.abs(self.on(atoms))


class Perspective:
    """For `data` = [A y]. It is of use only if its `convexity`, d, is positive."""

    def __init__(self, data: Array, ridge: float) -> None:
        m, n = data.shape[0], data.shape[1] - 1
        self._atoms, y = data[:, :n], data[:, n]
        self._scales = 1 / np.sqrt(np.einsum("ij,ij->j", self._atoms.conj(), self._atoms).real)
        self._correlations = (y.conj() @ self._atoms).conj() * self._scales
        self._energy = float(np.vdot(y, y).real)
        self._ridge, self._shift = ridge, 0.0
        self._error = np.finfo(float).eps * (16 + 2 * m**0.5)  # of an entry of G or c
        self._gram: Array | None = None
        if self.setup_work(m, n):
            self._gram = self._atoms.conj().T @ self._atoms
            self._gram *= self._scales
            self._gram *= self._scales[:, None]
            least, largest = spectrum(self._gram)
            self._shift = max(least - n * self._error * (1 + largest / 16), 0)
        is_convex = ridge + self._shift > 1e4 * n * self._error
        self.convexity = ridge + self._shift if is_convex else 0.0

    @staticmethod
    def setup_work(m: int, n: int) -> float:
        """In multiplications of the core's proof, each of which takes as long as 20 of BLAS's."""
        return (m * n * n / 2 + 2 * n**3) / 20 if n <= min(m, plan.EIGENVALUE_COLUMNS) else 0

    def _block(self, rows: Array, columns: Array) -> Array:
        """Of G."""
        if self._gram is not None:
            return np.asarray(self._gram[np.ix_(rows, columns)])
        product = self._atoms[:, rows].conj().T @ self._atoms[:, columns]
        return np.asarray(product * self._scales[rows, None] * self._scales[columns])

    def _times(self, point: Point) -> Array:
        """Q b"""
        if self._gram is not None:
            product = (point.values.conj() @ self._gram[point.atoms]).conj()
        else:
            fitted = self._atoms[:, point.atoms] @ (point.values * self._scales[point.atoms])
            product = (fitted.conj() @ self._atoms).conj() * self._scales
        product[point.atoms] -= self._shift * point.values
        return np.asarray(product)

    def _solve(self, support: list[int], right: Array) -> Array:
        atoms = np.array(support, int)
        return np.linalg.solve(self._block(atoms, atoms) + self._ridge * np.eye(len(atoms)), right)

    def objective(self, support: list[int]) -> float:
        c = self._correlations[support]
        return self._energy - float(np.vdot(c, self._solve(support, c)).real)

    def completing(self, kept: list[int], free: Array, bar: float) -> Array:
        """The free columns that may bring the objective below the bar, each alone with the kept."""
        cross = self._block(np.array(kept, int), free)
        weights = self._solve(kept, np.column_stack([cross, self._correlations[kept]]))
        norms = 1 + self._ridge - np.einsum("ij,ij->j", cross.conj(), weights[:, :-1]).real
        steps = (self._correlations[free] - cross.conj().T @ weights[:, -1]) / norms
        lengths = np.abs(weights[:, -1:] - weights[:, :-1] * steps).sum(axis=0) + np.abs(steps)
        slack = 4 * self._error * (2 + lengths) ** 2
        return np.asarray(free[self.objective(kept) - np.abs(steps) ** 2 * norms - slack < bar])

    def bound(
        self, kept: list[int], free: Array, places: int, start: Point, bar: float
    ) -> tuple[Point, float, Array]:
        """The best b found, its bound, and |u|^2 / d over `free`.

        It stops once the bound has reached the bar, or clearly will not.
        """
        d, held = self.convexity, np.array(kept, int)
        active = np.intersect1d(start.atoms, free)
        working = np.concatenate([held, active])
        point = Point(working, start.on(working).astype(self._correlations.dtype))
        best, primal = (point, -np.inf, np.zeros(len(free))), np.inf
        for turn in range(_ROUNDS + 1):
            product = self._times(point)
            u = np.abs(self._correlations - product)
            taken = np.concatenate([u[held], np.partition(u[free], -places)[-places:]])
            length = 2 + np.abs(point.values).sum()
            bound = (
                self._energy - np.vdot(point.values, product[point.atoms]).real - taken @ taken / d
            )
            bound -= self._error * length * (length + 2 * taken.sum() / d + taken @ taken / d)
            if bound > best[1]:
                best = point, float(bound), u[free] ** 2 / d
            if best[1] >= bar or primal - best[1] < 0.3 * (bar - primal) or turn == _ROUNDS:
                break
            count = min(max(3 * places + 8, len(active) // 2), max(_MOST_WORKING - len(active), 8))
            others = np.setdiff1d(free, active, assume_unique=True)
            joining = others[np.argsort(-u[others], kind="stable")[:count]]
            working = np.concatenate([held, active, joining])
            values, primal = self._descend(working, point.on(working), len(held), places)
            used = (values != 0) | (np.arange(len(working)) < len(held))
            point, active = Point(working[used], values[used]), working[used][len(held) :]
        return best

    def _descend(self, working: Array, x: Array, kept: int, places: int) -> tuple[Array, float]:
        """Accelerated proximal gradients on these columns. Returns b and the relaxed objective."""
        Q = self._block(working, working) - self._shift * np.eye(len(working))
        c, probe = self._correlations[working], np.cos(np.arange(len(working)) ** 2.0) + 1
        for _ in range(8):
            probe = Q @ (probe / max(float(np.linalg.norm(probe)), 1e-300))
        steepness = 1.2 * float(np.linalg.norm(probe)) + self.convexity / 100
        shrinkage, ahead, momentum = self.convexity / steepness, x, 0
        shares = np.ones(len(x))
        for _ in range(_STEPS):
            target = ahead + (c - Q @ ahead) / steepness
            shares[kept:] = _shares(np.abs(target[kept:]), shrinkage, places)
            before, x = x, target * (shares / (shares + shrinkage))
            momentum = 0 if np.vdot(ahead - x, x - before).real > 0 else momentum + 1
            ahead = x + momentum / (momentum + 3) * (x - before)
        penalty = np.sum(np.abs(x[shares > 0]) ** 2 / shares[shares > 0])
        return x, float(self._energy + np.vdot(x, Q @ x - 2 * c).real + self.convexity * penalty)


def _shares(sizes: Array, shrinkage: float, places: int) -> Array:
    """clip(a sizes - shrinkage, 0, 1), with the a for which they sum to the places."""
    positive = sizes[sizes > 1e-12 * sizes.max(initial=0)]
    if len(positive) <= places:
        return np.ones(len(sizes))
    bends = np.concatenate([shrinkage / positive, (1 + shrinkage) / positive])
    order = np.argsort(bends)
    bends, slopes = bends[order], np.cumsum(np.concatenate([positive, -positive])[order])
    sums = np.append(0, np.cumsum(np.maximum(slopes[:-1], 0) * np.diff(bends)))
    return np.asarray(np.clip(np.interp(places, sums, bends) * sizes - shrinkage, 0, 1))
