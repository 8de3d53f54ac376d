"""Spikes under a short kernel in a long signal, against the general fit and the lasso."""

from functools import partial

import numpy as np
from scipy import signal, sparse
from scipy.sparse.linalg import spsolve

import lrgreedy
from bench.common import THREADS, interleaved, peak_memory, print_table, seconds
from bench.paths import forced

_TIMES = np.arange(-12, 13) / 3
KERNELS = {
    "Ricker": ((1 - _TIMES**2) * np.exp(-(_TIMES**2) / 2), False),
    "decay": (np.exp(-np.arange(200) / 40), True),
}


def trace(name, length, seed=0, noise=0.05):
    """One spike for each 70 samples."""
    (taps, nonneg), random, x = KERNELS[name], np.random.default_rng(seed), np.zeros(length)
    k = length // 70
    sizes = random.uniform(0.5, 1.5, k) * random.choice([1, 1 if nonneg else -1], k)
    x[random.choice(length - len(taps), k, replace=False)] = sizes
    y = signal.oaconvolve(x, taps)[:length] + noise * random.standard_normal(length)
    return lrgreedy.FilterBank(length, [taps]), y, x, {"k": k, "nonneg": nonneg, "threads": THREADS}


def as_matrix(taps, length):
    return sparse.diags(list(taps), -np.arange(len(taps)), (length, length), format="csc")


def refitted_lasso(taps, y, k, nonneg, weight):
    """300 steps of FISTA, and least squares on the k largest entries."""
    convolve = np.convolve if len(taps) < 64 else signal.oaconvolve
    step = 1 / np.abs(np.fft.rfft(taps, 4096)).max() ** 2
    x, ahead = np.zeros((2, len(y)))
    for turn in range(300):
        residual = y - convolve(ahead, taps)[: len(y)]
        new = ahead + step * convolve(residual, taps[::-1])[len(taps) - 1 :]
        new -= np.clip(new, -np.inf if nonneg else -step * weight, step * weight)
        x, ahead = new, new + turn / (turn + 3) * (new - x)
    chosen = np.sort(np.argsort(-np.abs(x))[:k])
    rows = np.add.outer(chosen, np.arange(len(taps))).ravel()
    parts = np.tile(taps, k), rows, np.arange(k + 1) * len(taps)
    atoms = sparse.csc_array(parts, (len(y) + len(taps), k))[: len(y)]
    x = np.zeros(len(y))
    x[chosen] = spsolve((atoms.T @ atoms).tocsc(), atoms.T @ y)
    return x


def error(found, x):
    return np.linalg.norm(found - x) / np.linalg.norm(x)


def accuracy(seed=1):
    rows = []
    for name, (taps, nonneg) in KERNELS.items():
        M, y, x, given = trace(name, 200_000, seed)
        lasso = partial(refitted_lasso, taps, y, given["k"], nonneg)
        weights = 0.05 * np.linalg.norm(taps) * np.array([1, 2, 4])
        least, weight = min((error(lasso(weight), x), weight) for weight in weights)
        calls = {
            "the lasso, refitted": partial(lasso, weight),
            "`iolsr`": partial(lrgreedy.iolsr, M, y, **given),
            "the same on a sparse M": partial(lrgreedy.iolsr, as_matrix(taps, len(y)), y, **given),
            '`iolsr`, "relaxed"': partial(lrgreedy.iolsr, M, y, init="relaxed", **given),
        }
        for method, time in interleaved(calls, 3).items():
            off = least if "lasso" in method else error(calls[method]().x, x)
            rows.append([name, method, f"{off:.3f}", seconds(time)])
    print_table(["200,000 samples", "method", "relative error", "time"], rows)


def growth():
    rows = []
    for name in KERNELS:
        traces = {length: trace(name, length) for length in (20_000, 200_000, 2_000_000)}
        calls = {
            n: partial(lrgreedy.iolsr, M, y, **given) for n, (M, y, _, given) in traces.items()
        }
        row = [name, *map(seconds, interleaved(calls, 3).values())]
        with forced(local_fit=False):
            row.append(seconds(interleaved({"": calls[20_000]}, 1)[""]))
        setup = f"from {__name__} import *; M, y, x, given = trace({name!r}, 2_000_000)"
        before, peak = peak_memory(setup, "lrgreedy.iolsr(M, y, **given)")
        rows.append([*row, f"{peak - before:.0f} MB"])
    header = ["20,000", "200,000", "2,000,000", "20,000, by the general fit", "memory at 2,000,000"]
    print_table(["`iolsr`, samples", *header], rows)


def point_sources():
    random, x = np.random.default_rng(1), np.zeros(300 * 300)
    bell = np.exp(-(np.arange(-4, 5) ** 2) / 4.5)
    M = lrgreedy.FilterBank((300, 300), [np.outer(bell, bell)])
    x[random.choice(x.size, 1000, replace=False)] = random.uniform(0.5, 1.5, 1000)
    y = M @ x + 0.02 * random.standard_normal(x.size)
    solve = partial(lrgreedy.iolsr, M, y, 1000, threads=THREADS)
    calls = {"`iolsr`": solve, '"relaxed"': partial(solve, init="relaxed")}
    times = interleaved(calls | {"product": partial(M.matvec, x)}, 3)
    rows = [
        [
            name,
            f"{error(call().x, x):.3f}",
            seconds(times[name]),
            f"{times[name] / times['product']:.0f}",
        ]
        for name, call in calls.items()
    ]
    print_table(["1,000 points in 300 x 300", "relative error", "time", "in products by M"], rows)


def main():
    accuracy()
    growth()
    point_sources()
