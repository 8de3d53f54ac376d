"""Algorithms I to IV of the paper, and OMP. Every least-squares problem is solved afresh."""

import itertools

import numpy as np


class Reference:
    """One problem. `margin` is the closest call so far, so that tests can set near-ties aside."""

    def __init__(self, M, y, *, include=(), exclude=(), init=(), weights=None):
        dtype = np.result_type(M, y, np.float64)
        M, y = np.asarray(M, dtype), np.asarray(y, dtype).reshape(len(y), -1)
        if weights is not None:
            root = np.sqrt(np.asarray(weights, float))[:, None]
            M, y = root * M, root * np.where(root > 0, y, 0)
        self.norms = np.linalg.norm(M, axis=0)
        self.atoms = M / np.where(self.norms > 0, self.norms, 1)
        self.y = y
        self.include, self.exclude = list(include), list(exclude)
        self.start = self.include + [i for i in init if i not in self.include]
        self.margin = np.inf

    def project_out(self, support, vectors):
        basis = np.linalg.qr(self.atoms[:, support])[0]
        return vectors - basis @ (basis.conj().T @ vectors)

    def rss(self, support):
        return np.linalg.norm(self.project_out(support, self.y)) ** 2

    def x(self, support):
        x = np.zeros((self.atoms.shape[1], self.y.shape[1]), self.y.dtype)
        x[support] = np.linalg.lstsq(self.atoms[:, support], self.y, rcond=None)[0]
        return x / np.where(self.norms > 0, self.norms, 1)[:, None]

    def _largest(self, scores):
        if len(scores) > 1:
            second, first = np.sort(scores)[-2:]
            self.margin = min(self.margin, (first - second) / max(abs(first), 1e-300))
        return int(np.argmax(scores))

    def best_to_add(self, support, by_correlation=False):
        projected = self.project_out(support, self.atoms)
        norms = np.linalg.norm(projected, axis=0) ** 2
        scores = np.linalg.norm(projected.conj().T @ self.y, axis=1) ** 2
        if not by_correlation:
            scores /= np.maximum(norms, 1e-300)
        scores[norms < 1e-13] = 0
        scores[support + self.exclude] = 0
        return self._largest(scores) if scores.any() else None

    def least_useful(self, support):
        free = [j for j in support if j not in self.include]
        others = np.array([[i for i in support if i != j] for j in free], dtype=int)
        bases = np.linalg.qr(self.atoms.T[others].transpose(0, 2, 1))[0]
        residuals = self.y - bases @ (bases.conj().transpose(0, 2, 1) @ self.y)
        return free[self._largest(self.rss(support) - np.linalg.norm(residuals, axis=(1, 2)) ** 2)]

    def _done(self, support, eps):
        rss = self.rss(support)
        if eps:
            self.margin = min(self.margin, abs(rss - eps) / eps)
        return rss <= max(eps or 0, 1e-26 * np.linalg.norm(self.y) ** 2)

    def fols(self, k=np.inf, eps=None, by_correlation=False):
        """Algorithm I, of which Algorithm II is the fast form."""
        support = list(self.start)
        while len(support) < k and not self._done(support, eps):
            best = self.best_to_add(support, by_correlation)
            if best is None:
                break
            support.append(best)
        return support

    def omp(self, k=np.inf, eps=None):
        return self.fols(k, eps, by_correlation=True)

    def olsr(self, k):
        """Algorithm III."""
        support = self.fols(k + 1)
        while len(support) > k:
            removed = self.least_useful(support)
            support.remove(removed)
            best = self.best_to_add(support)
            if best not in (removed, None):
                support.append(best)
        return support

    def iolsr(self, k=np.inf, eps=None):
        """Algorithm IV."""
        support = list(self.start)
        while len(support) <= k and not self._done(support, eps):
            best = self.best_to_add(support)
            if best is None:
                break
            support.append(best)
            least = self.least_useful(support)
            if least != best:
                support.remove(least)
        return support[:-1] if len(support) > k else support

    def exhaustive(self, k):
        """The best support of size k, by trying them all."""
        taken = self.include + self.exclude
        free = [i for i in range(self.atoms.shape[1]) if i not in taken]
        subsets = np.array(
            [self.include + list(c) for c in itertools.combinations(free, k - len(self.include))]
        )
        gram, correlation = self.atoms.conj().T @ self.atoms, self.atoms.conj().T @ self.y
        coef = np.linalg.solve(gram[subsets[:, :, None], subsets[:, None, :]], correlation[subsets])
        explained = (coef.conj() * correlation[subsets]).real.sum(axis=(1, 2))
        return sorted(subsets[np.argmax(explained)].tolist())


def with_ridge(M, y, ridge, weights=None):
    """The weighted problem with a further row for each column, and y as a matrix."""
    root = np.sqrt(np.ones(len(M)) if weights is None else weights)[:, None]
    M, y = root * M, root * y.reshape(len(M), -1)
    rows = np.diag(ridge**0.5 * np.linalg.norm(M, axis=0))
    return np.vstack([M, rows]), np.vstack([y, np.zeros((len(rows), y.shape[1]))])
