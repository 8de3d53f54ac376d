"""Information criteria: Akaike's, Schwarz's, and the extended BIC of Chen and Chen.

Each is a deviance plus a charge for the size. For counts the deviance is divided by their
dispersion, as in a quasi-likelihood. A prior charges for the features themselves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import arguments
from .._common.types import Array
from .._synthesis.goal import SynthesisGoal
from .._synthesis.options import Costs, Options
from .design import Design
from .iterated import Iterated
from .table import Table


def costs_of(prior: Any, goal: SynthesisGoal, table: Table) -> Costs | None:
    """None if all are alike. The weight of a group is the geometric mean of its features'."""
    if prior is None:
        return None
    grouping, features = goal.grouping, table.X.shape[1]
    weights = arguments.amounts(
        "prior", prior, features, len(grouping.labels) if grouping else None
    )
    if not weights.all():
        raise ValueError(f"prior[{np.argmin(weights)}] must be above 0; exclude that feature")
    costs = -2 * np.log(weights)
    if grouping is not None and len(costs) == features:
        costs = np.bincount(grouping.of_columns, costs) / np.diff(grouping.starts)
    return Costs(costs - costs.min(), table.counted_rows) if np.ptp(costs) > 1e-12 else None


@dataclass(frozen=True)
class Information:
    name: str
    table: Table
    problem: Design | Iterated
    goal: SynthesisGoal  # whose k is the number of features, or of groups

    def by_size(self, options: Options, *, has_unit_weights: bool = False) -> Array:
        """Summed over the targets. A model with no degree of freedom left is never chosen.

        With `has_unit_weights`, it is as if the weights had the mean 1.
        """
        table, n = self.table, self.table.counted_rows
        x, losses, _ = self.problem.path(options)
        is_used = x.reshape(len(x), table.X.shape[1], -1) != 0
        if len(table.loss.basis) > 1:  # the classes share their features
            is_used = is_used.any(axis=2, keepdims=True)
        sizes = np.arange(len(x))
        used = sizes if self.goal.grouping is None else is_used.sum(axis=1).max(axis=1)
        charges = self._charges(used, is_used)
        charges[used >= max(n - 1, 1)] = np.inf
        losses = losses.reshape(len(x), -1)
        if has_unit_weights or (table.loss.has_scale and not table.loss.is_quadratic):
            losses = losses * n / table.weight
        deviances = table.loss.deviance(losses, n)
        if table.loss.has_dispersion:
            deviances = deviances / self._dispersion(options, deviances[:, 0], charges[:, 0], used)
        return np.where(np.isfinite(charges[:, 0]), (deviances + charges).sum(axis=1), np.inf)

    def _charges(self, used: Array, is_used: Array) -> Array:
        """By size and target."""
        each = 2 if self.name == "aic" else math.log(self.table.counted_rows)
        charges = used * len(self.table.loss.basis) * float(each)
        sizes, units, costs = np.arange(len(used)), self.goal.k or 0, self.goal.costs
        if self.name == "ebic":  # twice the logarithm of the number of supports
            charges += 2 * np.append(0, np.cumsum(np.log((units - sizes[:-1]) / sizes[1:])))
        if costs is None:
            return np.asarray(charges[:, None])
        own = costs.of_atoms
        if self.name == "ebic":  # a feature's chance is its share of the prior, and not 1 / p
            own = own + 2 * math.log(np.mean(np.exp(-own / 2)))
        if (grouping := self.goal.grouping) is not None:
            is_used = np.logical_or.reduceat(is_used[:, grouping.order], grouping.starts[:-1], 1)
        return np.asarray(charges[:, None] + own @ is_used)

    def _dispersion(self, options: Options, deviances: Array, charges: Array, used: Array) -> float:
        """Pearson's, of the smallest model that is the best under its own dispersion."""
        assert isinstance(self.problem, Iterated)
        size, spare = self.goal.least_size(), self.table.counted_rows - self.table.intercept - used
        while True:
            dispersion = self.problem.pearson(options, size) / max(spare[size], 1)
            dispersion = max(dispersion, np.finfo(float).eps * deviances[0], np.finfo(float).tiny)
            if (best := int(np.argmin(deviances / dispersion + charges))) <= size:
                return float(dispersion)
            size = best
