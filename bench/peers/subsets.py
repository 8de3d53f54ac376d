"""Proofs beside R's leaps, non-negative codes beside NNLS, and groups beside abess."""

import subprocess
import tempfile
import time
from functools import partial

import abess
import numpy as np
from scipy.optimize import linprog, nnls

import lrgreedy
from bench.common import THREADS, interleaved, print_table, seconds

_LEAPS = """
table <- as.matrix(read.csv(commandArgs(TRUE)[1], header = FALSE))
library(leaps)
time <- system.time(fit <- regsubsets(
  table[, -1], table[, 1], nvmax = 10, intercept = FALSE, really.big = TRUE))
cat(time[["elapsed"]], format(summary(fit)$rss, digits = 15))
"""


def correlated(m, n, seed=0):
    """Neighbouring columns correlate by 0.9. Ten of them and as much noise make y."""
    rng = np.random.default_rng(seed)
    covariance = 0.9 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    M = rng.standard_normal((m, n)) @ np.linalg.cholesky(covariance).T
    y = M[:, rng.choice(n, 10, replace=False)] @ rng.standard_normal(10)
    return M, y + y.std() * rng.standard_normal(m)


def leaps(M, y):
    """Its own time, without the start of R, and the rss of each size."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        np.savetxt(file.name, np.column_stack([y, M]), delimiter=",")
        words = subprocess.check_output(["Rscript", "-e", _LEAPS, file.name]).split()
    return float(words[0]), np.array(words[1:], float)


def proofs():
    rows = []
    for n in (40, 50):
        M, y = correlated(200, n)
        ours = partial(lrgreedy.path, M, y, 10, method="best_subset", certify=True, threads=THREADS)
        turns = [(interleaved({"": ours}, 3)[""], *leaps(M, y)) for _ in range(3)]
        assert np.allclose(ours().rss[1:], turns[0][2])
        assert all(result.certified for result in ours())
        own, peer = np.median([turn[:2] for turn in turns], axis=0)
        rows.append([f"200 x {n}", seconds(own), seconds(peer), f"{peer / own:.0f}x"])
    print_table(["all sizes up to 10", "ours", "leaps", "speed-up"], rows)
    rows = []
    for m, n, k, limit in [(200, 100, 10, 60), (100, 1000, 3, 60), (400, 300, 30, 1)]:
        start = time.perf_counter()
        result = lrgreedy.best_subset(
            *correlated(m, n), k, certify=True, time_limit=limit, threads=THREADS
        )
        spent, gap = time.perf_counter() - start, 1 - result.lower_bound / result.rss
        proved = "proved" if result.certified else f"a gap of {gap:.0%}"
        rows.append([f"{m} x {n:,}, k = {k}", f"{limit} s", seconds(spent), proved])
    print_table(["one size", "`time_limit`", "time", "outcome"], rows)


def signs(draws=30):
    solvers = {
        "SciPy's `nnls`": lambda M, y, k: nnls(M, y, maxiter=10**5)[0],
        "basis pursuit, x >= 0": lambda M, y, k: linprog(np.ones(600), A_eq=M, b_eq=y).x,
        "`iolsr`": lambda M, y, k: lrgreedy.iolsr(M, y, k, nonneg=True).x,
        "`best_subset`": lambda M, y, k: lrgreedy.best_subset(M, y, k, nonneg=True).x,
    }
    rows = []
    for k in (80, 105, 130):
        outcomes = {name: [] for name in solvers}
        for seed in range(draws):
            rng, x = np.random.default_rng(seed), np.zeros(600)
            M = rng.standard_normal((200, 600))
            x[rng.choice(600, k, replace=False)] = np.abs(rng.standard_normal(k))
            for name, solve in solvers.items():
                start = time.perf_counter()
                found = solve(M, M @ x, k)
                outcomes[name].append(
                    (np.allclose(found, x, atol=1e-6), time.perf_counter() - start)
                )
        cells = [np.transpose(outcome) for outcome in outcomes.values()]
        rows.append([f"k = {k}", *(f"{ok.mean():.0%}, {seconds(np.median(t))}" for ok, t in cells)])
    print_table(["200 x 600, `nonneg`: recovered, time", *solvers], rows)


def by_abess(M, y, k, labels):
    model = abess.LinearRegression(
        support_size=[k], group=labels, fit_intercept=False, thread=THREADS
    )
    return np.flatnonzero(model.fit(M, 1000 * y).coef_)


def groups():
    rows = []
    for m, n, size, k in [(200, 300, 3, 8), (1000, 2000, 5, 20)]:
        (M, y), labels = correlated(m, n), np.arange(n) // size
        calls = {"abess": partial(by_abess, M, y, k, labels)}
        for name in ("fols", "iolsr"):
            solve = partial(getattr(lrgreedy, name), M, y, k, groups=labels, threads=THREADS)
            calls[f"`{name}`"] = lambda solve=solve: solve().support
        rss = np.array([np.linalg.lstsq(M[:, call()], y)[1][0] for call in calls.values()])
        times = interleaved(calls, 5).values()
        cells = [
            f"{ratio:.3f}, {seconds(t)}" for ratio, t in zip(rss / rss.min(), times, strict=True)
        ]
        rows.append([f"{m:,} x {n:,}, {k} groups of {size}", *cells])
    print_table(["rss over the least, time", *calls], rows)


def main():
    proofs()
    signs()
    groups()
