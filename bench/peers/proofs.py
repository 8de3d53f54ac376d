"""Proofs on thousands of columns, against OKRidge."""

from __future__ import annotations

import io
import time
from contextlib import redirect_stdout

import numpy as np
from okridge.tree import BNBTree

import lrgreedy
from bench.common import THREADS, print_table, seconds

K = 10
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


def prove(M, y, ridge, limit):
    """The result, the seconds, and those in words."""
    start = time.perf_counter()
    result = lrgreedy.best_subset(
        M, y, K, ridge=ridge, certify=True, time_limit=limit, threads=THREADS
    )
    spent, gap = time.perf_counter() - start, 1 - result.lower_bound / result.objective
    return result, spent, seconds(spent) + ("" if result.certified else f", a gap of {gap:.1%}")


def tall_row(m, n, correlation, ridge=1e-6, limit=60):
    M, y = problem(m, n, correlation)
    ours, own, outcome = prove(M, y, ridge, limit)
    start = time.perf_counter()
    with redirect_stdout(io.StringIO()):
        _, x, gap, *_ = BNBTree(M, y, lambda2=ridge).solve(K, gap_tol=1e-4, time_limit=limit)
    theirs = time.perf_counter() - start
    assert ours.objective <= (np.sum((y - M @ x) ** 2) + ridge * x @ x) * (1 + 1e-9)
    return [
        f"{m:,} x {n:,}, correlation {correlation}",
        outcome,
        seconds(theirs) + ("" if gap <= 1e-4 else f", a gap of {gap:.1%}"),
        f"{theirs / own:.1f}x" if ours.certified else "",
    ]


def wide_row(m, n, correlation, ridge):
    """Without OKRidge, whose version 0.1.1 raises an AttributeError on a wide problem."""
    outcome = prove(*problem(m, n, correlation), ridge, limit=10)[2]
    return [f"{m:,} x {n:,}, correlation {correlation}", f"{ridge:g}", outcome]


def main():
    print_table([f"k = {K}", "ours", "OKRidge", "speed-up"], [tall_row(*shape) for shape in TALL])
    print_table([f"k = {K}", "ridge", "ours"], [wide_row(*shape) for shape in WIDE])
