"""Unmixes a hyperspectral image: which substances does each pixel hold, and in what fractions?"""

import sys

import numpy as np

import lrgreedy

BANDS, SUBSTANCES, SIDE, NOISE = 120, 150, 40, 0.005
PRESENT = {12: (0.2, 0.2), 47: (0.1, 0.8), 88: (0.9, 0.3), 130: (0.7, 0.7)}  # and where

rng = np.random.default_rng(0)
bands = np.linspace(0, 1, BANDS)[:, None, None]
centres, widths = rng.random((SUBSTANCES, 4)), rng.uniform(0.02, 0.15, (SUBSTANCES, 4))
library = np.exp(-(((bands - centres) / widths) ** 2)).sum(axis=2)  # four peaks for each substance

rows, columns = np.mgrid[:SIDE, :SIDE].reshape(2, -1) / SIDE
fractions = np.zeros((SUBSTANCES, SIDE**2))
for substance, (row, column) in PRESENT.items():
    fractions[substance] = np.maximum(0.6 - np.hypot(rows - row, columns - column), 0)
fractions /= fractions.sum(axis=0)
pixels = library @ fractions + NOISE * rng.standard_normal((BANDS, SIDE**2))

price = 3 * NOISE**2 * np.log(SUBSTANCES)  # each pixel gets as many substances as are worth it
results = {
    "omp": lrgreedy.omp(library, pixels, penalty=price),
    "best_subset": lrgreedy.best_subset(library, pixels, penalty=price, nonneg=True, total=1),
}
for name, result in results.items():
    print(f"{name}: {np.abs(result.x - fractions).sum(axis=0).mean():.1%} of a pixel is misplaced")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    for panels, (name, result) in zip(figure.subplots(2, 4), results.items(), strict=True):
        panels[0].set_ylabel(name)
        for axes, substance in zip(panels, PRESENT, strict=True):
            shown = axes.imshow(result.x[substance].reshape(SIDE, SIDE), vmin=0, vmax=1)
            axes.set(title=f"substance {substance}", xticks=[], yticks=[])
    figure.colorbar(shown, ax=figure.axes, label="fraction")
    figure.savefig(sys.argv[1], dpi=90)
