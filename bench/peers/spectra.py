"""The lines of real spectra, and the time for many peaks against SciPy's `curve_fit`."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

import lrgreedy
from bench.common import interleaved, print_table, seconds

# For each file of the outside data: its known lines, and how near an atom must come to one.
KNOWN_LINES = {
    "xrd_nacl": ("21.39 24.72 34.94 40.97 42.79 49.44", 0.25),
    "raman_paracetamol": (
        "213.3 329.2 390.9 465.1 504.0 651.6 710.8 797.2 834.5 857.9 968.7 1105.5 1168.5 1236.8 "
        "1278.5 1323.9 1371.5 1515.1 1561.6 1648.4",
        7,
    ),
    "gamma_hpge_kelp": (  # model-labelled
        "46.54 63.29 72.80 74.97 77.11 84.94 87.3 92.6 143.76 185.72 238.63 242.0 295.22 338.32 "
        "351.93 511.0 583.19 609.32 661.66 727.33 768.36 860.56 911.20 968.97 1001.03 1120.29 "
        "1173.23 1238.12 1332.49 1377.67 1460.82 1592.5 1729.6 1764.49 1847.4 2103.5 2118.5 2204.1 "
        "2447.7 2614.51",
        0.6,
    ),
}
fit_whole = partial(lrgreedy.fit_peaks, shape="auto", baseline="auto")


def atoms_at_lines(fit, lines, reach):
    return np.sum(np.abs(fit.parameters[:, :1] - np.array(lines.split(), float)) < reach, axis=0)


def gaussian(t, centre, width, height, level=0):
    return level + height * np.exp2(-4 * ((t - centre) / width) ** 2)


def separate_peaks(m):
    """One in each 100 samples; and their centres, widths and heights."""
    rng, count = np.random.default_rng(0), m // 100
    truth = rng.uniform([30, 5, 20], [70, 8, 200], (count, 3))
    truth[:, 0] += 100 * np.arange(count)
    return gaussian(np.arange(m), *np.repeat(truth, 100, axis=0).T) + rng.standard_normal(m), truth


def by_windows(y, truth):
    windows = np.arange(len(y)).reshape(-1, 100)
    return [curve_fit(gaussian, t, y[t], [*p, 0]) for t, p in zip(windows, truth, strict=True)]


def main():
    rows = []
    for name, known in KNOWN_LINES.items():
        if (
            file := Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "peaks", f"{name}.csv")
        ).exists():
            t, y = np.loadtxt(file, delimiter=",", skiprows=1).T
            counts = atoms_at_lines(fit := fit_whole(y, t=t), *known)
            spent = seconds(interleaved({"fit": partial(fit_whole, y, t=t)}, 3)["fit"])
            rows.append(
                [name, len(counts), sum(counts > 0), sum(counts == 1), len(fit.amplitudes), spent]
            )
    print_table(["spectrum", "known lines", "found", "once", "atoms", "time"], rows)
    rows = []
    for m in 6000, 100_000, 1_000_000:
        y, truth = separate_peaks(m)
        calls = {"ours": partial(fit_whole, y), "peer": partial(by_windows, y, truth)}
        time = interleaved(calls, 5 if m < 1e6 else 1)
        rows.append([f"{len(truth):,} in {m:,}", *map(seconds, time.values())])
    print_table(["separate peaks", "ours", "`curve_fit` from the truth"], rows)
