"""Finds the spikes of a long seismic trace, under a wavelet that is centred on each."""

import sys

import numpy as np

import lrgreedy

N, SPIKES, NOISE = 100_000, 1400, 0.05

t = np.linspace(-4, 4, 25)
wavelet = (1 - t**2) * np.exp(-(t**2) / 2)
rng = np.random.default_rng(0)
spikes = np.zeros(N)
sizes = rng.choice([-1, 1], SPIKES) * rng.uniform(1, 2, SPIKES)
spikes[rng.choice(N, SPIKES, replace=False)] = sizes
trace = np.convolve(spikes, wavelet, "same") + NOISE * rng.standard_normal(N)

M = lrgreedy.FilterBank(N, [wavelet])
y = np.roll(trace, len(wavelet) // 2)  # M anchors the wavelet at its first tap
price = 2 * NOISE**2 * np.log(N)
results = {
    "omp": lrgreedy.omp(M, y, penalty=price),
    "iolsr": lrgreedy.iolsr(M, y, penalty=price),
    "relaxed": lrgreedy.iolsr(M, y, penalty=price, init="relaxed"),
}
for name, result in results.items():
    found = np.count_nonzero(spikes[result.support])
    print(f"{name}: {found} of {SPIKES} spikes, and {len(result.support) - found} false ones")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(trace[:1000], linewidth=0.8, label="the trace")
    axes.vlines(np.flatnonzero(spikes), 0, spikes[spikes != 0], "k", label="the true spikes")
    axes.plot(result.support, result.coef, "o", label="the spikes found")
    axes.set(xlim=(0, 1000), xlabel="sample")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
