"""Many signals with one support, as no more signals than there are rows.

The misfit of a support depends on the signals Y only through Y Y*. With the factorisation
Y* = Q R, the m columns of R* therefore lead to the same moves as all of Y.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.arrays import norm, real_dtype, unit_of, wide_dtype
from ..._operators.linear import units
from ..._operators.stored import Dense, Stored
from ..goal import SynthesisGoal
from ..groups import Grouping
from ..options import DataErrors
from .inputs import Problem

_QR_ROUNDINGS = 4  # the error of Householder's factor, in roundings of the data


def condensed(problem: Problem) -> Problem:
    """For a problem whose weights are in its matrix."""
    signals = problem.block()[0]
    unit = unit_of(signals)
    triangle: Any = np.linalg.qr((signals / unit).astype(wide_dtype(signals)).conj().T, "r")
    factor = triangle.conj().T
    rounding = _QR_ROUNDINGS * float(np.finfo(float).eps)
    given = problem.errors or DataErrors(np.zeros(problem.shape[1]), np.zeros(1))
    errors = given._replace(signals=np.full(len(factor), max(given.signals.max(), rounding)))
    few = (factor * unit).astype(problem.dtype)
    return replace(problem, signals=few, weights=None, errors=errors)


def has_room_to_condense(problem: Problem) -> bool:
    """Whether the norms of the rows of Y are within the range of the dtype."""
    return bool(norm(problem.block()[0].ravel()) < np.finfo(problem.dtype).max / 2)


def refit(problem: Problem, goal: SynthesisGoal, fit: dict[str, Any]) -> None:
    """Gives a fit of the condensed signals the coefficients and the rss of each true one."""
    support, signals = fit["support"], problem.block()[0]
    if not len(support):
        rss = norm(signals, axis=0) ** 2
        fit.update(coef=signals[:0].ravel(), rss=rss, objective=rss)
        return
    if isinstance(problem.M, Dense):
        atoms = problem.M.data[:, support]
    elif isinstance(problem.M, Stored):
        atoms = problem.M.data[:, support].toarray()
    else:
        atoms = problem.M.times(units(problem.shape[1], support, real_dtype(problem.dtype)))
    grouping = None
    if goal.grouping is not None:
        grouping = Grouping.checked(goal.grouping.of_columns[support], len(support))
    held = tuple(range(len(support if grouping is None else grouping.labels)))
    all_held = SynthesisGoal("fols", len(held), include=held, grouping=grouping, ridge=goal.ridge)
    errors = problem.errors and problem.errors._replace(atoms=problem.errors.atoms[support])
    core = Dense(atoms).core(problem.dtype, problem.threads)
    found = core.solve(signals, all_held.options(), problem.threads, errors=errors)
    fit.update({name: found[name] for name in ("coef", "rss", "objective")})
