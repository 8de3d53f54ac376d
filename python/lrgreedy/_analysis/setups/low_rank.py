"""M has few rows, and Woodbury's identity puts them into one dense matrix.

Let B invert L = Omega* Omega on its range, N span the null space of L, and Q project away from the
range of M N. With K = Q M B M* Q,

    u = inverse(K + I / penalty) Q (M B Omega* z - y)        x = B (Omega* z - M* u) + N a

where a fits what is left of y. B is a filter if Omega is one, and otherwise a sparse factor.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._common.arrays import inverse_where_positive, norm
from ..._common.errors import LacksPrecision
from ..._common.lazy import linalg
from ..._common.types import Array
from ..._common.waiting import interruptibly
from ..._operators.filters import filtered, power_of
from ..._operators.linear import Linear, blocks, units
from .cholesky import Pattern, grounded
from .factored import Factor, FactoredSetup
from .filters import bank_leverages
from .setup import seen_null_space

# Of the diagonal of K, which is singular if rows of M depend on each other.
_SHIFTS = 1e-13, 1e-11, 1e-9


class LowRankSetup(FactoredSetup):
    kind = "low rank"

    def __init__(self, M: Linear, Omega: Linear) -> None:
        super().__init__(M, Omega)
        self._inverse, self._leverages, null = _inverse_of_power(Omega)
        m, n = M.shape
        self._range, self._lift = seen_null_space(M, null, 1e-10)

        self._K = np.empty((m, m), self.dtype, order="F")
        for part in blocks(m, max(m, n)):
            columns = self._project(units(m, part))
            self._K[:, part] = self._project(M.times(self._inverse(M.adjoint(columns))))
        level = np.trace(self._K).real / m or 1
        for part in blocks(m, m):  # which makes K regular there, and changes no u
            self._K[:, part] += level * self._range @ self._range[part].conj().T

    def _project(self, u: Array) -> Array:
        return np.asarray(u - self._range @ (self._range.conj().T @ u))

    def _triangle(self, penalty: float) -> Array:
        diagonal = self._K.diagonal().real
        for shift in _SHIFTS:
            matrix = self._K.copy(order="F")
            least = shift * (diagonal + diagonal.mean())
            np.fill_diagonal(matrix, diagonal + np.maximum(1 / penalty, least))
            call = partial(linalg.cholesky, matrix, overwrite_a=True, check_finite=False)
            try:
                return np.asarray(interruptibly(len(matrix) ** 3 / 3, call))
            except np.linalg.LinAlgError:
                continue
        raise LacksPrecision

    def factor(self, penalty: float) -> Factor:
        M, Omega, inverse, project = self.M, self.Omega, self._inverse, self._project
        divide = partial(linalg.solve_triangular, self._triangle(penalty), check_finite=False)

        def solve(z: Array, y: Array) -> Array:
            x = inverse(Omega.adjoint(z))
            x = x - inverse(M.adjoint(project(divide(divide(project(M.times(x) - y), trans="C")))))
            return np.asarray(x + self._lift @ (self._range.conj().T @ (y - M.times(x))))

        def leverages() -> Array:
            total, m = self._leverages(), M.shape[0]
            for part in blocks(m, max(*Omega.shape, m)):
                columns = project(divide(units(m, part)))
                total -= norm(Omega.times(inverse(M.adjoint(columns))).T, axis=0) ** 2
            return total

        return Factor(solve, leverages)

    def refit_work(self, freed: int) -> float:
        m, n = self.M.shape
        return 2e6 + m**3 / 60 + (freed + 20) * (m * m / 10 + 100 * n)


def _inverse_of_power(Omega: Linear) -> tuple[Callable[[Array], Array], Callable[[], Array], Array]:
    """B, the diagonal of Omega B Omega*, and N."""
    bank = Omega.bank
    if bank is None or not bank._wraps:
        matrix = Omega.as_sparse()
        pattern = Pattern(matrix)
        pattern.require_room()
        factor, null = grounded(pattern, matrix)
        return factor.solve, partial(factor.leverages, matrix), null
    power = power_of(bank)
    response, blind = inverse_where_positive(power), power == 0
    if (count := int(blind.sum())) * power.size > 2**26:
        raise LacksPrecision
    random = np.random.default_rng(0).standard_normal((power.size, count))
    null = np.linalg.qr(filtered(blind, random, bank.dtype))[0] if count else random
    inverse = partial(filtered, response, dtype=bank.dtype)
    return inverse, partial(bank_leverages, bank, response), null
