"""The average over supports, by enumeration of them and their scales, on a grid of ridges."""

import itertools

import numpy as np
from scipy.special import betaln

OWN = {0.1: 0.14, 3e-3: 0.08, 1e-5: 0.02, 1e-7: 0.015, 1e-9: 0.015}


def scales(chosen, held, labels, ridge):
    """The ridges of the columns, and their log prior, for each way to give scales to the groups."""
    if ridge is not None:
        return np.full((1, len(labels)), float(ridge)), np.zeros(1)
    edges = np.geomspace(1e-10, 1e3, 41)
    shared, groups = np.sqrt(edges[1:] * edges[:-1]), [*held, *chosen]
    options = np.column_stack([shared, np.tile(list(OWN), (40, 1))])
    chances = np.log([1 - sum(OWN.values()), *OWN.values()])
    picks = np.array(list(itertools.product(*(range(group in held, 6) for group in groups))), int)
    prior = np.log((shared + 3e-3) / (1 + shared) ** 5)[:, None] + chances[picks].sum(axis=1)
    ridges = options[:, picks[:, [groups.index(label) for label in labels]]]
    return ridges.reshape(prior.size, len(labels)), prior.ravel()


def posterior(M, y, *, ridge=None, share=None, noise_std=None, include=(), groups=None, rows=None):
    """The probability, mean and deviation of each column, and the deviation of the noise.

    Without a ridge this is quick for up to 4 groups.
    """
    m, n = rows or len(M), M.shape[1]
    half = 1.0 if np.iscomplexobj(M) or np.iscomplexobj(y) else 0.5
    norms, labels = np.linalg.norm(M, axis=0), np.arange(n) if groups is None else np.array(groups)
    G, c = (M / norms).conj().T @ (M / norms), (M / norms).conj().T @ y
    R = np.linalg.qr(np.column_stack([M / norms, y]), "r")
    held = np.unique(labels[list(include)])
    free = np.setdiff1d(labels, held)
    logs, sums = [], []
    for k in range(len(free) + 1):
        if share is None:
            of_size = betaln(1 + k, max(1.5, len(free) / 20) + len(free) - k)
        else:
            of_size = k * np.log(share) + (len(free) - k) * np.log1p(-share)
        for chosen in itertools.combinations(free, k):
            T = np.flatnonzero(np.isin(labels, [*held, *chosen]))
            ridges, prior = scales(chosen, held, labels[T], ridge)
            B = np.linalg.inv(G[np.ix_(T, T)] + ridges[:, None] * np.eye(len(T)))
            z = B @ c[T]
            misses = R[:, -1] - z @ R[:, T].T
            energy = np.sum(np.abs(misses) ** 2, axis=1) + np.sum(ridges * np.abs(z) ** 2, axis=1)
            misfit = m * np.log(energy) if noise_std is None else energy / noise_std**2
            log = half * (np.log(ridges).sum(axis=1) + np.linalg.slogdet(B)[1] - misfit) + prior
            weights = np.exp(log - log.max())
            noise = energy / (m - 1 / half) if noise_std is None else 0 * energy + noise_std**2
            squares = np.abs(z) ** 2 + noise[:, None] * np.einsum("kii->ki", B).real
            own = np.zeros((4, n), z.dtype)
            own[0, T], own[1, T], own[2, T] = weights.sum(), weights @ z, weights @ squares
            own[3] = weights @ noise
            logs.append(log.max() + of_size + np.log(weights.sum()))
            sums.append(own / weights.sum())
    weights = np.exp(np.array(logs) - max(logs))
    probability, mean, squares, noise = np.tensordot(weights / weights.sum(), sums, 1)
    std = np.sqrt(squares.real - np.abs(mean) ** 2)
    return probability.real, mean / norms, std / norms, np.sqrt(noise[0].real)
