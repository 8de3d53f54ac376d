"""The data of a regression, and the problem that they make."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.utils import assert_all_finite

from .._common import plan
from .._common.arguments import thread_count
from .._common.arrays import is_dask, is_sparse
from .._common.errors import ArgumentAdvice, warn
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .._synthesis.options import Options
from .._synthesis.posterior.average import Posterior, average
from .._synthesis.posterior.prior import Prior
from .._synthesis.prepare.reduction import NotFinite
from .constraints import constraints_of
from .design import Design, design
from .iterated import Iterated
from .loss import Loss, Squared
from .newton import Smooth
from .tall import Cells, TallData

_MANY = 50  # as the mean of weights, which then hardly count copies of rows


@dataclass(frozen=True)
class Table:
    """Checked, but for whether X is finite. X may be sparse, or a Dask array."""

    X: Any
    y: Any
    weights: Array | None = None
    intercept: bool = True
    loss: Loss = field(default_factory=Squared)
    names: Any = None  # of the columns of X
    classes: Any = None  # that y numbers
    adapts_ridge: bool = False  # as in `Smooth`

    @property
    def targets(self) -> int:
        return int(self.y.size // len(self.y))

    @property
    def weight(self) -> float:
        """Of all rows."""
        return float(len(self.y) if self.weights is None else self.weights.sum())

    @property
    def counted_rows(self) -> int:
        """Those that have a weight."""
        return len(self.y) if self.weights is None else int(np.count_nonzero(self.weights))

    @property
    def is_wide(self) -> bool:
        """Whether the features could fit any y."""
        return bool(self.X.shape[1] >= self.counted_rows)

    def target(self, column: int) -> Table:
        """With only this column of y."""
        return replace(self, y=self.y[:, column]) if self.y.ndim == 2 else self

    def rows(self, which: Array) -> Table:
        weights = None if self.weights is None else self.weights[which]
        return replace(self, X=self.X[which], y=self.y[which], weights=weights)

    def goal(self, options: Options) -> SynthesisGoal:
        return constraints_of(options, self.X.shape[1], self.targets)

    def design(self, options: Options) -> Design:
        """For the squared loss."""
        return design(*self._checked(options))

    def smooth(self, options: Options) -> Smooth:
        return Smooth(*self._checked(options), self.adapts_ridge)

    def unreduced(self, options: Options) -> Design | Iterated:
        if self.loss.is_quadratic:
            return self.design(options)
        return Iterated(self.smooth(options), self.loss, options)

    def _checked(self, options: Options) -> tuple[Any, Array, Array | None, bool, Array]:
        require_finite_columns(self.X, self.names)
        return self.X, self.y, self.weights, self.intercept, self.goal(options).excluded_columns()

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

    def problem(self, options: Options, size: int) -> Design | Iterated:
        reduced = self.reduced(options, size)
        return reduced[1] if reduced else self.unreduced(options)

    def tuned_as(self, problem: Design | Iterated) -> Table:
        """With the problem's kind of ridge, and the scale that it has found for the loss."""
        if not isinstance(problem, Iterated):
            return self
        return replace(self, loss=problem.loss, adapts_ridge=problem.adapts_ridge)


def require_finite_columns(X: Any, names: Any) -> None:
    try:
        assert_all_finite(X, input_name="X")
    except ValueError as error:
        cells = X.tocoo() if is_sparse(X) else None
        bad = ~np.isfinite(X if cells is None else cells.data)
        column = np.argmax(bad.any(axis=0)) if cells is None else cells.col[bad].min()
        name = column if names is None else repr(names[column])
        first = str(error).partition("\n")[0].rstrip(".")
        raise ValueError(
            f"{first}, in column {name}. Fill it in, or leave those rows out"
        ) from None


def averaged(table: Table, options: Options, prior: Prior) -> tuple[Design, Posterior]:
    """The posterior of the coefficients, where a weight counts rows."""
    if prior.noise_std is None and table.weight <= 2 + table.intercept:
        counted = "n_samples=" if table.weights is None else "a sample_weight of "
        raise ValueError(
            f"{counted}{table.weight:g} in all is too little to infer the noise from: pass more, "
            "or give noise_std"
        )
    if table.weights is not None and table.weight >= _MANY * np.count_nonzero(table.weights):
        warn(
            ArgumentAdvice(
                f"the weights count as {table.weight:.3g} rows, where there are "
                f"{np.count_nonzero(table.weights)}, which makes every effect look sure. If they "
                "are sizes of populations or of a survey, divide them by their mean"
            )
        )
    problem, freedom = table.problem(options, table.X.shape[1] // 4), table.weight - table.intercept
    assert isinstance(problem, Design)
    return problem, average(problem.M, problem.y, options, prior, freedom)
