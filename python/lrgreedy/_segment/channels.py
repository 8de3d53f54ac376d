"""Channels whose noises are unlike: exact, nearly independent, or drifting.

One score has one variance and one autocorrelation. So each kind of channel is searched by itself,
and their changes are then joined.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._common.types import Array
from .choice import Request, best_fit
from .jumps import Jumps
from .noise import Noise
from .series import ScoredCuts, Series

_UNLIKE = 0.6  # between two guesses at a correlation, each good to about 2 / root n
_SAME_CHANGE = 3  # samples


def fit_of_channels(series: Series, noises: list[Noise], request: Request) -> ScoredCuts:
    correlations = np.array([each.correlation for each in noises])
    kinds = _kinds(noises, correlations) if request.is_free and request.shape != "bend" else [0]
    if len(set(kinds)) == 1 or np.isnan(series.y).any():
        return best_fit(series, request, float(correlations.mean()))
    fits = []
    for kind in np.unique(kinds):
        own = np.flatnonzero(kinds == kind)
        floor = float(np.mean([noises[channel].floor for channel in own]))
        part = replace(series, y=np.ascontiguousarray(series.y[:, own]), floor=floor)
        fits.append(best_fit(part, request, float(correlations[own].mean())))
    model = max(fits, key=lambda fit: (len(fit.cuts), fit.model.correlation)).model
    model = model._replace(
        shape="level" if all(fit.model.shape == "level" for fit in fits) else "line"
    )
    return with_cuts(series, fits[0]._replace(model=model), [fit.cuts for fit in fits[1:]])


def with_cuts(series: Series, fit: ScoredCuts, others: list[Array]) -> ScoredCuts:
    """The fit with the other cuts too, unless they are near one of its own."""
    cuts, reach = fit.cuts, max(_SAME_CHANGE, fit.model.min_length - 1)
    for more in others:
        ends = np.r_[-np.inf, cuts, np.inf]
        after = np.searchsorted(ends, more)
        cuts = np.union1d(
            cuts, more[np.minimum(ends[after] - more, more - ends[after - 1]) > reach]
        )
    return Jumps(series, fit.model).scored(cuts)


def _kinds(noises: list[Noise], correlations: Array) -> Array:
    is_noisy = np.array([each.deviation > 0 for each in noises])
    noisy = np.clip(correlations[is_noisy], 0, 1)
    are_unlike = is_noisy.any() and np.ptp(noisy) > _UNLIKE
    drifts = are_unlike and correlations > (noisy.min() + noisy.max()) / 2
    return np.asarray(is_noisy * (1 + drifts))
