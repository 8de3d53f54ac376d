"""Gaussian problems by their shape, and the random ones of the sweep."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

import lrgreedy
from bench.common import THREADS, gaussian_problem


@dataclass(frozen=True)
class Case:
    method: str
    m: int
    n: int
    k: int
    signals: int = 1
    dtype: str = "float64"
    order: str = "C"
    masked: bool = False

    def __str__(self) -> str:
        parts = [f"`{self.method}`", f"{self.m:,} x {self.n:,}", f"k = {self.k}"]
        parts += [f"{self.signals:,} signals"] * (self.signals > 1) + ["masked"] * self.masked
        return ", ".join(parts + [self.dtype] * (self.dtype != "float64"))

    def ours(self) -> partial:
        """Only M comes in `order`. A mask hides three entries in ten."""
        M, Y, _ = gaussian_problem(self.m, self.n, self.k, signals=self.signals)
        M, Y = np.asarray(M, self.dtype, order=self.order), np.asfortranarray(Y, self.dtype)
        call = partial(getattr(lrgreedy, self.method), M, Y, self.k, threads=THREADS)
        if not self.masked:
            return call
        mask = np.random.default_rng(1).random(Y.shape) < 0.7
        return partial(call, weights=np.asfortranarray(mask))


LARGE = [Case("iolsr", 2000, 4000, 1000), Case("fols", 768, 8192, 32, 1000)]


def sweep(seed: int) -> list[Case]:
    return [*itertools.islice(_drawn(seed), 64), *LARGE]


def _drawn(seed: int) -> Iterator[Case]:
    """Sizes are uniform in their logarithm. A case too large for a quick peer is drawn again."""
    rng = np.random.default_rng(seed)

    def size(least: float, most: float) -> int:
        return round(math.exp(rng.uniform(math.log(least), math.log(most))))

    while True:
        m, n = size(16, 30_000), size(16, 30_000)
        k = size(2, min(m // 3, n // 2, 300))
        signals = 1 if rng.random() < 0.45 else size(2, 20_000)
        masked = signals > 1 and rng.random() < 0.3
        method, dtype, order = (
            str(rng.choice(among))
            for among in (["fols", "iolsr"], ["float64", "float32"], ["C", "F"])
        )
        work = m * n * signals * (k if masked else 1) + n * k * k * signals
        if (
            m * n <= 1e7
            and work <= 4e9
            and (signals == 1 or n <= 5000)
            and max(m, n) * signals <= 2e7
        ):
            yield Case(method, m, n, k, signals, dtype, order, masked)
