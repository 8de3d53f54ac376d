"""Finds which substances a spectrum is a mixture of. Amounts cannot be negative."""

import sys

import numpy as np

import lrgreedy

BANDS, SUBSTANCES, PRESENT, MIXTURES = 120, 150, 6, 50

rng = np.random.default_rng(0)
bands = np.linspace(0, 1, BANDS)[:, None, None]
centres, widths = rng.random((SUBSTANCES, 4)), rng.uniform(0.02, 0.15, (SUBSTANCES, 4))
library = np.exp(-(((bands - centres) / widths) ** 2)).sum(axis=2)  # four peaks for each substance

amounts = np.zeros((SUBSTANCES, MIXTURES))
amounts[:PRESENT] = rng.uniform(0.3, 1, (PRESENT, MIXTURES))
amounts = rng.permuted(amounts, axis=0)
spectra = library @ amounts + 0.01 * rng.standard_normal((BANDS, MIXTURES))

results = {
    "omp": lrgreedy.omp(library, spectra, PRESENT),
    "iolsr with nonneg": lrgreedy.iolsr(library, spectra, PRESENT, nonneg=True),
    "best_subset with nonneg": lrgreedy.best_subset(library, spectra, PRESENT, nonneg=True),
}
for name, result in results.items():
    print(f"{name}: {np.mean(result.x[amounts > 0] > 0):.0%} of the substances")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(spectra[:, 0], "k.", label="a measured mixture")
    axes.plot(library[:, result.support[:, 0]] * result.coef[:, 0])
    axes.set(xlabel="band", title="The six substances that were found")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
