"""The average over supports, by enumeration and by a sum over a grid of ridges."""

import itertools

import numpy as np
from scipy.special import betaln


def posterior(M, y, *, ridge=None, share=None, noise_std=None, include=(), groups=None, rows=None):
    """The probability, mean and deviation of each column, and the deviation of the noise."""
    m, n = rows or len(M), M.shape[1]
    half = 1.0 if np.iscomplexobj(M) or np.iscomplexobj(y) else 0.5
    norms, labels = np.linalg.norm(M, axis=0), np.arange(n) if groups is None else np.array(groups)
    G, c = (M / norms).conj().T @ (M / norms), (M / norms).conj().T @ y
    held = np.unique(labels[list(include)])
    free = np.setdiff1d(labels, held)
    ridges = np.geomspace(1e-10, 1e3, 90) if ridge is None else np.array([ridge])
    of_ridges = 0.25 * np.log(ridges) - 3.25 * np.log1p(ridges)
    logs, sums = [], []
    for k in range(len(free) + 1):
        if share is None:
            of_size = betaln(1 + k, max(1.5, len(free) / 20) + len(free) - k)
        else:
            of_size = k * np.log(share) + (len(free) - k) * np.log1p(-share)
        for chosen in itertools.combinations(free, k):
            T = np.flatnonzero(np.isin(labels, [*held, *chosen]))
            values, vectors = np.linalg.eigh(G[np.ix_(T, T)])
            inverses, parts = 1 / (values + ridges[:, None]), vectors.conj().T @ c[T]
            energy = np.vdot(y, y).real - inverses @ np.abs(parts) ** 2
            misfit = m * np.log(energy) if noise_std is None else energy / noise_std**2
            log = half * (np.log(ridges[:, None] * inverses).sum(axis=1) - misfit) + of_ridges
            weights = np.exp(log - log.max())
            noise = energy / (m - 1 / half) if noise_std is None else 0 * energy + noise_std**2
            z = (inverses * parts) @ vectors.T
            squares = np.abs(z) ** 2 + noise[:, None] * (inverses @ np.abs(vectors.T) ** 2)
            own = np.zeros((4, n), z.dtype)
            own[0, T], own[1, T], own[2, T] = weights.sum(), weights @ z, weights @ squares
            own[3] = weights @ noise
            logs.append(log.max() + of_size + np.log(weights.sum()))
            sums.append(own / weights.sum())
    weights = np.exp(np.array(logs) - max(logs))
    probability, mean, squares, noise = np.tensordot(weights / weights.sum(), sums, 1)
    std = np.sqrt(squares.real - np.abs(mean) ** 2)
    return probability.real, mean / norms, std / norms, np.sqrt(noise[0].real)
