"""Greedy selection of peaks with backward elimination, in turns with the baseline and the noise.

Each round offers the bumps of the residual to the core, which keeps those that pay after a local
fit, and then makes every peak pay again. The baseline and the noise are then estimated anew.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval

from ... import _core
from ..._common.deadline import Deadline
from ..._common.types import Array
from ..._common.waiting import tick
from . import noise
from .baseline import polynomial, smooth_curve
from .bumps import Bumps, ScaleSpace
from .profile import CENTRE, HEIGHT, WIDTH, model_of, total

_PRICE = 7  # times log n: 3 + 2 d for d = 2, as for every atom off the grid
_SHAPE_ERROR = 0.05  # of a peak: a usual misfit on chromatograms, Raman bands and diffraction lines
_WIDTH_RANGE = 4  # about the typical width, beyond which a smooth baseline takes over
_MOST_ROUNDS = 8
_POLISHES = 3  # rounds without local lines, in which the peaks settle on a polynomial


@dataclass(frozen=True)
class Spectrum:
    """The samples that have a weight, in the order of u, which runs within 0 and 1."""

    u: Array
    y: Array  # with peaks that point up, and of a size near 1
    weights: Array
    least_variance: float
    count: float | None  # one of them in the units of y, if the noise is Poisson's
    is_even: bool  # whether the weights alone say how the noise varies


class LocalSearch:
    def __init__(
        self,
        spectrum: Spectrum,
        shape: str,
        baseline: int | str | None,
        widths: tuple[float, float] | None,
        deadline: Deadline,
    ) -> None:
        self.data, self._degree, self._deadline = spectrum, baseline, deadline
        u, count = spectrum.u, len(spectrum.u)
        self.peaks, self.heights = np.empty((0, 5)), np.zeros(count)
        self.baseline, self.coefficients = np.zeros(count), np.zeros(1)
        self._typical = 1.0
        self._weigh(spectrum.y)
        self._typical = ScaleSpace(spectrum.y, self.variances).typical_length() or count / 10
        gaps = np.diff(u)
        step = max(float(np.median(gaps[gaps > 0])) if gaps.any() else 1, 0.25 / count)
        self._lengths = 1.0, float(count)
        if widths is None and baseline == "auto":
            self._lengths = self._typical / _WIDTH_RANGE, self._typical * _WIDTH_RANGE
            widths = max(self._lengths[0], 1) * step, self._lengths[1] * step
        elif widths is not None:
            self._lengths = widths[0] / step / 2, widths[1] / step * 2
            self._typical = float(np.clip(self._typical, widths[0] / step, widths[1] / step))
        self._model = model_of(shape, (u[0], u[-1]), widths or (min(step / 2, 1), 1))
        if baseline == "auto":  # it sinks below the peaks, or wide ones would take its bends
            self.baseline = smooth_curve(spectrum.y, self.variances, np.ones(count), self._typical)
        self.price = _PRICE * math.log(max(count, 2))
        self.inflation = 1.0

    @property
    def residual(self) -> Array:
        return np.asarray(self.data.y - self.baseline - self.heights)

    def find(self, k: int | None, *, seeks_shoulders: bool = True) -> None:
        """Given k, the price falls until there are so many peaks, and the least useful then go."""
        self._settle(_SHAPE_ERROR**2)
        beneath = _SHAPE_ERROR**2
        if seeks_shoulders and not (self._is_white() or self._is_late()):
            self._try_shoulders()
        while k is not None and len(self.peaks) < k and self.price > 1 and not self._is_late():
            self.price, beneath = self.price / 4, beneath / 16
            self._settle(beneath)
        while k is not None and len(self.peaks) > k:
            leaving = max((len(self.peaks) - k) // 2, 1)
            self.peaks = self.peaks[np.argsort(self.appraisals()[1])[leaving:]]
            self._refit(has_line=True)
        for _ in range(_POLISHES * (self._degree != "auto")):
            self._refit(has_line=False)

    def _is_white(self) -> bool:
        """Whether the residual under the peaks is noise, to within three of its deviations."""
        squares = (self.residual**2 / self.variances)[self.heights**2 > self.variances]
        return bool(squares.sum() <= len(squares) + 3 * math.sqrt(2 * len(squares)))

    def _try_shoulders(self) -> None:
        """A faint shoulder is real if only noise is left with it, as the shape is then exact."""
        trial = copy.copy(self)
        trial._settle(0, rounds=1)
        # If many peaks need one, it is their shape that is off.
        are_few = 0 < len(trial.peaks) - len(self.peaks) <= max(len(self.peaks) // 4, 1)
        if are_few and trial._is_white():
            vars(self).update(vars(trial))

    def _is_late(self) -> bool:
        """The first peak is always tried."""
        return len(self.peaks) > 0 and self._deadline.cuts_short()

    def _core(self, price: float, beneath: float, has_line: bool) -> _core.PeakSearch:
        data = self.data
        roots = 1 / np.sqrt(self.variances)
        search = _core.PeakSearch(
            data.u, data.y - self.baseline, roots, self._model, has_line, price, beneath
        )
        search.add(self.peaks)
        return search

    def _settle(self, beneath: float, rounds: int = _MOST_ROUNDS) -> None:
        for turn in range(rounds):
            space = ScaleSpace(self.residual, self.variances)
            self.inflation = space.inflation(self._typical) if turn or len(self.peaks) else 1
            search, changes = self._core(self.price * self.inflation, beneath, has_line=True), 0
            for start in self._starts(space.bumps(*self._lengths)):
                if (changes or len(self.peaks)) and self._deadline.cuts_short():
                    break
                changes += search.offer(start[None])
                tick()
            for number in np.argsort(search.peaks()[:, HEIGHT]).tolist():
                changes += not self._deadline.cuts_short() and search.review(number)
            before = self.peaks
            self._adopt(search.peaks())
            is_same = len(before) == len(self.peaks) and np.all(
                np.abs(before - self.peaks)[:, CENTRE] < before[:, WIDTH] / 4
            )
            if (turn and is_same) or self._is_late():
                return

    def _starts(self, bumps: Bumps) -> Array:
        places, u = np.arange(len(self.data.u)), self.data.u
        left, middle, right = (
            np.interp(bumps.places + side * bumps.lengths, places, u) for side in (-0.5, 0, 0.5)
        )
        starts = np.tile(self._model[2], (len(middle), 1))
        starts[:, HEIGHT], starts[:, CENTRE], starts[:, WIDTH] = bumps.heights, middle, right - left
        return starts

    def _refit(self, *, has_line: bool) -> None:
        search = self._core(-math.inf, 0, has_line)
        for number in range(len(self.peaks)):
            if not self._deadline.cuts_short():
                search.review(number)
        self._adopt(search.peaks())

    def _adopt(self, peaks: Array) -> None:
        data, peaks = self.data, peaks[peaks[:, HEIGHT] > 0]
        self.peaks = peaks[np.argsort(peaks[:, CENTRE])]
        self.heights = total(data.u, self.peaks)
        rest = data.y - self.heights
        if self._degree == "auto":
            # Under a peak the error of its shape adds to the noise.
            trust = 1 / (1 + (_SHAPE_ERROR * self.heights) ** 2 / self.variances)
            self.baseline = smooth_curve(rest, self.variances, trust, self._typical)
        elif isinstance(self._degree, int):
            self.coefficients = polynomial(data.u, rest, 1 / self.variances, self._degree)
            self.baseline = chebval(2 * data.u - 1, self.coefficients)
        self._weigh(self.residual)

    def _weigh(self, residual: Array) -> None:
        data = self.data
        standard = residual * np.sqrt(data.weights)
        if data.count is not None:  # at first, the counts themselves stand for their means
            level = np.abs(self.baseline + self.heights if len(self.peaks) else data.y)
            own = data.count * np.maximum(level, data.count)
        elif data.is_even:
            own = np.full(len(standard), max(noise.even_variance(standard), data.least_variance))
        else:
            own = noise.variances(standard, self.heights, data.least_variance, self._typical)
        self.variances: Array = own / data.weights

    def appraisals(self) -> tuple[Array, Array]:
        """The covariance of each peak, and how much it lowers the weighted rss."""
        search = self._core(0, 0, has_line=self._degree is not None)
        found = [search.appraise(number) for number in range(len(self.peaks))]
        covariances = np.reshape([covariance for covariance, _ in found], (-1, 5, 5))
        return covariances * self.inflation, np.array([worth for _, worth in found])
