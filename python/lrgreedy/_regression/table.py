"""The data of a regression, and the problem that they make."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from sklearn.utils import assert_all_finite

from .._common import plan
from .._common.arguments import thread_count
from .._common.arrays import is_dask, is_sparse
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .._synthesis.options import Options
from .._synthesis.posterior.average import Posterior, average
from .._synthesis.posterior.prior import Prior
from .._synthesis.prepare.reduction import NotFinite
from .constraints import constraints_of
from .design import Design
from .loss import Loss, Squared
from .tall import Cells, TallData


@dataclass(frozen=True)
class Table:
    """Checked, but for whether X is finite. X may be sparse, or a Dask array."""

    X: Any
    y: Any
    weights: Array | None = None
    intercept: bool = True
    loss: Loss = field(default_factory=Squared)

    @property
    def targets(self) -> int:
        return int(self.y.size // len(self.y))

    @property
    def weight(self) -> float:
        """Of all rows."""
        return float(len(self.y) if self.weights is None else self.weights.sum())

    def rows(self, which: Array) -> Table:
        weights = None if self.weights is None else self.weights[which]
        return replace(self, X=self.X[which], y=self.y[which], weights=weights)

    def goal(self, options: Options) -> SynthesisGoal:
        return constraints_of(options, self.X.shape[1], self.targets)

    def design(self, options: Options) -> Design:
        assert_all_finite(self.X, input_name="X")
        return self.loss.design(self, self.goal(options).excluded_columns())

    def reduced(
        self, options: Options, size: int, cells: Cells | None = None
    ) -> tuple[TallData, Design] | None:
        """If that pays for this many features in all fits together."""
        X, (m, n) = self.X, self.X.shape
        pays = not is_sparse(X) and plan.reduces_for_fits(m, n, self.targets, size)
        if not (self.loss.is_quadratic and (pays or is_dask(X))):
            return None
        threads, ignored = thread_count(options.threads), self.goal(options).excluded_columns()
        try:
            data = TallData(X, self.y, self.weights, self.intercept, threads, ignored, cells)
            return data, data.design()
        except NotFinite:
            if is_dask(X):
                raise ValueError("X or y contains NaN or infinity") from None
            return None

    def problem(self, options: Options, size: int) -> Design:
        reduced = self.reduced(options, size)
        return reduced[1] if reduced else self.design(options)


def averaged(
    table: Table, options: Options, prior: Prior, draws: int = 0
) -> tuple[Design, Posterior, list[tuple[Array, Array, Array]]]:
    """The posterior of the coefficients, where a weight counts rows."""
    if prior.noise_std is None and table.weight <= 2 + table.intercept:
        counted = "n_samples=" if table.weights is None else "a sample_weight of "
        raise ValueError(
            f"{counted}{table.weight:g} in all is too little to infer the noise from: pass more, "
            "or give noise_std"
        )
    problem, freedom = table.problem(options, table.X.shape[1] // 4), table.weight - table.intercept
    return problem, *average(problem.M, problem.y, options, prior, freedom, draws)
