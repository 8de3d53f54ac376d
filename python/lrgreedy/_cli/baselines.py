"""The baseline of each factor in a report: a level for which the intercept stands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._regression.factors import Factor
from .files.frame import Frame


def settle_baselines(frame: Frame, fit: dict[str, Any]) -> dict[str, list[str]]:
    """For each factor, the levels whose coefficient is absent or 0.

    An average over models, or a ridge, can give every level a coefficient. One of them then moves
    into the intercept, and the others become differences from it. No prediction changes.
    """
    coef = fit["coef"]
    baselines = frame.baselines([term for term in coef if np.any(coef[term])])
    for name, factor in frame.factors.items():
        if name in baselines:
            continue
        if "probability" in fit:
            level = least_likely(factor, fit["probability"])
        else:  # which keeps positive coefficients so
            level = min(factor.levels, key=lambda each: np.linalg.norm(coef[f"{name}={each}"]))
        shift = np.array(coef[f"{name}={level}"])
        coef |= {term: (coef[term] - shift).tolist() for term in factor.terms}
        fit["intercept"], baselines[name] = (fit["intercept"] + shift).tolist(), [level]
    return {name: baselines[name] for name in frame.factors}


def least_likely(factor: Factor, chances: Mapping[str, float]) -> Any:
    """The first level by name with a probability of at most a half, or else the least likely."""
    levels = sorted(factor.levels, key=str)
    return min(levels, key=lambda level: max(chances[f"{factor.name}={level}"], 0.5))
