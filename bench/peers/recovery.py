"""Recovery and best subsets, against scikit-learn, abess and fastcan."""

import statistics
import time

import numpy as np
from abess import LinearRegression
from fastcan import FastCan, refine
from sklearn.linear_model import orthogonal_mp

import lrgreedy
from bench.common import THREADS, gaussian_problem, print_table, seconds
from bench.paper.baselines import fitted

DRAWS = 30


def by_abess(M, y, k):
    """It has an absolute threshold, so y is scaled up."""
    model = LinearRegression(support_size=[k], fit_intercept=False, thread=THREADS)
    return np.flatnonzero(model.fit(M, 1000 * y).coef_)


def by_fastcan(M, y, k):
    selector = FastCan(n_features_to_select=k, verbose=0).fit(M, y)
    return refine(selector, drop=1, max_iter=10 * k, verbose=0)[0]


SUPPORTS = {
    "scikit-learn OMP": lambda M, y, k: np.flatnonzero(orthogonal_mp(M, y, n_nonzero_coefs=k)),
    "abess": by_abess,
    "fastcan `refine`": by_fastcan,
    "`iolsr`": lambda M, y, k: lrgreedy.iolsr(M, y, k, threads=THREADS).support,
    "`best_subset`": lambda M, y, k: lrgreedy.best_subset(M, y, k, threads=THREADS).support,
}


def runs(names, problems):
    """For each method the squared residuals, after a refit on its support, and the median time."""
    rss, times = ({name: [] for name in names} for _ in range(2))
    for M, y, k in problems:
        for name in names:
            start = time.perf_counter()
            support = SUPPORTS[name](M, y, k)
            times[name].append(time.perf_counter() - start)
            rss[name].append(np.sum((y - M @ fitted(M, y, support)) ** 2) / (y @ y))
    return {name: (np.array(rss[name]), seconds(statistics.median(times[name]))) for name in names}


def noiseless():
    names, rows = [name for name in SUPPORTS if "fastcan" not in name], []
    for values, k in [
        ("Gaussian", 70),
        ("Gaussian", 90),
        ("Gaussian", 100),
        ("Gaussian", 110),
        ("+1 and -1", 55),
    ]:
        draws = [gaussian_problem(200, 600, k, seed=(k, draw)) for draw in range(DRAWS)]
        problems = [(M, M @ (x if values == "Gaussian" else np.sign(x)), k) for M, _, x in draws]
        cells = [f"{np.mean(rss < 1e-20):.0%}, {t}" for rss, t in runs(names, problems).values()]
        rows.append([f"{values}, k = {k}", *cells])
    print_table(["200 x 600: recovered, time", *names], rows)


def correlated():
    rows = []
    for m, n, k in [(100, 25, 6), (200, 300, 15)]:
        problems = []
        for draw in range(DRAWS):
            M, _, x = gaussian_problem(m, n, k, seed=draw)
            M = M @ np.linalg.cholesky(0.9 ** np.abs(np.subtract.outer(*[np.arange(n)] * 2))).T
            y = M @ x + 0.05 * np.random.default_rng(draw + DRAWS).standard_normal(m)
            M -= M.mean(axis=0)  # fastcan always fits an intercept
            problems.append((M / np.linalg.norm(M, axis=0), y - y.mean(), k))
        results = runs(SUPPORTS, problems)
        least = np.min([rss for rss, _ in results.values()], axis=0)
        cells = [f"{np.mean(rss / least):.3f}, {t}" for rss, t in results.values()]
        rows.append([f"{m} x {n}, k = {k}", *cells])
    print_table(["correlation 0.9: rss over the least, time", *SUPPORTS], rows)


def main():
    noiseless()
    correlated()
