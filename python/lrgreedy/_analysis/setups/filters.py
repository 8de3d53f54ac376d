"""M and Omega are circular filters, and so is S: 1 / (L + penalty |H|^2) at each frequency."""

from __future__ import annotations

import math

import numpy as np

from ..._common.arrays import inverse_where_positive
from ..._common.errors import LacksPrecision
from ..._common.types import Array
from ..._operators.filters import filtered, power_of
from ..._operators.linear import Linear, units
from ..._operators.public import FilterBank
from .factored import Factor, FactoredSetup, Solve


def bank_leverages(bank: FilterBank, response: Array) -> Array:
    """The diagonal of Omega S Omega*, for the filter S with this response."""
    means = [np.mean(np.abs(each) ** 2 * response) for each in bank._responses()]
    return np.repeat(means, bank.shape[1])


class FilterSetup(FactoredSetup):
    kind = "filters"

    def __init__(self, M: Linear, Omega: Linear) -> None:
        super().__init__(M, Omega)
        assert M.bank is not None
        assert Omega.bank is not None
        self._bank, self._seen, self._power = Omega.bank, power_of(M.bank), power_of(Omega.bank)
        self._inverse = [
            each.conj() * inverse_where_positive(self._seen) for each in M.bank._responses()
        ]
        if np.any((self._seen == 0) & (self._power == 0)):
            raise LacksPrecision

    def factor(self, penalty: float) -> Factor:
        if penalty == math.inf:
            response = inverse_where_positive(self._power) * (self._seen == 0)
            lifts = self._inverse
        else:
            response = 1 / (self._power + penalty * self._seen)
            lifts = [penalty * self._seen * response * each for each in self._inverse]

        def solve(z: Array, y: Array) -> Array:
            x = filtered(response, self.Omega.adjoint(z), self.dtype)
            if y.any():
                for lift, part in zip(lifts, np.split(y, len(lifts)), strict=True):
                    x = x + filtered(lift, part, self.dtype)
            return x

        return Factor(solve, lambda: bank_leverages(self._bank, response))

    def refit_work(self, freed: int) -> float:
        return 1e6 + 600 * self.Omega.shape[0] + freed**2 * (30 + freed / 10)

    def block(self, solve: Solve, rows: Array) -> Array:
        """Each block of Omega S Omega* is circulant, so one column tells all."""
        (p, n), grid = self.Omega.shape, self._bank.image_shape
        kernels = self.Omega.times(solve(units(p, np.arange(0, p, n))))
        which, *points = np.unravel_index(rows, (p // n, *grid))
        places = which[:, None]
        for point, length in zip(points, grid, strict=True):
            places = places * length + (point[:, None] - point) % length
        return np.asarray(kernels[places, which])
