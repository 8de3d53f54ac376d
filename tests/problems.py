"""Seeded problems for the tests."""

import numpy as np

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]
METHODS = ["omp", "fols", "olsr", "iolsr"]


def gaussian(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def sparse_problem(seed, m, n, k, *, dtype=np.float64, noise=0.0, coherence=0.0, signals=None):
    """M with unit columns, y, and the x behind it. `coherence` mixes neighbouring columns."""
    rng = np.random.default_rng(seed)
    wide = np.result_type(dtype, np.float64)
    M = gaussian(rng, (m, n), wide)
    for _ in range(5 if coherence else 0):
        M = M + coherence * np.roll(M, -1, axis=1)
    M /= np.linalg.norm(M, axis=0)
    x = np.zeros((n, signals or 1), wide)
    for column in x.T:
        column[rng.choice(n, k, replace=False)] = gaussian(rng, k, wide)
    y = M @ x
    y += noise * np.linalg.norm(y, axis=0) / np.sqrt(m) * gaussian(rng, y.shape, wide)
    if signals is None:
        x, y = x[:, 0], y[:, 0]
    return M.astype(dtype), y.astype(dtype), x


def near_tie(dtype):
    """Scores closer than this, relatively, may be ranked either way."""
    return 2e-3 if np.finfo(dtype).bits == 32 else 1e-8


def accuracy(dtype):
    return 2e-3 if np.finfo(dtype).bits == 32 else 1e-9


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def psnr(image, truth):
    error = np.mean(np.abs(image - truth) ** 2)
    return 10 * np.log10(np.abs(truth).max() ** 2 / max(error, 1e-300))
