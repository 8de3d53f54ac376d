"""Fits a trend of straight pieces to a series with gaps."""

import sys

import numpy as np

import lrgreedy

N = 1500
days, bends = np.arange(N), [350, 600, 1150]
truth = np.interp(days, [0, *bends, N], [20, 34, 26, 31, 48])
rng = np.random.default_rng(0)
series = truth + rng.standard_normal(N)
series[rng.random(N) < 0.3] = np.nan
series[750:950] = np.nan

Omega = lrgreedy.FiniteDifference(N, order=2, wrap=False)
result = lrgreedy.best_cosupport(None, series, Omega, k=3)
print("true bends:", bends)
print("found:", (result.support + 1).tolist())  # row i is the bend at i + 1
print(f"largest error: {np.abs(result.x - truth).max():.2f}")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(series, ".", markersize=2, color="0.6", label="the samples")
    axes.plot(result.x, "-o", markevery=result.support + 1, label="the fit and its bends")
    axes.set(xlabel="day")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
