"""Finds the steps in a noisy series, without being told how many there are."""

import sys

import numpy as np

import lrgreedy

N = 2000
starts, levels = [0, 300, 420, 1100, 1140, 1650], [10, 12, 9, 13, 10.5, 11.5]
truth = np.repeat(levels, np.diff([*starts, N]))
series = truth + 0.5 * np.random.default_rng(0).standard_normal(N)

result = lrgreedy.best_cosupport(None, series, lrgreedy.FiniteDifference(N, wrap=False))
print("true steps:", starts[1:])
print("found:", (result.support + 1).tolist())  # row i is x[i + 1] - x[i]

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(series, ".", markersize=2, color="0.6", label="the samples")
    axes.plot(result.x, label="the fit")
    axes.set(xlabel="sample")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
