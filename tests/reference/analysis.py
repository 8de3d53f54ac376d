"""Problem (4) of the paper by brute force, and its Algorithms VI to IX with an explicit Gamma."""

from itertools import combinations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq


def minimizer(M, y, Omega, freed):
    """Problem (4): the x with M x = y and the least |Omega x|^2 outside `freed`, and that value."""
    kept = np.delete(Omega, list(freed), axis=0)
    particular, null = np.linalg.lstsq(M, y, rcond=None)[0], null_space(M)
    x = particular - null @ np.linalg.lstsq(kept @ null, kept @ particular, rcond=None)[0]
    return x, np.linalg.norm(kept @ x) ** 2


def brute_force_picks(M, y, Omega, k):
    """Frees k rows in turn, each after solving problem (4) for every candidate."""
    freed = []
    for _ in range(k):
        others = [row for row in range(len(Omega)) if row not in freed]
        freed.append(min(others, key=lambda row: minimizer(M, y, Omega, [*freed, row])[1]))
    return freed


class Paper:
    """The state of Algorithms VI to IX, in the paper's names. `margin` is the closest call."""

    def __init__(self, M, y, Omega, noise_norm=0, init=()):
        wide = np.result_type(M, y, Omega, np.float64)
        self.M, self.y, self.Omega = (np.asarray(a, wide) for a in (M, y, Omega))
        self.noise_norm = noise_norm
        self.L = (self.Omega @ null_space(self.M)).conj().T
        self.Gamma = np.linalg.inv(self.L @ self.L.conj().T)
        # Each column stands for one entry of y, so that Algorithm IX can subtract any w.
        self.b = self.Omega @ np.linalg.pinv(self.M)
        self.gamma = self.L.conj().T @ self.Gamma @ self.L @ self.b
        self.alpha = np.einsum("ij,ik,kj->j", self.L.conj(), self.Gamma, self.L).real
        self.freed = []
        self.margin = np.inf
        for row in init:
            self.free(row)

    def _update(self, row, sign):
        """Algorithm VIII. The sign is 1 when the row joins the cosupport, and -1 when it leaves."""
        v = self.Gamma @ self.L[:, row]
        spread = self.L.conj().T @ v
        factor = sign / (1 + sign * self.alpha[row])
        self.Gamma = self.Gamma - factor * np.outer(v, v.conj())
        self.gamma = self.gamma + factor * np.outer(spread, self.b[row] - self.gamma[row])
        self.alpha = self.alpha - factor * np.abs(spread) ** 2

    def free(self, row):
        self._update(row, -1)
        self.freed.append(row)

    def take_back(self, row):
        self._update(row, 1)
        self.freed.remove(row)

    def denoised(self):
        """y less the w of Algorithm IX."""
        if not self.noise_norm:
            return self.y
        rest = np.delete(self.b - self.gamma, self.freed, axis=0)
        H = rest.conj().T @ rest

        def w(logarithm):
            return np.linalg.solve(H + np.exp(logarithm) * np.eye(len(H)), H @ self.y)

        return self.y - w(brentq(lambda t: np.linalg.norm(w(t)) - self.noise_norm, -25, 25))

    def energies(self):
        return np.abs((self.b - self.gamma) @ self.denoised()) ** 2

    def objective(self):
        return np.delete(self.energies(), self.freed).sum()

    def x(self):
        return minimizer(self.M, self.denoised(), self.Omega, self.freed)[0]

    def _first(self, scores):
        if len(scores) > 1:
            second, first = np.sort(scores)[-2:]
            self.margin = min(self.margin, (first - second) / max(abs(first), abs(second)))
        return int(np.argmax(scores))

    def best_to_free(self, by_size=False):
        scores = self.energies() / (1 if by_size else np.maximum(1 - self.alpha, 1e-12))
        scores[self.freed] = 0
        return self._first(scores)

    def least_useful(self):
        return self.freed[self._first(-(self.energies() / (1 + self.alpha))[self.freed])]

    def gals(self, k, by_size=False):
        """Algorithm VI."""
        while len(self.freed) < k:
            self.free(self.best_to_free(by_size))
        return sorted(self.freed)

    def gap(self, k):
        return self.gals(k, by_size=True)

    def galsr(self, k):
        """Algorithm VII."""
        self.gals(k)
        while True:
            before, row = self.objective(), self.least_useful()
            self.take_back(row)
            best = self.best_to_free()
            self.free(best)
            if best == row or self.objective() >= before:
                self.take_back(best)
                self.free(row)
                return sorted(self.freed)

    def igals(self, k):
        while len(self.freed) <= k:
            before, best = self.objective(), self.best_to_free()
            self.free(best)
            least = self.least_useful()
            loss = self.energies()[least] / (1 + self.alpha[least])
            if least != best and self.objective() + loss < before:  # only noise can make it fail
                self.take_back(least)
        self.take_back(self.freed[-1])
        return sorted(self.freed)


def least_rss(M, y, Omega, k):
    """Over all x with at most k non-zero entries in Omega x, by enumeration."""
    least = np.vdot(y, y).real
    for freed in combinations(range(len(Omega)), k):
        seen = M @ null_space(np.delete(Omega, freed, axis=0))
        if seen.size:
            residual = y - seen @ np.linalg.lstsq(seen, y, rcond=1e-10)[0]
            least = min(least, np.vdot(residual, residual).real)
    return least


def least_rss_of_steps(y, most):
    """For each number of steps up to `most`, by plain dynamic programming."""
    y = y - y.mean()
    sums, squares = (np.concatenate([[0], np.cumsum(v)]) for v in (y, y**2))
    lengths = np.arange(len(y) + 1) - np.arange(len(y) + 1)[:, None]
    costs = squares - squares[:, None] - (sums - sums[:, None]) ** 2 / np.maximum(lengths, 1)
    costs[lengths <= 0] = np.inf
    best, found = costs[0], []
    for _ in range(most + 1):
        found.append(best[-1])
        best = np.min(best[:, None] + costs, axis=0)
    return found
