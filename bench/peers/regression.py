"""Regression on tall tables, against scikit-learn and abess."""

from __future__ import annotations

from functools import partial

import numpy as np
from sklearn.linear_model import OrthogonalMatchingPursuit, OrthogonalMatchingPursuitCV

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, peak_memory, print_table, seconds
from bench.paper.baselines import fitted
from bench.peers.calls import Checked, race
from bench.peers.recovery import by_abess
from lrgreedy.sklearn import GreedyRegressor, GreedyRegressorCV


def has_features(model) -> bool:
    return np.count_nonzero(model.coef_) >= 10  # of the 15 behind y


def estimators() -> None:
    rows = []
    for name, m, n, ours, peers in [
        (
            "`GreedyRegressorCV()`",
            5000,
            300,
            GreedyRegressorCV(threads=THREADS),
            [OrthogonalMatchingPursuitCV(n_jobs=jobs) for jobs in (None, THREADS)],
        ),
        (
            "`GreedyRegressor(15)`",
            200_000,
            50,
            GreedyRegressor(15, threads=THREADS),
            [
                OrthogonalMatchingPursuit(n_nonzero_coefs=15, precompute=gram)
                for gram in (True, False)
            ],
        ),
    ]:
        results = []
        for factor, order in [(1, "C"), (1, "F"), (0.9, "C"), (1.1, "C")]:
            shape = (m, n) if factor == 1 else (int(m * factor) | 1, int(n * factor) | 1)
            X, y, _ = gaussian_problem(*shape, 15)
            calls = {
                f"{peer}, {each}": Checked(
                    partial(peer.fit, np.asarray(X, order=each), y), has_features
                )
                for peer in peers
                for each in "CF"
            }
            results.append(race(partial(ours.fit, np.asarray(X, order=order), y), calls))
        times = seconds(results[0][0]), seconds(results[0][2])
        rows.append([f"{name}, {m:,} x {n}", *times, *(f"{t / o:.1f}x" for o, _, t in results)])
    header = ["estimator", "ours", "scikit-learn", "speed-up", "in Fortran order"]
    print_table([*header, "10% smaller", "10% larger"], rows)


def searches() -> None:
    rows = []
    for m, n, k in [(200_000, 50, 10), (1000, 5000, 20), (1000, 5000, 50), (1000, 5000, 100)]:
        M, y, _ = gaussian_problem(m, n, k, noise=0.3)
        calls = {
            name: partial(getattr(lrgreedy, name), M, y, k, threads=THREADS)
            for name in ("iolsr", "best_subset")
        }
        time = interleaved(calls | {"abess": partial(by_abess, M, y, k)}, rounds=5)
        theirs = np.sum((y - M @ fitted(M, y, by_abess(M, y, k))) ** 2)
        ratio = f"{calls['best_subset']().rss / theirs:.4f}"
        rows.append([f"{m:,} x {n:,}, k = {k}", *map(seconds, time.values()), ratio])
    print_table(["30% noise", "`iolsr`", "`best_subset`", "abess", "rss over abess's"], rows)


def chunked() -> None:
    setup = """
import time, dask.array, lrgreedy.sklearn
X = dask.array.random.default_rng(0).standard_normal((10_000_000, 50), chunks=(100_000, 50))
noise = dask.array.random.default_rng(1).standard_normal(len(X), chunks=100_000)
y = X[:, 3] - 2 * X[:, 40] + 0.1 * noise
"""
    for model in ("GreedyRegressor(2)", "GreedyRegressorCV()"):
        _, peak = peak_memory(setup, f"assert lrgreedy.sklearn.{model}.fit(X, y).coef_[40] < -1.99")
        print(f"Peak memory of `{model}` on a Dask array of 4 GB: {peak:.0f} MB")


def main() -> None:
    estimators()
    searches()
    chunked()
