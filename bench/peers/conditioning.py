"""The cost of the careful path: the same problem, with and without an offset on its columns."""

from functools import partial

import numpy as np

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, print_table, seconds

ROWS = [(500, 50, 10), (100_000, 100, 10), (200, 600, 40), (1000, 4000, 100)]


def main() -> None:
    rows = []
    for m, n, k in ROWS:
        X, y, _ = gaussian_problem(m, n - 1, k - 1)
        rows.append([f"{m:,} x {n:,}, k = {k}"])
        for dtype, offset in [("float64", 1e9), ("float32", 1e4)]:
            plain, shifted = (np.c_[np.ones(m), X + shift * X.std()] for shift in (0, offset))
            solve = partial(lrgreedy.iolsr, y=y.astype(dtype), k=k, include=[0], threads=THREADS)
            calls = {
                "fast": partial(solve, plain.astype(dtype)),
                "careful": partial(solve, shifted.astype(dtype)),
            }
            time = interleaved(calls, rounds=9)
            rows[-1] += [seconds(time["careful"]), f"{time['careful'] / time['fast']:.1f}x"]
    print_table(["`iolsr`", "float64", "over the fast path", "float32", "over the fast path"], rows)
