"""A standardised series, its models, and the one score by which all their fits compare.

The score is a Bayesian information criterion, n log(rss / n) plus log n for each parameter and
2 log n for each change's place, with a correction for short series as in AICc.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _core
from .._common.deadline import Deadline
from .._common.types import Array
from .._common.waiting import tick

NO_CUTS = np.zeros(0, np.intp)
# Places of steps that use up a number each, which makes false steps in a dozen samples rarer.
# All of them would rule out many short pieces. Lines use up two numbers each as it is.
_COUNTED_PLACES = 2
_MOST_ROUNDING = 1e-4  # of the noise's variance. A floor above it comes from coarse readings


class Model(NamedTuple):
    """The shape of the pieces, and the noise as an autoregression of the first order."""

    shape: str
    correlation: float
    min_length: int

    @property
    def parameters(self) -> int:
        """The number of parameters of the first piece, in each channel."""
        return 1 if self.shape == "level" else 2

    @property
    def parameters_of_change(self) -> int:
        return 2 if self.shape == "line" else 1

    def parameters_with(self, changes: int) -> int:
        """The number of parameters of all pieces, in each channel."""
        return self.parameters + changes * self.parameters_of_change


class ScoredCuts(NamedTuple):
    """A fit. Each cut is the first sample of a new piece."""

    model: Model
    cuts: Array
    rss: float  # of the innovations
    score: float
    offsets: Array = NO_CUTS  # for bends, how long before their samples the lines meet
    partition: _core.Partition | None = None  # of the series and the model, if it is at hand


@dataclass(frozen=True)
class Series:
    y: Array  # samples by channels
    times: Array | None = None  # with steps near 1. None if 0, 1, 2, ...
    weights: Array | None = None
    floor: float = 0  # a variance below which no misfit counts
    moments: Array | None = None  # of the record, which the samples are. None if all
    deadline: Deadline = field(default_factory=Deadline)  # of the searches on it

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def numbers(self) -> int:
        return self.y.size - (int(np.isnan(self.y).sum()) if self.channels > 1 else 0)

    @cached_property
    def core(self) -> _core.Samples:
        times, weights = (np.zeros(0) if a is None else a for a in (self.times, self.weights))
        return _core.Samples(self.y, times, weights)

    @property
    def channels(self) -> int:
        return int(self.y.shape[1])

    @property
    def exact(self) -> float:
        """The rss that the rounding of floats explains. A larger floor has other causes."""
        return self.numbers * min(self.floor, _MOST_ROUNDING)

    def time(self, samples: Array) -> Array:
        return np.asarray(samples if self.times is None else self.times[samples])

    def moment(self, samples: Array) -> Array:
        return np.asarray(samples if self.moments is None else self.moments[samples])

    def without(self, samples: Array) -> Series:
        if not len(samples):
            return self
        kept = np.delete(np.arange(len(self)), samples)
        return replace(
            self,
            y=np.delete(self.y, samples, axis=0),
            times=self.time(kept).astype(float),
            weights=None if self.weights is None else self.weights[kept],
            moments=self.moment(kept),
        )

    def spare(self, model: Model, k: int) -> int:
        """The degrees of freedom of the residual."""
        return self.numbers - self.channels * model.parameters_with(k)

    def variance(self, fit: ScoredCuts) -> float:
        return fit.rss / max(self.spare(fit.model, len(fit.cuts)), 1) + self.floor

    def charge(self, model: Model) -> float:
        """What a change costs: log n for each parameter, and twice that for its place."""
        return (2 + self.channels * model.parameters_of_change) * math.log(len(self))

    def misfit(self, rss: float) -> float:
        return self.numbers * math.log(max(rss / self.numbers + self.floor, 1e-300))

    def scored(self, model: Model, cuts: Array, rss: float, log_determinant: float) -> ScoredCuts:
        """Minus twice the log likelihood, and the charges, which rise as the spare numbers dwindle.

        `log_determinant` is that of the noise in a single piece.
        """
        tick()
        k, channels, phi = len(cuts), self.channels, model.correlation
        spare = self.spare(model, k) - 1
        extra = channels * (model.parameters - 1) + (phi > 0)
        charges = k * self.charge(model) + extra * math.log(len(self))
        if charges:
            # The places are fitted too, but an exact fit of few samples must stay possible.
            places = min(k, _COUNTED_PLACES) if model.shape == "level" else 0
            left = max(spare - places, spare / 2)
            charges *= self.numbers / left if spare > 0 else math.inf
        restarts = 0 if model.shape == "bend" else -k * channels * math.log1p(-phi * phi)
        return ScoredCuts(model, cuts, rss, self.misfit(rss) + log_determinant + restarts + charges)
