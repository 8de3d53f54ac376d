"""Finds spikes in a seismic trace, with the convolution as an operator. Needs SciPy."""

import sys

import numpy as np
from scipy.sparse.linalg import LinearOperator

import lrgreedy

N, SPIKES = 5000, 60

t = np.linspace(-4, 4, 25)
wavelet = (1 - t**2) * np.exp(-(t**2) / 2)
convolution = LinearOperator(
    (N + len(wavelet) - 1, N),
    matvec=lambda x: np.convolve(x, wavelet),
    rmatvec=lambda y: np.correlate(y, wavelet),
    dtype=float,
)

rng = np.random.default_rng(0)
spikes = np.zeros(N)
spikes[rng.choice(N, SPIKES, replace=False)] = rng.choice([-1, 1], SPIKES) * rng.uniform(
    1, 2, SPIKES
)
trace = convolution @ spikes + 0.01 * rng.standard_normal(convolution.shape[0])

M = lrgreedy.Dictionary(convolution, norms=np.linalg.norm(wavelet))
for solver in (lrgreedy.omp, lrgreedy.iolsr, lrgreedy.best_subset):
    result = solver(M, trace, SPIKES)
    found = np.count_nonzero(spikes[result.support])
    print(f"{solver.__name__}: {found} of {SPIKES} spikes")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(len(trace)) - len(wavelet) // 2, trace, linewidth=0.8, label="the trace")
    axes.plot(result.support, result.coef, "o", label="the spikes found")
    axes.set(xlim=(0, 1000), xlabel="sample")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=90)
