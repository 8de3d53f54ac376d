"""A pattern that repeats, by classical decomposition: its phases' medians about a moving mean.

It is added to the level, or multiplies it. Its period comes from the calendar, or from the
autocorrelation of the differences. Once the pieces are known, it is refitted about them.
"""

from __future__ import annotations

import datetime
import math
import numbers
from dataclasses import dataclass, replace

import numpy as np

from .._common.errors import ArgumentError
from .._common.types import Array
from .record import Record

_LOOKED_AT = 20_000  # samples, in which a period is sought
_CALENDAR = (1.0, 7.0, 365.25)  # days
_FEWEST_CYCLES = 4  # of the calendar's periods. One that the data suggest needs twice as many
_CLEAR = 5  # deviations of an autocorrelation, which the best of thousands of lags seldom reaches
_CLIPPED = 0.95  # the quantile at which steps are cut off, so that changes suggest no period
_OFF_LATTICE = 0.01  # of a step, within which times count as whole samples
_CALENDAR_SPREAD = 0.15  # of a step, within which months differ, and beyond which one is a gap
_WHOLE = 0.005  # of a period: the error of the mean month of two years
_ROUNDING = 1e-9  # of a period that is found from a duration
_MOST_FALL = 1e-12  # of a variance, beyond which a fit counts as exact
_FEW_JUMPS, _OF_JUMPS = 4, 0.8  # so few that hold this share of a pattern's steps are changes
_LONGEST_PULSE = 14  # samples in a period up to which any pattern counts, as a weekend does
_LEAST_GAIN = 0.1  # of the variance about the moving mean, below which a season hides no change


@dataclass(frozen=True)
class Season:
    period: float  # in samples
    phases: Array  # of the moments
    values: Array  # phases by channels: terms, or factors
    multiplies: Array  # for each channel

    def taken_off(self, y: Array, record: Record) -> Array:
        values = record.by_row(self.values[self.phases])
        return np.where(self.multiplies, y / np.where(self.multiplies, values, 1), y - values)

    def part_of(self, levels: Array, record: Record) -> Array:
        """What the season adds to these levels of the rows."""
        values = record.by_row(self.values[self.phases])
        return np.where(self.multiplies, levels * (values - 1), values)

    def refitted(self, levels: Array, record: Record) -> Season:
        """The season about the rows' levels, which unlike a moving mean do not smear a change."""
        values, phases = self.values.copy(), record.by_row(self.phases)
        counts = True if record.weights is None else record.weights > 0
        for channel in record.varying:
            is_used = counts & ~np.isnan(record.given[:, channel])
            y, level = record.given[is_used, channel], levels[is_used, channel]
            if not self.multiplies[channel]:
                values[:, channel] = _terms(y, level, phases[is_used], len(values))
            elif (factors := _factors(y, level, phases[is_used], len(values))) is not None:
                values[:, channel] = factors
        return replace(self, values=values)


def season_of(record: Record, period: object, may_seek: bool) -> Season | None:
    """The season with the caller's `period`. "auto" seeks one, if that is allowed."""
    is_auto = isinstance(period, str) and period == "auto"
    if period is None or (is_auto and not may_seek):
        return None
    if not is_auto:
        return _fitted(record, *_checked(record, period))[0]
    found = [_fitted(record, *each) for each in _likely_periods(record)]
    season, gain = max(found, key=lambda pair: pair[1], default=(None, 0))
    return season if gain > 0 else None


def _clock(record: Record, by_time: bool) -> Array:
    """The time of each moment in samples. Months are uneven, but count as one sample each."""
    if record.t is not None and (
        by_time or np.abs(record.t - np.round(record.t)).max() < _OFF_LATTICE
    ):
        return record.t
    return np.arange(record.moments)


def _checked(record: Record, period: object) -> tuple[float, bool]:
    """The period in samples, and whether it goes by the times."""
    is_duration = isinstance(period, datetime.timedelta | np.timedelta64)
    if is_duration:
        if record.times is None or record.times.are_numbers:
            raise ArgumentError("`period` is a duration, which needs dates or durations as t")
        days = np.timedelta64(period).astype("m8[us]") / np.timedelta64(1, "D")  # type: ignore[call-overload]
        samples = float(days) / (record.step * record.times.unit)
    elif isinstance(period, numbers.Real) and not isinstance(period, bool):
        samples = float(period)
    else:
        raise TypeError(f'period must be a number, a timedelta, "auto" or None; got {period!r}')
    most = (float(_clock(record, is_duration)[-1]) + 1) / 2
    if not 2 - _ROUNDING <= samples <= most:
        raise ArgumentError(
            f"`period` must be from 2 samples to half the series, {most:g}; got {samples:g} samples"
        )
    return samples, is_duration


