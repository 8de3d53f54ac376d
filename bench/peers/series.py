"""Steps and bends in a series, against ruptures."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import ruptures

import lrgreedy
from bench.common import interleaved, peak_memory, print_table, seconds


def steps(n, k, noise=0.5, seed=0):
    rng = np.random.default_rng(seed)
    lengths = np.diff([0, *np.sort(rng.choice(n - 1, k, replace=False)) + 1, n])
    return np.repeat(rng.standard_normal(k + 1), lengths) + noise * rng.standard_normal(n)


def ours(y, k, order=1):
    Omega = lrgreedy.FiniteDifference(len(y), order=order, wrap=False)
    return lrgreedy.best_cosupport(None, y, Omega, k).misfit ** 2


def dynamic_programming(y, k):
    ends = ruptures.KernelCPD("linear", min_size=1).fit(y - y.mean()).predict(k)
    return sum(np.sum((piece - piece.mean()) ** 2) for piece in np.split(y, ends[:-1]))


def hinges(y, k):
    t, seen = np.arange(len(y)), ~np.isnan(y)
    M = np.column_stack([np.ones(len(y)), t, np.maximum(t[:, None] - t[1:-1], 0)])[seen]
    return lrgreedy.best_subset(M, y[seen], k + 2, include=[0, 1], effort=0).rss


def row(title, calls, rounds=3):
    found = {}
    time = interleaved({i: lambda i=i: found.update({i: calls[i]()}) for i in (0, 1)}, rounds)
    ratios = f"{time[1] / time[0]:.0f}x", f"{found[0] / found[1]:.6f}"
    return [title, seconds(time[0]), seconds(time[1]), *ratios]


def denoise(n):
    y = steps(n, 8, noise=0.1)
    Omega = lrgreedy.FiniteDifference(n, wrap=False)
    return lrgreedy.galsr(None, y, Omega, k=8, noise_norm=0.1 * np.sqrt(n))


def main():
    series = {
        "2,000 samples, 10 steps": (steps(2000, 10), 10),
        "20,000 samples, 10 steps": (steps(20_000, 10), 10),
        "18,000 samples, 40 steps, offset 1e8": (steps(18_000, 40) + 1e8, 40),
        "a smooth curve, 20,000 samples, 20 steps": (np.sin(np.arange(20_000) / 1500), 20),
    }
    log = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "series/well_log.txt")
    if log.exists():
        series |= {f"a well log, {k} steps": (np.loadtxt(log), k) for k in (10, 40)}
    rows = [
        row(title, [partial(ours, *given), partial(dynamic_programming, *given)])
        for title, given in series.items()
    ]
    rng = np.random.default_rng(0)
    y = np.interp(np.arange(5000), np.sort(rng.uniform(0, 5000, 10)), rng.standard_normal(10))
    y = np.where(rng.random(5000) < 0.2, np.nan, y + 0.05 * rng.standard_normal(5000))
    title = "5,000 samples with gaps, 10 bends; the peer is `best_subset` on hinges"
    rows.append(row(title, [partial(ours, y, 10, 2), partial(hinges, y, 10)], 1))
    print_table(["series", "`best_cosupport`", "peer", "speed-up", "rss over the peer's"], rows)

    rows, setup = [], "from bench.peers.series import *"
    for n in 10**5, 10**6:
        time = interleaved({"": partial(ours, steps(n, 50), 50)}, 3)[""]
        before, peak = peak_memory(f"{setup}; y = steps({n}, 50)", "ours(y, 50)")
        rows.append(
            [f"`best_cosupport`, 50 steps in {n:,}", seconds(time), f"{peak - before:.0f} MB"]
        )
    for n in 1000, 30_000:
        time = interleaved({"": partial(denoise, n)}, 3)[""]
        before, peak = peak_memory(setup, f"denoise({n})")
        title = f"`galsr` with `noise_norm`, 8 steps in {n:,}"
        rows.append([title, seconds(time), f"{peak - before:.0f} MB"])
    print_table(["call", "time", "memory that it adds"], rows)
