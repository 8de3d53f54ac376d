"""How sure a fitted model's terms are."""

from __future__ import annotations

import math
import warnings
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import is_dask
from .._common.types import Array
from .._synthesis.options import Options
from .loss import pearson
from .table import Table


@dataclass
class Evidence:
    """The rows of a fit, which it refers to without a copy. A pickle holds none of them."""

    table: Table | None
    options: Options
    checksum: list[int]
    errors: Array | None = None
    shares: Array | None = None
    of_targets: list[Options] | None = None  # if each has its own, in place of `options`

    @staticmethod
    def of(table: Table, options: list[Options]) -> Evidence:
        """For the options of all targets, or of each."""
        options = [each._replace(certify=False) for each in options]
        of_targets = options if len(options) > 1 else None
        return Evidence(table, options[0], _checksum(table), of_targets=of_targets)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"table": None}

    def __deepcopy__(self, _: Any) -> Evidence:
        return replace(self)

    def measure(self, coef: Array, intercepts: Array, resamples: int) -> None:
        """Finds the `errors` and the `shares`, for coefficients by outputs and features."""
        table, parts = self.rows(), []
        for target, options in enumerate(self.of_targets or [self.options]):
            own = table.target(target) if self.of_targets else table
            outputs = slice(target, target + 1) if self.of_targets else slice(None)
            errors = standard_errors(own, options.ridge, coef[outputs], intercepts[outputs])
            parts.append((errors, chosen_shares(own, options, resamples)))
        self.errors = np.concatenate([errors for errors, _ in parts])
        shares = [each for _, each in parts]
        self.shares = (
            np.concatenate(shares) if all(each.ndim for each in shares) else np.array(np.nan)
        )

    def rows(self) -> Table:
        if self.table is None:
            raise ValueError(
                "summary() needs the rows of the fit, which a pickle does not hold. Call it before "
                "storing the estimator, or fit again"
            )
        if _checksum(self.table) != self.checksum:
            raise ValueError("X or y was changed after the fit, so summary() needs a new one")
        return self.table


def _checksum(table: Table) -> list[int]:
    """Of some rows. It is a guard against arrays that were reused, and no proof."""
    step = len(table.y) // 16 + 1
    arrays = [each[::step] for each in (table.X, table.y) if isinstance(each, np.ndarray)]
    return [zlib.crc32(each.tobytes()) for each in arrays]


def standard_errors(table: Table, ridge: float, coef: Array, intercepts: Array) -> Array:
    """Outputs by the intercept and the features, as if the features had been fixed in advance."""
    errors = np.full((len(coef), 1 + coef.shape[1]), np.nan)
    is_joint = len(table.loss.basis) > 1
    y = np.asarray(table.y).reshape(len(table.y), -1)
    for target in range(y.shape[1]):
        outputs = slice(None) if is_joint else slice(target, target + 1)
        used = np.flatnonzero(coef[outputs].any(axis=0))
        X: Any = table.X[:, used] if len(used) else np.zeros((len(y), 1))
        own = replace(table, X=X.compute() if is_dask(X) else X, y=y[:, target])
        places = np.r_[1 + used, np.zeros(int(table.intercept), int)]
        if len(places):
            errors[outputs, places] = _errors(own, ridge, coef[outputs, used], intercepts[outputs])
    return errors


def _errors(table: Table, ridge: float, coef: Array, intercepts: Array) -> Array:
    """For a model that uses all features. The intercept comes last."""
    smooth, count = table.smooth(Options("iolsr")).under(table.loss, ridge), coef.shape[1]
    columns, basis = np.r_[np.arange(count), smooth.constant], table.loss.basis
    to_units = np.diag(smooth.scales[columns])
    to_units[count:, :count] = -smooth.centres[:count] * smooth.scales[:count]
    given = np.vstack([coef.T, intercepts])[: len(columns)]
    point = smooth.at(columns, np.linalg.solve(to_units, given) @ basis.T)
    residual, weights = smooth.slopes(point)
    hessian = table.loss.hessian(smooth.all.take(columns), weights)
    penalised = hessian + np.diag(np.repeat(smooth.ridges[columns], len(basis)))
    inverse = np.kron(to_units, basis.T) @ np.linalg.pinv(penalised, 1e-15, hermitian=True)
    variances = np.einsum("ij,ij->i", inverse @ hessian, inverse)
    if table.loss.has_scale:
        spare = len(residual) - len(columns)
        variances *= np.sum(residual**2) / spare / weights.mean() if spare > 0 else np.nan
    if table.loss.has_dispersion:
        variances *= max(dispersion(table, coef[0], intercepts[0]), 1)
    return np.asarray(np.sqrt(np.abs(variances)).reshape(len(columns), -1).T)


def dispersion(table: Table, coef: Array, intercept: Any) -> float:
    """Pearson's estimate of the variance of counts over their mean; NaN for an exact model.

    Weights count rows if y holds whole numbers. Otherwise y holds rates, and they are exposures.
    """
    weights = np.ones(len(table.y)) if table.weights is None else table.weights
    used, kept = np.flatnonzero(coef), np.flatnonzero(weights)
    predicted = table.X[:, used][kept] @ coef[used].astype(float) + intercept
    statistic = pearson(table.loss, table.y[kept, None], predicted[:, None], weights[kept])
    rows = float(len(kept))
    if not np.any(table.y[kept] % 1):
        rows = max(rows, table.weight)
        statistic *= rows / table.weight
    spare = rows - len(used) - table.intercept
    return statistic / spare if spare > 0 else math.nan


def chosen_shares(table: Table, options: Options, resamples: int) -> Array:
    """Targets by features: how often each is chosen on rows drawn with replacement."""
    random, rows = np.random.default_rng(0), len(table.y)
    weights = np.ones(rows) if table.weights is None else table.weights
    present, found = np.flatnonzero(weights), []
    for _ in range(resamples):
        counts = np.bincount(random.choice(present, len(present)), minlength=rows)
        drawn = replace(table, weights=weights * counts)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they were given for the fit itself
                x = drawn.problem(options, options.k or 0).solve(options).x
        except _core.DependentStart:  # an included column is constant on these rows
            continue
        found.append(x.reshape(len(x), -1).T != 0)
    return np.asarray(np.mean(found, axis=0) if found else np.nan)
