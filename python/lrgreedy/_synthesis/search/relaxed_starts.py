"""Further supports for `best_subset` to start from, found by methods that are not greedy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common.arrays import norm
from ..._common.lazy import special
from ..._common.types import Array

_PASSES = 300
_DAMPING = 0.7
_REWEIGHTINGS = 30


@dataclass(frozen=True)
class _Prior:
    """A `share` of the rows of x is Gaussian about one of the `centres`, and the rest is 0."""

    share: float
    centres: Array
    spread: float

    def denoise(self, noisy: Array, blur: float) -> tuple[Array, float]:
        """The posterior mean under noise of variance `blur`, and its mean squared error."""
        count, centres = noisy.shape[1], self.centres[:, None, None]
        half = 1 if np.iscomplexobj(noisy) else 0.5
        total = self.spread + blur
        evidence = _energies(noisy) / blur - _energies(noisy - centres) / total
        odds = np.log(self.share / (1 - self.share) / len(centres))
        odds = odds + half * (evidence - count * np.log(total / blur))
        largest = np.maximum(odds.max(axis=0), 0)
        chances = np.exp(odds - largest)
        chances /= chances.sum(axis=0) + np.exp(-largest)
        means = centres + self.spread / total * (noisy - centres)
        x = (chances[..., None] * means).sum(axis=0)
        second = np.vdot(chances, _energies(means) + count * blur * self.spread / total)
        return x, float(second - _energies(x).sum()) / noisy.size


class _PositivePrior(_Prior):
    """The positive half of a Gaussian about 0, for one real signal."""

    def denoise(self, noisy: Array, blur: float) -> tuple[Array, float]:
        total = self.spread + blur
        deviation = math.sqrt(blur * self.spread / total)
        z = np.maximum(noisy[:, 0] * self.spread / total / deviation, -30)
        mass = special.ndtr(z)
        mills = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / mass
        odds = math.log(self.share / (1 - self.share)) + (z * z - math.log(total / blur)) / 2
        chances = (1 + np.tanh((odds + np.log(2 * mass)) / 2)) / 2
        x = chances * deviation * (z + mills)
        second = chances * deviation**2 * (1 + z * (z + mills))
        return x[:, None], float(np.mean(second - x * x))


class Relaxed:
    """A wide problem with unit columns and a signal of unit norm. `atoms` may be sparse.

    Once `is_late()`, no further start is made.
    """

    def __init__(
        self, atoms: Any, signals: Array, k: int, nonneg: bool, is_late: Callable[[], bool]
    ) -> None:
        self._atoms, self._adjoint = atoms, atoms.conj().T
        self._signals = signals / norm(signals.ravel())
        self._k, self._nonneg, self._is_late = k, nonneg, is_late

    def _outer(self, weights: Array) -> Array:
        """A diag(weights) A*"""
        if isinstance(self._atoms, np.ndarray):
            scaled = self._atoms * np.sqrt(weights)
            return np.asarray(scaled @ scaled.conj().T)
        return np.asarray((self._atoms.multiply(weights) @ self._adjoint).toarray())

    def _largest(self, x: Array) -> Array:
        return np.argsort(-(x[:, 0] if self._nonneg else _energies(x)), kind="stable")[: self._k]

    def by_message_passing(self, noise: float) -> Iterator[Array]:
        """Vector approximate message passing, with Gaussian values and with values of one size.

        `noise` is a variance to try after none.
        """
        values, vectors = np.linalg.eigh(self._outer(np.ones(self._atoms.shape[1])))
        kept = values > 1e-10 * values[-1]
        basis = values[kept], np.ascontiguousarray(vectors[:, kept])
        share, spread = self._k / self._atoms.shape[1], 1 / (self._k * self._signals.shape[1])
        gaussian = (_PositivePrior if self._nonneg else _Prior)(share, np.zeros(1), spread)
        yield from self._pass_messages(*basis, gaussian, 0)
        if self._signals.shape[1] == 1 and not np.iscomplexobj(self._signals):
            centres = np.sqrt(0.95 * spread) * np.array([1] if self._nonneg else [1, -1])
            yield from self._pass_messages(*basis, _Prior(share, centres, 0.05 * spread), 0)
        yield from self._pass_messages(*basis, gaussian, noise)

    def _pass_messages(
        self, values: Array, vectors: Array, prior: _Prior, noise: float
    ) -> Iterator[Array]:
        """A fit to the data and a denoiser take turns. Each passes on what the other lacked."""
        n, count = self._atoms.shape[1], self._signals.shape[1]
        back = vectors.conj().T
        guess, variance = np.zeros((n, count), self._signals.dtype), 1 / (n * count)
        for turn in range(_PASSES):
            if self._is_late():
                return
            gains = 1 / (values + noise / variance)
            seen = min(float(values @ gains) / n, 0.999)
            residual = back @ (self._signals - self._atoms @ guess)
            noisy = guess + self._adjoint @ (vectors @ (gains[:, None] * residual)) / seen
            blur = variance * (1 / seen - 1)
            x, error = prior.denoise(noisy, blur)
            ratio = min(max(error / blur, 1e-12), 0.95)
            guess += _DAMPING * ((x - ratio * noisy) / (1 - ratio) - guess)
            variance += _DAMPING * (blur * ratio / (1 - ratio) - variance)
            if variance * n * count < 1e-9:
                break
            if turn == _PASSES // 6:
                yield self._largest(x)
        yield self._largest(x)

    def by_reweighting(self) -> Iterator[Array]:
        """Reweighted least squares, with a smoothing that follows the largest entry left out."""
        m, n = self._atoms.shape
        weights, smoothing = np.ones(n), np.inf
        for turn in range(_REWEIGHTINGS):
            if self._is_late():
                return
            outer = self._outer(weights)
            outer[np.diag_indices(m)] += 1e-10 * np.trace(outer).real / m
            x = weights[:, None] * (self._adjoint @ np.linalg.solve(outer, self._signals))
            energies = _energies(x)
            smoothing = min(smoothing, np.partition(energies, n - self._k - 1)[n - self._k - 1] / 4)
            if smoothing <= 1e-12 * energies.max():
                break
            weights = (energies + smoothing) ** (0.5 if 3 * turn < _REWEIGHTINGS else 0.9)
        yield self._largest(x)


def _energies(x: Array) -> Array:
    return np.asarray((x * x.conj()).real.sum(axis=-1))
