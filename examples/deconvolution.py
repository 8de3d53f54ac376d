"""Finds spikes in a seismic trace, with the convolution as an operator. Needs SciPy."""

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
    found = np.count_nonzero(spikes[solver(M, trace, SPIKES).support])
    print(f"{solver.__name__}: {found} of {SPIKES} spikes")
