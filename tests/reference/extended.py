"""Selection by Gram-Schmidt in long double, for designs too ill-conditioned for the reference."""

import numpy as np


class Extended:
    def __init__(self, M, y):
        wide = np.result_type(M, y, np.longdouble)
        self.n = M.shape[1]
        self.data = np.column_stack([M.astype(wide), y.astype(wide)])
        self.data[:, : self.n] /= np.sqrt(_energies(self.data[:, : self.n]))
        self.floor = np.finfo(M.dtype).eps ** 2

    def rest(self, support):
        """All columns, less their part in the span of the support."""
        rest = self.data.copy()
        for atom in support:
            direction = rest[:, atom] / np.sqrt(_energies(rest[:, atom]))
            for _ in range(2):
                rest -= np.outer(direction, direction.conj() @ rest)
        return rest

    def rss(self, support):
        return float(_energies(self.rest(support)[:, self.n :]).sum())

    def best_to_add(self, support):
        rest = self.rest(support)
        residual, options = rest[:, self.n :], {}
        for atom, column in enumerate(rest.T[: self.n]):
            if atom not in support and (norm := _energies(column)) > self.floor:
                left = residual - np.outer(column, column.conj() @ residual) / norm
                options[atom] = float(_energies(left).sum())
        return min(options, key=options.get, default=None)

    def least_useful(self, support):
        return min(support, key=lambda j: self.rss([i for i in support if i != j]))

    def fols(self, k):
        support = []
        while len(support) < k and (best := self.best_to_add(support)) is not None:
            support.append(best)
        return support

    def olsr(self, k):
        support = self.fols(k + 1)
        while len(support) > k:
            support.remove(removed := self.least_useful(support))
            if (best := self.best_to_add(support)) != removed:
                support.append(best)
        return support

    def iolsr(self, k):
        support = []
        while len(support) <= k and (best := self.best_to_add(support)) is not None:
            support.append(best)
            if (least := self.least_useful(support)) != best:
                support.remove(least)
        return support[:k]


def _energies(columns):
    return (columns * columns.conj()).real.sum(axis=0)
