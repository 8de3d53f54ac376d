"""Effects so large that the prior has no scale for them.

The weakest ridge of the prior suits an effect of some 30,000 standard errors. Its penalty on a
larger one passes for noise, and hides the modest effects. But such an effect is sure, and no prior
would move it. So most of it is taken off y, the rest is sampled, and it is added back.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common.arrays import norm
from ..._common.errors import ModelWarning, warn
from ..._common.moves import STOP_REASONS
from ..._common.types import Array
from ..goal import SynthesisGoal
from ..options import DataErrors
from ..prepare.inputs import Problem
from .prior import OWN_RIDGES
from .sampling import Sampler

# The rss, as a share of |y|^2, to which the weakest ridge would add a hundredth.
_LEAST_MISFIT = 100 * min(OWN_RIDGES)
_LEFT = 300  # standard errors of a dominant effect that stay in y; one of the scales suits that
_LIKELY = 0.05  # the probability from which a column may carry one, as each of 20 copies would
_SURE = 0.99


def beside_dominant_effects(
    sampler: Sampler, problem: Problem, goal: SynthesisGoal, report: Callable[[float], None] | None
) -> dict[str, Any]:
    """`Sampler.run`, and where it lacked the range, a second run on what is left of y."""
    found = sampler.run(problem, goal, report)
    if (bulk := _bulk_of_dominant_effects(sampler, problem, found)) is None:
        return found
    columns, y = np.flatnonzero(bulk), problem.block()[0][:, 0]
    atoms = goal.grouping.numbers(columns) if goal.grouping else columns.tolist()
    rest = y - problem.M.times(bulk)
    given = problem.errors or DataErrors(np.zeros(len(bulk)), np.array([np.finfo(float).eps]))
    errors = given._replace(signals=given.signals * norm(y) / norm(rest))
    finer = beside_dominant_effects(
        sampler,
        replace(problem, signals=rest, weights=None, errors=errors),
        replace(goal, include=tuple(dict.fromkeys([*goal.include, *atoms]))),
        None,
    )
    if found["probability"][columns].min() >= _SURE:
        values, drawn, starts = finer["draws"]
        return finer | {"x": finer["x"] + bulk, "draws": (values + bulk[drawn], drawn, starts)}
    # The second run has taken for sure one of several columns that could carry the effect.
    hidden = np.flatnonzero((finer["probability"] >= _SURE) & (found["probability"] < 0.5))
    if len(hidden := np.setdiff1d(hidden, columns)):
        unsure = columns[np.argmin(found["probability"][columns])]
        warn(
            ModelWarning(
                f"the effect of column {hidden[0]} is hidden by a far larger one, which column "
                f"{unsure} shares with its copies; exclude the copies"
            )
        )
    return found


def _bulk_of_dominant_effects(
    sampler: Sampler, problem: Problem, found: dict[str, Any]
) -> Array | None:
    """The x to take off, or None if the prior has range enough or the data are exact."""
    signal, is_likely = problem.block()[0], found["probability"] >= _LIKELY
    size = float(norm(signal[:, 0]))
    has_range = found["noise_std"] * math.sqrt(sampler.freedom) >= 10 * _LEAST_MISFIT**0.5 * size
    if sampler.prior.ridge is not None or has_range or not is_likely.any():
        return None
    others = tuple(np.flatnonzero(~is_likely).tolist())
    options = SynthesisGoal("fols", len(is_likely), exclude=others).options()
    fit = problem.core().solve(signal / size, options, problem.threads, errors=problem.errors)
    support, rss = fit["support"], fit["rss"][0]
    is_exact = STOP_REASONS[fit["stop_reason"]] == "exact" or len(support) >= sampler.freedom
    if is_exact or rss >= _LEAST_MISFIT:
        return None
    left = _LEFT * math.sqrt(rss / (sampler.freedom - len(support)))
    effects = np.abs(fit["coef"]) * problem.core().norms(problem.threads)[support]
    bulk = np.zeros(len(is_likely), signal.dtype)
    bulk[support] = size * fit["coef"] * (1 - left / np.maximum(effects, left))
    return bulk if bulk.any() else None
