"""Finds the directions of three sources from snapshots of an antenna array."""

import sys

import numpy as np

import lrgreedy

ANTENNAS, SNAPSHOTS = 16, 50

degrees = np.arange(-80, 81)
steering = np.exp(1j * np.pi * np.outer(np.arange(ANTENNAS), np.sin(np.radians(degrees))))

rng = np.random.default_rng(0)
sources = np.isin(degrees, [-20, 5, 11])
signals = rng.standard_normal((3, SNAPSHOTS, 2)) @ [1, 1j]
snapshots = steering[:, sources] @ signals + rng.standard_normal((ANTENNAS, SNAPSHOTS, 2)) @ [
    0.1,
    0.1j,
]

print("true:", *degrees[sources])
for solver in (lrgreedy.omp, lrgreedy.iolsr, lrgreedy.best_subset):
    support = solver(steering, snapshots, k=3, joint=True).support[:, 0]
    print(f"{solver.__name__}:", *degrees[support])

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(degrees, np.linalg.norm(steering.conj().T @ snapshots, axis=1), label="a beam scan")
    axes.vlines(degrees[support], *axes.get_ylim(), "k", ":", label="the directions found")
    axes.set(xlabel="degrees")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