def _likely_periods(record: Record) -> list[tuple[float, bool]]:
    found, y = [], record.series.y[:_LOOKED_AT]
    if record.times is not None and not record.times.are_numbers:
        periods = np.array(_CALENDAR) / (record.step * record.times.unit)
        found = [(each, True) for each in periods if 2 <= each <= record.moments / _FEWEST_CYCLES]
    longest = len(y) // (2 * _FEWEST_CYCLES)
    if longest < 2:
        return found
    grid = record.series.moment(np.arange(len(y)))
    if record.t is not None:
        grid = np.round(_clock(record, by_time=False)[grid]).astype(int)
    if grid[-1] > 2 * len(y):
        return found
    steps = np.zeros((grid[-1] + 1, y.shape[1]))
    steps[grid[1:]] = np.nan_to_num(np.diff(y, axis=0))
    bound = np.quantile(np.abs(steps), _CLIPPED, axis=0)
    length = 1 << (len(steps) + longest).bit_length()
    power = np.abs(np.fft.rfft(np.clip(steps, -bound, bound), length, axis=0)) ** 2
    covariances = np.fft.irfft(power, axis=0)[: longest + 1]
    correlations = (covariances[2:] / np.maximum(covariances[0], 1e-300)).max(axis=1)
    if correlations.max() * len(y) ** 0.5 > _CLEAR:
        best = int(np.argmax(correlations)) + 2
        divisors = [each for each in range(2, best + 1) if best % each == 0]
        found += [
            (float(each), False)
            for each in divisors
            if correlations[each - 2] > correlations.max() / 2
        ]
    return found


def _fitted(record: Record, period: float, by_time: bool) -> tuple[Season, float]:
    """The season, and how much it lowers the score of the samples about their moving mean."""
    bins, series, given = round(period), record.series, record.given
    phases = np.round(_clock(record, by_time) % period / period * bins).astype(int) % bins
    own = phases[series.moment(np.arange(len(series)))]
    values, multiplies, gain = np.zeros((bins, given.shape[1])), np.zeros(given.shape[1], bool), 0.0
    for channel, standard in zip(record.varying, series.y.T, strict=True):
        y = standard + record.center[channel] / record.unit[channel]
        is_given = ~np.isnan(y)
        y, at = y[is_given], own[is_given]
        level = _moving_mean(y, bins)
        pattern = _terms(y, level, at, bins)
        before, after = _spread(y - level), _spread(y - level - pattern[at])
        factors = _factors(y, level, at, bins)
        if factors is not None and (other := _spread(y - level * factors[at])) < after:
            multiplies[channel], pattern, after = True, factors, other
        values[:, channel] = pattern * (1 if multiplies[channel] else record.unit[channel])
        if after < (1 - _LEAST_GAIN) * before and not _is_made_of_changes(pattern):
            fall = math.log(before / max(after, _MOST_FALL * before))
            gain += max(len(y) * fall - bins * math.log(len(y)), 0)
    samples = _in_samples(period, record.t) if by_time else period
    return Season(samples, phases, values, multiplies), gain


def _in_samples(steps: float, t: Array | None) -> float:
    """A period of so many median steps. The median month is longer than the mean one."""
    gaps = np.ones(1) if t is None else np.diff(t)
    near = gaps[np.abs(gaps - 1) < _CALENDAR_SPREAD]
    if not len(near) or (near == 1).all():
        return steps
    samples = steps / float(near.mean())
    return float(round(samples)) if abs(samples - round(samples)) < _WHOLE * samples else samples


def _terms(y: Array, level: Array, phases: Array, bins: int) -> Array:
    """What each phase adds to the level. Their mean is 0."""
    terms = _medians(y - level, phases, bins)
    return np.asarray(terms - terms.mean())


def _factors(y: Array, level: Array, phases: Array, bins: int) -> Array | None:
    """By what each phase multiplies the level, if all are positive. Their mean is 1."""
    if y.min() < 0 or level.min() <= 0:
        return None
    factors = _medians(y / level, phases, bins, 1)
    return factors / factors.mean() if factors.min() > 0 else None


def _moving_mean(y: Array, length: int) -> Array:
    """The mean over one period around each sample, which is constant near the ends."""
    length, sums = min(length, len(y)), np.append(0, np.cumsum(y - y[0]))
    starts = np.clip(np.arange(len(y)) - length // 2, 0, len(y) - length)
    return np.asarray(y[0] + (sums[starts + length] - sums[starts]) / length)


def _medians(values: Array, phases: Array, bins: int, otherwise: float = 0) -> Array:
    order = np.argsort(phases, kind="stable")
    parts = np.split(values[order], np.searchsorted(phases[order], np.arange(1, bins)))
    return np.array([np.median(part) if len(part) else otherwise for part in parts])


def _spread(values: Array) -> float:
    """A variance that holidays and the changes themselves hardly raise."""
    return float(np.mean(np.abs(values))) ** 2


def _is_made_of_changes(pattern: Array) -> bool:
    squares = np.sort(np.diff(pattern, append=pattern[0]) ** 2)
    return len(pattern) > _LONGEST_PULSE and bool(
        squares[-_FEW_JUMPS:].sum() > _OF_JUMPS * squares.sum()
    )
