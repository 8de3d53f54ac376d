"""Mixtures of mineral spectra, against SPAMS."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
import spams

import lrgreedy
from bench.common import THREADS, interleaved, print_table, seconds


def minerals(path):
    """The usual test library: each spectrum that is over 4.44 degrees from those before it."""
    spectra = scipy.io.loadmat(path)["datalib"][:, 3:].astype(float)
    units, kept = spectra / np.linalg.norm(spectra, axis=0), []
    for column in range(spectra.shape[1]):
        if (units[:, column] @ units[:, kept] < np.cos(np.radians(4.44))).all():
            kept.append(column)
    return np.asfortranarray(spectra[:, kept])


def mixtures(M, k, decibels, count, seed, signs=False):
    random, X = np.random.default_rng(seed), np.zeros((M.shape[1], count))
    for x in X.T:
        values = random.dirichlet(np.full(k, 3)) * random.choice([1, -1 if signs else 1], k)
        x[random.choice(len(x), k, replace=False)] = values
    level = np.sqrt(np.mean((M @ X) ** 2, axis=0)) * 10 ** (-decibels / 20)
    return X, np.asfortranarray(M @ X + level * random.standard_normal((len(M), count)))


def peaks(samples=200, count=300, width=4):
    centres = np.linspace(0, samples - 1, count)
    return np.exp(-((np.subtract.outer(np.arange(samples), centres) / width) ** 2) / 2)


def scores(M, X, Y, found):
    """The error of x in dB below x, and the share of fits that are as good as the true x."""
    rss, true = (np.sum((Y - M @ each) ** 2, axis=0) for each in (found, X))
    error = 10 * np.log10(np.sum(X**2) / np.sum((X - found) ** 2))
    return f"{error:.1f} dB", f"{np.mean(rss <= true):.1%}"


def main(count=1000, seed=1):
    path = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "spectra/USGS_1995_Library.mat")
    if not path.exists():
        print("LRGREEDY_TEST_DATA names no folder with the USGS library.")
        return
    M, rows = minerals(path), []
    for k, decibels in (4, 40), (4, 30), (6, 40):
        X, Y = mixtures(M, k, decibels, count, seed)
        given = {"k": k, "nonneg": True, "threads": THREADS}
        calls = {
            "`spams.decompSimplex`": partial(spams.decompSimplex, Y, M, numThreads=THREADS),
            '`iolsr`, "relaxed"': partial(lrgreedy.iolsr, M, Y, init="relaxed", **given),
            "`best_subset`": partial(lrgreedy.best_subset, M, Y, total=1, **given),
        }
        times = interleaved(calls, 3)
        for name, call in calls.items():
            found = call()
            error, share = scores(M, X, Y, found.x if hasattr(found, "x") else found.toarray())
            ratio = f"{times[name] / times['`spams.decompSimplex`']:.1f}x"
            share = "" if "spams" in name else share
            rows.append([f"{k}, {decibels} dB", name, error, share, seconds(times[name]), ratio])
    header = ["minerals", "method", "error below x", "fits as well as x", "time", "over SPAMS's"]
    print_table(header, rows)
