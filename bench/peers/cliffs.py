"""Harder calls, over the time of the plain float64 call on the same problem."""

from functools import partial

import numpy as np

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, print_table, seconds
from bench.dictionaries import decays, spectra
from lrgreedy._cli.demo import cosine_dictionary, photograph_patches

SHAPES = [(500, 50, 10), (100_000, 100, 10), (200, 600, 40), (1000, 4000, 100)]
iolsr, fols = (partial(solve, threads=THREADS) for solve in (lrgreedy.iolsr, lrgreedy.fols))


def ratios(plain, *harder):
    time = interleaved(dict(enumerate([plain, *harder])), rounds=11)
    return [seconds(time[0]), *(f"{time[1 + i] / time[0]:.1f}x" for i in range(len(harder)))]


def single_precision():
    patches = cosine_dictionary(), photograph_patches(20_000)
    rows = []
    for name, (M, Y), options in [
        ("2,000 spectra, 224 x 500, k = 8", spectra(224, 500, 2000), {"k": 8}),
        ("one spectrum", spectra(224, 500, 1), {"k": 8}),
        ("2,000 decays, 128 x 300, k = 6", decays(128, 300, 2000), {"k": 6}),
        ("20,000 patches, 256 cosines, `eps` of 3 grey levels", patches, {"eps": 64 * 9.0}),
        ("the same, 1 grey level", patches, {"eps": 64.0}),
    ]:
        calls = [partial(fols, M.astype(t), Y.squeeze().astype(t), **options) for t in "df"]
        assert np.isclose(*(np.sum(call().rss) for call in calls), rtol=0.02)
        rows.append([name, *ratios(*calls)])
    print_table(["`fols`", "float64", "float32"], rows)


def offsets():
    rows = []
    for m, n, k in SHAPES:
        X, y, _ = gaussian_problem(m, n - 1, k - 1)
        M = [np.c_[np.ones(m), X + shift * X.std()] for shift in (0, 1e9, 1e4)]
        solve = partial(iolsr, k=k, include=[0])
        calls = [partial(solve, A.astype(t), y.astype(t)) for A, t in zip(M, "ddf", strict=True)]
        assert np.array_equal(calls[0]().support, calls[1]().support)
        reordered = partial(iolsr, M[1], y, k, init=[0])
        rows.append([f"{m:,} x {n:,}, k = {k}", *ratios(*calls, reordered)])
    print_table(["`iolsr`", "no offset", "1e9", "1e4, float32", "1e9, not in `include`"], rows)


def groups():
    cosines = np.cos(np.pi * np.outer(np.arange(500) + 0.5, np.arange(1500)) / 1500)
    harmonics = cosines[:, np.arange(1500).reshape(5, -1).T.ravel()]
    rows = []
    for name, M, k in [
        ("Gaussian", gaussian_problem(200, 600, 1)[0], 30),
        ("Gaussian", gaussian_problem(1000, 4000, 1)[0], 90),
        ("cosines far apart", harmonics, 60),
        ("neighbouring cosines", cosines, 60),
    ]:
        rng, (m, n) = np.random.default_rng(0), M.shape
        y = M[:, rng.choice(n, k, replace=False)] @ rng.standard_normal(k)
        y += 0.1 * y.std() * rng.standard_normal(m)
        grouped = [
            partial(iolsr, M, y, k // size, groups=np.arange(n) // size) for size in (1, 2, 5)
        ]
        rows.append(
            [f"{name}, {m:,} x {n:,}, {k} columns", *ratios(partial(iolsr, M, y, k), *grouped)]
        )
    print_table(["`iolsr`", "no groups", "groups of 1", "of 2", "of 5"], rows)


def signs():
    M, _, x = gaussian_problem(500, 2000, 60)
    y = M @ np.abs(x) + 0.003 * np.random.default_rng(0).standard_normal(500)
    calls = [partial(iolsr, M, y, 60, nonneg=nonneg) for nonneg in (False, True)]
    print_table(["`iolsr`", "free", "`nonneg`"], [["500 x 2,000, k = 60", *ratios(*calls)]])


def main() -> None:
    single_precision()
    offsets()
    groups()
    signs()
