"""Optimal partitioning into levels or lines, whose pieces are fitted each on its own.

The core finds the cuts with the least rss + price * k (Jackson and others, 2005). The variance of
the noise is unknown, and so is the right price. So the price rises from too low a one, and the
series' score chooses among the fits on the way.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._common import plan
from .._common.types import Array
from .series import NO_CUTS, Model, ScoredCuts, Series

_LENIENCE = 3  # a price so many times too low keeps every cut that may matter
_RISE, _STEEPEST_RISE = 1.5, 16  # factors of the price, which are squared while no cut leaves
_LOW_PRICE = 0.25  # of the score's own. Below it noise gets cuts, which may then lie anywhere
_NOISY_PIECE = 3  # samples. If the mean piece is shorter, single samples are rounded noise
_FAR_RISE = 10  # prices by which the rss must rise before a cut that was asked for stops looking
_IDLE_SHARE = 1e-9  # of a price: a gain that is rounding error
_LEAST_VARIANCE = 1e-200  # which keeps a price positive
_MOST_FALLS = 12  # of the price by `_LENIENCE`, which take it to a millionth
_MOST_BISECTIONS = 60  # which exhaust the digits of a price


class Jumps:
    def __init__(self, series: Series, model: Model) -> None:
        self._series, self._model = series, model
        phi = model.correlation
        self.core = _core.Partition(series.core, model.shape == "line", phi, model.min_length)
        self._log_determinant = self.core.log_determinant()
        self._charge = series.charge(model) - series.channels * math.log1p(-phi * phi)
        self._is_short = series.y.size <= plan.SHORT_SERIES

    def scored(self, cuts: Array) -> ScoredCuts:
        fit = self._series.scored(self._model, cuts, self.core.rss(cuts), self._log_determinant)
        # Rounded noise is fitted exactly by a piece for each run of equal values.
        is_noise = (
            _NOISY_PIECE * len(cuts) > len(self._series) and (np.diff(cuts, prepend=0) == 1).any()
        )
        return fit._replace(score=math.inf if is_noise else fit.score, partition=self.core)

    @cached_property
    def _variance(self) -> float:
        """An estimate of the variance of the noise, which errs on the low side."""
        return max(self.core.noise_variance() + self._series.floor, _LEAST_VARIANCE)

    @cached_property
    def _places(self) -> Array:
        """The places at which a cut is sought at first."""
        every = np.arange(1, len(self._series)) if self._is_short else None
        return self.core.places(self._variance) if every is None else every

    def _at_price(self, price: float, places: Array, rise: float) -> Array:
        return self.core.relocated(self.core.at_price(places, price), rise)

    def likeliest(self, among: Array | None = None) -> ScoredCuts:
        """The fit with the least score. It starts from too many cuts, and raises their price."""
        series, price = self._series, self._charge * self._variance
        places = self._at_price(price / _LENIENCE, self._places, 0) if among is None else among
        best, price, factor, last = self.scored(NO_CUTS), price / 2, _RISE, None
        while len(places):
            fit = self.scored(self.core.at_price(places, price))
            best = fit if fit.score < best.score else best
            # Each cut that is left gains its price, which bounds the score of any fewer.
            least = series.misfit(fit.rss + price * len(fit.cuts)) + self._log_determinant
            if not len(fit.cuts) or least > best.score:
                break
            factor = min(factor * factor, _STEEPEST_RISE) if len(fit.cuts) == last else _RISE
            price, last = max(factor * price, self._price(fit)), len(fit.cuts)
            places = places if self._is_short else fit.cuts
        price = self._price(best)
        cuts = self.core.relocated(best.cuts, price / 2)
        tried = [cuts, self._at_price(price, self._places if self._is_short else cuts, price / 2)]
        return min(map(self.scored, tried), key=lambda fit: fit.score)

    def _price(self, fit: ScoredCuts) -> float:
        """The fall of the rss that pays for a cut."""
        return self._charge * (fit.rss / self._series.numbers + self._series.floor)

    def at_price(self, price: float) -> ScoredCuts:
        """The fit with the least rss + price * k."""
        price = max(price, self._series.floor * self._charge)
        return self.scored(self._at_price(price, self._candidates(price / _LENIENCE), price / 2))

    def _candidates(self, price: float) -> Array:
        if self._is_short:
            return self._places
        is_low = price < _LOW_PRICE * self._charge * self._variance
        return self._at_price(price, np.arange(1, len(self._series)) if is_low else self._places, 0)

    def of_size(self, k: int) -> ScoredCuts:
        """The best k cuts, less those that explain nothing."""
        places, price = np.arange(1, len(self._series)), self._charge * self._variance
        if (k + 1) * (len(places) - k) > plan.SIZED_CELLS:
            places = self._few_places(k, price)
        cuts = self.core.of_size(places, k) if k else NO_CUTS
        if len(cuts) < k:  # min_length leaves no room among those places
            cuts = np.arange(1, k + 1) * len(self._series) // (k + 1)
        rounding = self._series.floor * self._charge
        cuts = self.core.relocated(cuts, _FAR_RISE * price)
        fewer = self.core.at_price(cuts, rounding)
        is_idle = (
            self.core.rss(fewer) <= self.core.rss(cuts) + _IDLE_SHARE * price + self._series.exact
        )
        return self.scored(fewer if is_idle else cuts)

    def _few_places(self, k: int, price: float) -> Array:
        """The cuts of several prices, which hold k good ones and not too many more."""
        found = self._candidates(price)
        for _ in range(_MOST_FALLS):
            if len(found) >= 2 * k or (len(found) >= k and self._series.deadline.cuts_short()):
                break
            found = np.union1d(found, self._candidates(price := price / _LENIENCE))
        low, high, most = price, math.inf, k + plan.SIZED_CELLS / (k + 1)
        for _ in range(_MOST_BISECTIONS):
            if len(found) <= most:
                return found
            price = 2 * low if high == math.inf else math.sqrt(low * high)
            if len(fewer := self.core.at_price(found, price)) >= k:
                found, low = fewer, price
            else:
                high = price
        return found[: int(most)]  # they tie
