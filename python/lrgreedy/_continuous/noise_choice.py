"""The choice between white and coloured noise for tones, each of which has its own search."""

from __future__ import annotations

from typing import TypeAlias

from .._common import plan
from .._common.deadline import Deadline
from .._common.types import Array
from . import coloured
from .coloured import Background
from .family import Fit
from .report import searched
from .search import Search
from .tones import Tones

Outcome: TypeAlias = tuple[Fit, Background | None]
"""A fit, and the spectrum of its noise unless that is white."""


def search_in_noise(tones: Tones, k: int | None, noise: str, deadline: Deadline) -> Outcome:
    """`noise` is the caller's word for it."""
    may_be_coloured = tones.is_filled and tones.samples.count >= plan.FEWEST_COLOURED_SAMPLES
    if noise == "independent" or (noise == "auto" and not may_be_coloured):
        return searched(tones, k, deadline), None
    fit, background = coloured.search(tones, k, deadline)
    if noise == "autocorrelated":
        return fit, background
    if not background.is_coloured:
        return searched(tones, k, deadline, start=_start_from(fit)), None
    return _with_hidden_tones(tones, fit, background, deadline) if k is None else (fit, background)


def _start_from(fit: Fit) -> Array | None:
    """A few tones are as quickly found again from nothing."""
    return fit.parameters if len(fit) > plan.FEW_TONES else None


def _with_hidden_tones(
    tones: Tones, fit: Fit, background: Background, deadline: Deadline
) -> Outcome:
    """Tones that are close, damped or crowded leave a residual that only looks coloured."""
    most = len(fit) + plan.HIDDEN_TONES
    # A decaying tone has the very spectrum of an autoregression, so it is always worth the time.
    while tones.is_damped or plan.tries_hidden_tones(tones.samples.numbers, most):
        search = Search(tones, None, deadline, most)
        more = search.find(_start_from(fit))
        left = Background(tones, more.residual)
        if search.score(more) - left.predictable >= search.score(fit) - background.predictable:
            break
        if left.is_coloured and not tones.is_damped and coloured.merged_member(more) is not None:
            break
        fit, background, most = more, left, 2 * most
        if 2 * len(fit) < most or deadline.timed_out:
            break
    return fit, background if background.is_coloured else None
