"""M and Omega are sparse, and Omega* Omega + penalty M* M has a sparse Cholesky factor."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._common.lazy import sparse
from ..._common.types import Array, SparseArray
from ..._operators.entries import squares
from ..._operators.linear import Linear
from .cholesky import Cholesky, Pattern
from .factored import Factor, FactoredSetup

# What stands for an infinite penalty. A huge one does no harm on the diagonal, where samples of
# single entries put it. Elsewhere it costs as many digits as it gains.
_ON_DIAGONAL = 1e20
_ELSEWHERE = 1e8


class SparseSetup(FactoredSetup):
    kind = "sparse"
    least_penalty = 1e-13

    def __init__(self, M: Linear, Omega: Linear, pattern: Pattern | None = None) -> None:
        super().__init__(M, Omega)
        self._M: SparseArray = M.as_sparse()
        self._Omega: SparseArray = Omega.as_sparse()
        self._pattern = pattern or Pattern(M.as_sparse(), Omega.as_sparse())
        self._seen, self._power = (self._pattern.gram(a.as_sparse()) for a in (M, Omega))

    def _cholesky(self, values: Array) -> Cholesky:
        return Cholesky(self._pattern, values.astype(self.dtype, copy=False))

    def _solver(self, factor: Cholesky, weights: Array) -> Callable[[Array, Array], Array]:
        return lambda z, y: factor.solve(self.Omega.adjoint(z) + self.M.adjoint((weights * y.T).T))

    def factor(self, penalty: float) -> Factor:
        weights, seen = np.array(penalty), penalty * self._seen if penalty < math.inf else None
        if seen is None:
            sizes = squares(self._M, 1)
            heavy = _ON_DIAGONAL if np.diff(self._M.indptr).max() == 1 else _ELSEWHERE
            weights = heavy * self._power.real.max() / np.where(sizes > 0, sizes, np.inf)
            seen = self._pattern.gram(sparse.diags_array(np.sqrt(weights)) @ self._M)
        factor = self._cholesky(self._power + seen)
        return Factor(self._solver(factor, weights), lambda: factor.leverages(self._Omega))

    def refit_work(self, freed: int) -> float:
        return 2e5 + self._pattern.operations + 30 * self._pattern.entries + 100 * self.M.shape[1]

    def refitter(self, freed: Array) -> Callable[[float], Callable[[Array], Array]]:
        """Leaves the rows out of the matrix, which costs the same however many they are."""
        power = self._power - self._pattern.gram(self._Omega[freed])

        def at_penalty(penalty: float) -> Callable[[Array], Array]:
            factor = self._cholesky(power + penalty * self._seen)
            return self.refined(self._solver(factor, np.array(penalty)), freed)

        return at_penalty
