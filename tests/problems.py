"""Seeded problems for the tests."""

import numpy as np

import lrgreedy
from bench.common import psnr as psnr

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]
METHODS = ["omp", "fols", "olsr", "iolsr"]
ANALYSIS_METHODS = ["gap", "gals", "galsr", "igals"]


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


def cosparse_problem(seed, m, cosparsity, *, d=120, p=144, dtype=np.float64, noise=0.0):
    """A Gaussian M, y, a random tight frame Omega, and the x behind y."""
    rng = np.random.default_rng(seed)
    wide = np.result_type(dtype, np.float64)
    Omega = np.linalg.qr(gaussian(rng, (p, d), wide))[0]
    rows = Omega[rng.choice(p, cosparsity, replace=False)]
    x = gaussian(rng, d, wide)
    x -= np.linalg.pinv(rows) @ (rows @ x)
    M = gaussian(rng, (m, d), wide)
    y = M @ x
    y += noise * np.linalg.norm(y) / np.sqrt(m) * gaussian(rng, m, wide)
    return M.astype(dtype), y.astype(dtype), Omega.astype(dtype), x


def phantom_problem(size, lines, *, real=True):
    """M, y, Omega and the image."""
    image = lrgreedy.datasets.shepp_logan(size)
    M = lrgreedy.FourierSampling(lrgreedy.datasets.radial_mask(size, lines), real=real)
    return M, M @ image, lrgreedy.FiniteDifference(image.shape), image


def with_noise(y, level, seed=0):
    """y plus Gaussian noise of `level` times its norm, and the norm of that noise."""
    noise = gaussian(np.random.default_rng(seed), y.shape, y.dtype)
    size = level * np.linalg.norm(y)
    return y + size / np.linalg.norm(noise) * noise, size


DESIGNS = ["polynomial", "offset", "exponentials", "collinear"]


def condition(M):
    """With the columns scaled to one norm."""
    wide = M.astype(np.result_type(M, np.float64))
    return np.linalg.cond(wide / np.linalg.norm(wide, axis=0))


def hard_design(kind, seed, dtype=np.float64):
    """M, y and k. The condition is up to 1e12 in double precision, and 1e5 in single."""
    rng = np.random.default_rng([seed, DESIGNS.index(kind)])
    wide = np.result_type(dtype, np.float64)
    most = 12 if np.finfo(dtype).bits == 64 else 5
    decades = rng.uniform(most / 2, most)
    m, n = int(rng.choice([30, 100, 700])), int(rng.integers(6, 15))
    t = np.sort(rng.uniform(0, 1, m))[:, None]
    if kind == "polynomial":
        M = (t + rng.choice([0, 1, 5])) ** np.arange(20)
    elif kind == "exponentials":
        M = np.exp(-t * rng.permutation(np.linspace(0.1, rng.uniform(3, 30), 20)))
    elif kind == "offset":
        offsets = 10 ** (decades - 0.7) * (rng.random(n) < 0.5) * rng.uniform(0.1, 1, n)
        M = np.c_[np.ones(m), gaussian(rng, (m, n), wide) + offsets]
    else:
        M = gaussian(rng, (m, 3), wide) @ gaussian(rng, (3, n), wide)
        M += 10 ** -rng.uniform(0, decades - 1, n) * gaussian(rng, (m, n), wide)
    M = (M * (np.exp(5j * t) if wide.kind == "c" else 1)).astype(dtype)
    while condition(M) > 10**most:
        M = M[:, :-1]
    n = M.shape[1]
    y = np.linalg.qr(M.astype(wide))[0] @ gaussian(rng, n, wide)
    y += 10 ** -rng.uniform(1, 4) / np.sqrt(m) * gaussian(rng, m, wide)
    return M, y.astype(dtype), int(rng.integers(max(n // 2, 1), n + 1))
