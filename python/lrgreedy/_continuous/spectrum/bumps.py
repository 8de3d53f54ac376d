"""Where a spectrum has bumps, and how wide: a scale space of top-hat filters.

Each filter is the mean of a box less that of the two boxes beside it, so a straight baseline gives
no response. A peak gives most to a box of about its own width. Boxes move by a quarter of their
length, so all scales together cost a few passes over the samples.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._common.types import Array

_GROWTH = 1.5  # from one length of box to the next
_LEAST_SCORE = 3.5  # deviations. The fit then decides, and asks for far more
_CLEAR_SCORE = 8
_RESPONSE = 0.7  # of a Gaussian of height 1, in the box that suits it
_MEDIAN_SIZE = 0.6745  # of a standard normal
_SWELL = 8  # a bump longer than the record over this may be the baseline, and counts for less
_FEWEST_BOXES = 20  # in the record, for their median response to say much


class Bumps(NamedTuple):
    places: Array  # in samples, as are the lengths
    lengths: Array
    heights: Array
    scores: Array  # in deviations of the response

    def taken(self, which: Array) -> Bumps:
        return Bumps(*(each[which] for each in self))


class ScaleSpace:
    def __init__(self, values: Array, variances: Array) -> None:
        self._count = len(values)
        self._sums, self._variances = (np.append(0, np.cumsum(v)) for v in (values, variances))
        self._least_variance = float(variances.min())

    def _responses(self, length: int) -> tuple[Array, Array, Array]:
        """The middle of each box, its response, and that in deviations."""
        starts = np.arange(0, self._count - length + 1, max(length // 4, 1))
        edges = np.clip(starts + length * np.arange(-1, 3)[:, None], 0, self._count)
        sums, variances = (
            np.diff(self._sums[edges], axis=0),
            np.diff(self._variances[edges], axis=0),
        )
        beside = np.maximum(edges[3] - edges[0] - length, 1)
        responses = sums[1] / length - (sums[0] + sums[2]) / beside
        spreads = variances[1] / length**2 + (variances[0] + variances[2]) / beside**2
        spreads = np.maximum(spreads, self._least_variance / length)  # which the sums may round off
        return starts + (length - 1) / 2, responses, responses / np.sqrt(spreads)

    def bumps(self, shortest: float, longest: float) -> Bumps:
        """The maxima over place and length, with the clearest first."""
        longest = max(min(longest, self._count / 2), 1)
        powers = np.arange(
            np.log(np.clip(shortest, 1, longest)), np.log(longest) + 1e-9, np.log(_GROWTH)
        )
        lengths = np.unique(np.round(np.exp(powers)).astype(int))
        levels, found = [self._responses(length) for length in lengths], []
        for level, (places, responses, scores) in enumerate(levels):
            around = np.pad(responses, 1, constant_values=-np.inf)
            at = np.flatnonzero(
                (scores > _LEAST_SCORE) & (responses >= around[:-2]) & (responses > around[2:])
            )
            for other_places, _, other_scores in levels[max(level - 1, 0) : level + 2]:
                at = at[scores[at] >= np.interp(places[at], other_places, other_scores)]
            found.append(
                [
                    places[at],
                    np.full(len(at), lengths[level]),
                    responses[at] / _RESPONSE,
                    scores[at],
                ]
            )
        bumps = Bumps(*np.concatenate(found, axis=1))
        return bumps.taken(np.argsort(-bumps.scores, kind="stable"))

    def typical_length(self) -> float | None:
        """The median length of the clear bumps, among which the tall ones count for more."""
        bumps = self.bumps(1, self._count)
        if not len(bumps.places):
            return None
        # Smoothed noise has many bumps that are clear only beside its differences.
        factors = {length: self.inflation(length) ** 0.5 for length in np.unique(bumps.lengths)}
        scores = bumps.scores / [factors[length] for length in bumps.lengths]
        bumps = bumps.taken(scores >= min(_CLEAR_SCORE, scores.max() / 2))
        bumps = bumps.taken(np.argsort(bumps.lengths))
        heights = bumps.scores / np.sqrt(bumps.lengths)
        below = np.cumsum(heights / np.maximum(_SWELL * bumps.lengths / self._count, 1) ** 2)
        return float(bumps.lengths[np.searchsorted(below, below[-1] / 2)])

    def inflation(self, length: float) -> float:
        """By how much the variance at this scale exceeds that of independent noise, at least 1."""
        length = min(length, self._count / _FEWEST_BOXES)
        size = float(np.median(np.abs(self._responses(max(round(length), 1))[2]))) / _MEDIAN_SIZE
        return max(size * size, 1)
