"""Proofs on thousands of columns, against OKRidge."""

from __future__ import annotations

import time

import numpy as np
from okridge.tree import BNBTree

import lrgreedy
from bench.common import THREADS, print_table, seconds

K, LIMIT = 10, 60
TALL = [(5000, 1000, 0.1), (5000, 1000, 0.5), (4000, 1500, 0.3), (10_000, 3000, 0.5)]
WIDE = [
    (500, 2000, 0.1, 0.1),
    (1000, 10_000, 0.3, 0.1),
    (500, 2000, 0.1, 0.01),
    (200, 2000, 0.3, 0.1),
]


def problem(m, n, correlation, seed=0):
    """Unit columns whose neighbours correlate. K of them make y, with a fifth as much noise."""
    rng = np.random.default_rng(seed)
    M = np.asfortranarray(rng.standard_normal((m, n)))
    for j in range(1, n):
        M[:, j] = correlation * M[:, j - 1] + (1 - correlation**2) ** 0.5 * M[:, j]
    y = M[:, :: n // K].sum(axis=1)
    return M / np.linalg.norm(M, axis=0), y + y.std() / 5**0.5 * rng.standard_normal(m)


def row(m, n, correlation, ridge):
    M, y = problem(m, n, correlation)
    start = time.perf_counter()
    ours = lrgreedy.best_subset(
        M, y, K, ridge=ridge, certify=True, time_limit=LIMIT, threads=THREADS
    )
    middle = time.perf_counter()
    _, x, gap, *_ = BNBTree(M, y, lambda2=ridge).solve(K, gap_tol=1e-4, time_limit=LIMIT)
    own, theirs = middle - start, time.perf_counter() - middle
    assert ours.objective <= (np.sum((y - M @ x) ** 2) + ridge * x @ x) * (1 + 1e-9)
    return [
        f"{m:,} x {n:,}, correlation {correlation}, ridge {ridge:g}",
        seconds(own)
        + ("" if ours.certified else f", a gap of {1 - ours.lower_bound / ours.objective:.1%}"),
        seconds(theirs) + ("" if gap <= 1e-4 else f", a gap of {gap:.1%}"),
        f"{theirs / own:.0f}x" if ours.certified else "",
    ]


def main():
    rows = [row(*shape, 1e-6) for shape in TALL] + [row(*shape) for shape in WIDE]
    print_table([f"k = {K}", "ours", "OKRidge", "speed-up"], rows)
