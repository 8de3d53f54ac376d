"""The error on held-out rows of real tables, against the lasso."""

from __future__ import annotations

import time
import warnings
from statistics import geometric_mean

import numpy as np
from sklearn.linear_model import LassoCV, RidgeCV
from sklearn.model_selection import KFold

from bench.common import THREADS, let_idle_threads_sleep, print_table
from bench.tables import TABLES, UNSEEN, tables
from lrgreedy.sklearn import BayesianSubsetRegressor, GreedyRegressorCV

MODELS = {
    "`LassoCV`": LassoCV(),
    "`RidgeCV`": RidgeCV(np.logspace(-4, 5, 46)),
    "`GreedyRegressorCV()`": GreedyRegressorCV(threads=THREADS),
    '`GreedyRegressorCV(ridge="auto")`': GreedyRegressorCV(ridge="auto", threads=THREADS),
    "the same, with `one_standard_error`": GreedyRegressorCV(
        ridge="auto", one_standard_error=True, threads=THREADS
    ),
    "`BayesianSubsetRegressor()`": BayesianSubsetRegressor(threads=THREADS),
}


def scores(X, y):
    """For each model, the test error, the features and the seconds, summed over five folds."""
    totals = np.zeros((len(MODELS), 3))
    for train, test in KFold(5).split(X):
        for at, model in enumerate(MODELS.values()):
            let_idle_threads_sleep()
            start = time.perf_counter()
            model.fit(X[train], y[train])
            spent = time.perf_counter() - start
            error = np.sum((model.predict(X[test]) - y[test]) ** 2)
            used = model.get_support() if hasattr(model, "get_support") else model.coef_
            totals[at] += error, np.count_nonzero(used), spent
    return totals


def main(lines=TABLES + UNSEEN, seed=0):
    warnings.simplefilter("ignore")  # the lasso often fails to converge
    names, results = zip(*((name, scores(X, y)) for name, X, y in tables(lines, seed)), strict=True)
    results = np.array(results)
    errors = results[:, :, 0] / results[:, :1, 0]
    features = np.maximum(results[:, :, 1], 1) / np.maximum(results[:, :1, 1], 1)
    rows = [
        [
            name,
            f"{np.median(errors[:, at]):.3f}",
            f"{np.median(errors[np.isin(lines, UNSEEN), at]):.3f}",
            f"{geometric_mean(errors[:, at]):.3f}",
            f"{errors[:, at].max():.2f} ({names[errors[:, at].argmax()]})" if at else "",
            f"{np.median(features[:, at]):.2f}",
            f"{np.median(results[:, at, 2] / results[:, 0, 2]):.2f}",
        ]
        for at, name in enumerate(MODELS)
    ]
    header = ["error", "on the unseen", "geometric mean", "on the worst table", "features", "time"]
    print_table([f"{len(names)} tables, over the lasso's", *header], rows)
