"""The average over supports, against the lasso, abess and BMS."""

from __future__ import annotations

import itertools
import subprocess
import tempfile
import time
import warnings
from functools import partial
from statistics import geometric_mean

import abess
import numpy as np
from sklearn.linear_model import LassoCV, lasso_path
from sklearn.model_selection import KFold

import lrgreedy
from bench.common import THREADS, interleaved, let_idle_threads_sleep, print_table, seconds
from bench.tables import tables
from lrgreedy.sklearn import BayesianSubsetRegressor

# Hastie, Tibshirani and Tibshirani (2020): rows, columns and true columns.
SETTINGS = [(100, 10, 5), (500, 100, 5), (100, 1000, 5), (100, 1000, 10)]
RATIOS = [0.05, 0.25, 1.22, 6]  # of signal to noise
CORRELATION = 0.35

_BMS = """
library(BMS); a <- commandArgs(TRUE); d <- read.csv(a[1], header = FALSE)
for (i in 1:8) {
  t <- system.time(b <- bms(d, burn = 1000, iter = as.numeric(a[2]), nmodel = 0,
                            mcmc = "rev.jump", user.int = FALSE))
  cat(t[["elapsed"]], coef(b, order.by.pip = FALSE)[, "PIP"], "\\n")
}
"""


def problem(m, n, k, ratio, seed):
    """X, y, the true coefficients, and the covariance of the columns."""
    rng = np.random.default_rng([seed, m, n, k])
    X = np.asfortranarray(rng.standard_normal((m, n)))
    for j in range(1, n):
        X[:, j] = CORRELATION * X[:, j - 1] + (1 - CORRELATION**2) ** 0.5 * X[:, j]
    covariance = partial(_energy, CORRELATION ** np.abs(np.arange(-30, 31)))
    true = (np.arange(n) < k) * 1.0
    noise = (covariance(true) / ratio) ** 0.5 * rng.standard_normal(m)
    return X, X @ true + noise, true, covariance


def _energy(band, x):
    return x @ np.convolve(x, band)[30:-30]


def _relaxed_path(X, y, alphas):
    """Blends of the lasso with least squares on its support, for centred data."""
    lassos = lasso_path(X, y, alphas=alphas, tol=1e-3)[1].T
    refits = np.zeros_like(lassos)
    for refit, used in zip(refits, lassos != 0, strict=True):
        refit[used] = np.linalg.lstsq(X[:, used], y, rcond=None)[0]
    return np.vstack([share * lassos + (1 - share) * refits for share in np.linspace(0, 1, 5)])


def relaxed_lasso(X, y):
    X, y = X - X.mean(axis=0), y - y.mean()
    alphas = np.abs(X.T @ y).max() / len(y) * np.geomspace(1, 0.03, 25)
    errors = sum(
        np.sum((_relaxed_path(X[train], y[train], alphas) @ X[test].T - y[test]) ** 2, axis=1)
        for train, test in KFold(5).split(X)
    )
    return _relaxed_path(X, y, alphas)[np.argmin(errors)]


METHODS = {
    "ours": lambda X, y: BayesianSubsetRegressor(threads=THREADS).fit(X, y).coef_,
    "lasso": lambda X, y: LassoCV().fit(X, y).coef_,
    "relaxed lasso": relaxed_lasso,
    "abess": lambda X, y: abess.LinearRegression(cv=5).fit(X, y).coef_,
}


def simulations(draws=10, methods=METHODS):
    rows, ratios = [], []
    for (m, n, k), ratio in itertools.product(SETTINGS, RATIOS):
        risks, times = np.zeros((2, draws, len(methods)))
        for draw in range(draws):
            X, y, true, covariance = problem(m, n, k, ratio, draw)
            for at, method in enumerate(methods.values()):
                let_idle_threads_sleep()
                start = time.perf_counter()
                x = method(X, y)
                times[draw, at], risks[draw, at] = time.perf_counter() - start, covariance(x - true)
        risk, (own, lasso, *_) = risks.mean(axis=0), np.median(times, axis=0)
        ratios.append(np.delete(risk / risk[1], 1))
        cells = [f"{value:.2f}" for value in ratios[-1]]
        rows.append([f"{m} x {n:,}, {k} true", ratio, *cells, seconds(own), f"{lasso / own:.1f}x"])
    means = [f"{geometric_mean(column):.2f}" for column in np.transpose(ratios)]
    names = [name for name in methods if name != "lasso"]
    print_table(
        ["risk over `LassoCV`'s", "signal over noise", *names, "our time", "speed-up"],
        [*rows, ["geometric mean", "", *means, "", ""]],
    )


def beside_bms(iterations=20_000):
    """The error is the largest deviation between runs, and is taken to fall as the time's root."""
    rows = []
    for name, X, y in [
        *tables(["ISLR Hitters Salary"]),
        ("500 x 100, simulated", *problem(500, 100, 5, 0.25, 0)[:2]),
    ]:
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            np.savetxt(file.name, np.column_stack([y, X]), delimiter=",")
            text = subprocess.check_output(["Rscript", "-e", _BMS, file.name, str(iterations)])
        theirs = np.array(text.split(), float).reshape(8, -1)
        ours = []
        for seed in range(8):
            start = time.perf_counter()
            model = BayesianSubsetRegressor(seed=seed, threads=THREADS).fit(X, y)
            ours.append([time.perf_counter() - start, *model.inclusion_probability_])
        own, peer = (
            np.median(runs[:, 0]) * (runs[:, 1:].std(axis=0, ddof=1).max() / 0.01) ** 2
            for runs in (np.array(ours), theirs)
        )
        rows.append([name, seconds(own), seconds(peer), f"{peer / own:.0f}x"])
    print_table(["time for an error of 0.01", "ours", "BMS", "speed-up"], rows)


def growth():
    calls = {
        n: partial(lrgreedy.posterior, *problem(100, n, 5, 1.22, 0)[:2], threads=THREADS)
        for n in (1000, 2000, 5000, 10_000)
    }
    times = interleaved(calls, rounds=3)
    rows = [[f"{n:,}", seconds(spent), seconds(1000 * spent / n)] for n, spent in times.items()]
    print_table(["columns, with 100 rows", "time", "for each 1,000"], rows)


def main():
    warnings.simplefilter("ignore")  # the lasso often fails to converge
    simulations()
    beside_bms()
    growth()
