"""The methods that the paper compares with. Each gives x from M with unit columns, y and k."""

import numpy as np
import scipy.linalg

import lrgreedy

ITERATIONS = 300


def fitted(M, y, support):
    """Least squares on a support: the oracle, if that is the true one."""
    x = np.zeros(M.shape[1])
    x[support] = scipy.linalg.lstsq(M[:, support], y, lapack_driver="gelsy", check_finite=False)[0]
    return x


def largest(values, k):
    return np.sort(np.argpartition(np.abs(values), -k)[-k:])


def kept(values, support):
    out = np.zeros_like(values)
    out[support] = values[support]
    return out


def subspace_pursuit(M, y, k):
    """Dai and Milenkovic (2009)."""
    x = fitted(M, y, largest(M.T @ y, k))
    for _ in range(ITERATIONS):
        residual = y - M @ x
        merged = np.union1d(np.flatnonzero(x), largest(M.T @ residual, k))
        trial = fitted(M, y, largest(fitted(M, y, merged), k))
        if np.linalg.norm(y - M @ trial) >= np.linalg.norm(residual):
            break
        x = trial
    return x


def ompr(M, y, k):
    """Jain, Tewari and Dhillon (2011), with a unit step, from the answer of OMP."""
    x, support = lrgreedy.omp(M, y, k)
    for _ in range(ITERATIONS):
        gradient = M.T @ (y - M @ x)
        merged = np.union1d(support, largest(gradient, 1))
        chosen = merged[largest((x + gradient)[merged], len(support))]
        if np.array_equal(chosen, support):
            break
        x, support = fitted(M, y, chosen), chosen
    return x


def _step(M, gradient, direction):
    """The exact line search."""
    image = M @ direction
    return gradient @ direction / max(image @ image, 1e-300)


def cgiht(M, y, k):
    """Blanchard, Tanner and Wei (2015), restarted whenever the support changes."""
    support = largest(M.T @ y, k)
    x, direction, previous, energy = kept(M.T @ y, support), 0, None, 1
    for _ in range(ITERATIONS):
        gradient = M.T @ (y - M @ x)
        old_energy, energy = energy, np.sum(gradient[support] ** 2)
        is_same = np.array_equal(support, previous)
        if is_same and energy < 1e-12 * (y @ y):
            break
        direction = gradient + (energy / old_energy * direction if is_same else 0)
        moved = x + _step(M, gradient, kept(direction, support)) * direction
        previous, support = support, largest(moved, k)
        x = kept(moved, support)
    return x


def alps(M, y, k):
    """0-ALPS of Cevher (2011): a step on an extended support, and one on the k entries kept."""
    x = np.zeros(M.shape[1])
    for _ in range(ITERATIONS):
        gradient = M.T @ (y - M @ x)
        extended = kept(gradient, np.union1d(np.flatnonzero(x), largest(gradient * (x == 0), k)))
        moved = x + _step(M, gradient, extended) * extended
        support = largest(moved, k)
        moved = kept(moved, support)
        gradient = kept(M.T @ (y - M @ moved), support)
        x, old = moved + _step(M, gradient, gradient) * gradient, x
        if np.linalg.norm(x - old) < 1e-5 * np.linalg.norm(x):
            break
    return x


def basis_pursuit(M, y, k):
    """The least l1 norm with M x = y, by ADMM, then least squares on its k largest entries."""
    basis, triangle = np.linalg.qr(M.T)
    target = np.linalg.solve(triangle.T, y)
    state = basis @ target
    threshold = np.abs(state).mean()
    for _ in range(2 * ITERATIONS):
        sparse = state - np.clip(state, -threshold, threshold)
        reflected = 2 * sparse - state
        state += reflected + basis @ (target - reflected @ basis) - sparse
    return fitted(M, y, largest(sparse, k))
