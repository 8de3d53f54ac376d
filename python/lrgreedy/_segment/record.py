"""The caller's samples, checked and in the order of time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import unit_of
from .._common.readings import Readings, index_of
from .._common.times import Times
from .._common.types import Array
from .noise import Noise
from .series import Series

_ROUNDING_OF_SUMS = 2.0**-48  # the relative error that the core's running sums leave in a sample
_EVEN = 1e-6  # of a step, within which times count as evenly spaced
_CENTRED_ON = 999  # samples. Any typical value serves as the centre, which only saves digits
_FILL = 1e25  # times the usual size of a channel: a value beyond that is a mark, and no reading


@dataclass(frozen=True)
class Record:
    """A row is the caller's, a moment is a distinct time, and a sample is a moment with a value.

    The channels that vary are `center + unit * series.y`.
    """

    given: Array  # rows by channels
    weights: Array | None  # of the rows
    times: Times | None
    moment_of_row: Array | None  # None if they are the same
    first_rows: Array | None  # of the moments
    t: Array | None  # of the moments, in units of `step`. None if 0, 1, 2, ...
    step: float
    varying: Array
    center: Array
    unit: Array
    noises: list[Noise]  # of the channels that vary, in the units of the series
    series: Series

    def rows(self, moments: Array) -> Array:
        return moments if self.first_rows is None else np.asarray(self.first_rows[moments])

    def labels(self, moments: Array, offsets: Array | None = None) -> Array:
        if self.times is None:
            return moments.copy() if offsets is None else np.asarray(moments - offsets)
        return self.times.before(
            self.rows(moments), None if offsets is None else offsets * self.step
        )

    def rows_before(self, moments: Array) -> Array:
        """The number of rows before each of these moments."""
        if self.moment_of_row is None:
            return moments
        return np.searchsorted(np.sort(self.moment_of_row), moments)

    def by_row(self, of_moments: Array) -> Array:
        return of_moments if self.moment_of_row is None else of_moments[self.moment_of_row]

    @property
    def moments(self) -> int:
        return len(self.given if self.first_rows is None else self.first_rows)


def checked_record(y: Any, t: Any, weights: Any) -> Record:
    readings = Readings.checked(y, _index_as_times(y) if t is None else t, weights)
    if readings.y.dtype.kind == "c":
        raise TypeError("y must be real: pass its real and imaginary parts as two channels")
    given, times = readings.y.reshape(len(readings.y), -1), readings.times
    precision = readings.precision / 2 + _ROUNDING_OF_SUMS
    values, shares = given, readings.weights
    row_weights, moment_of_row, first_rows, since, step = shares, None, None, None, 1.0
    if times is not None:
        since = times.since_first()
        if (since[1:] <= since[:-1]).any():
            since, first_rows, moment_of_row = np.unique(since, True, True)
            values, shares = _merged(values, shares, moment_of_row)
        steps = np.diff(since)
        step = float(np.median(steps)) if len(steps) else 1.0
        is_even = np.abs(steps - step).max(initial=0) <= _EVEN * step
        since = None if is_even else since / step

    kept = None
    if shares is not None or not np.isfinite(values).all():
        is_kept = np.asarray(~np.isnan(values).all(axis=1) & (shares is None or shares > 0))
        kept = np.flatnonzero(is_kept)
        values = values[kept]
        shares = None if shares is None else shares[kept] / np.median(shares[kept])

    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if (np.maximum(high, -low) > _FILL).any():
        values = _without_fill_values(values)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    varying = np.flatnonzero(high > low) if (high > low).any() else np.flatnonzero(high == low)[:1]
    center, unit, noises = low.copy(), np.ones(len(low)), []
    standard = np.empty((len(values), len(varying)))
    for place, channel in enumerate(varying):
        size = unit_of(np.array([low[channel], high[channel]]))
        column = np.divide(values[:, channel], size, out=standard[:, place])
        middle = np.nanmedian(np.r_[column[:: len(column) // _CENTRED_ON + 1], low[channel] / size])
        column -= middle
        noise = Noise.of(column, shares, middle, precision)
        column /= noise.scale
        center[channel], unit[channel] = middle * size, noise.scale * size
        noises.append(noise.standardised())
    floor = float(np.mean([noise.floor for noise in noises]))
    own_times = since if kept is None else kept.astype(float) if since is None else since[kept]
    series = Series(standard, own_times, shares, floor, kept)
    return Record(
        given,
        row_weights,
        times,
        moment_of_row,
        first_rows,
        since,
        step,
        varying,
        center,
        unit,
        noises,
        series,
    )


def _without_fill_values(values: Array) -> Array:
    """A mark for no data, such as the lowest float, stays wild but comes within range."""
    with np.errstate(over="ignore", invalid="ignore"):
        usual = np.nanquantile(np.abs(values), 0.75, axis=0)
        bound = np.where(usual > 0, _FILL * usual, np.inf)
    return np.asarray(np.clip(values, -bound, bound))


def _index_as_times(y: Any) -> Times | None:
    """Numbers that do not rise are more likely the labels of rows than times."""
    times = index_of(y)
    if times and times.are_numbers and (is_late := times.labels[1:] <= times.labels[:-1]).any():
        raise ValueError(
            f"the index of y serves as t, but does not rise in row {np.argmax(is_late) + 1}. "
            "Pass it as t if it holds times, and else pass y.to_numpy()"
        )
    return times


def _merged(values: Array, weights: Array | None, moments: Array) -> tuple[Array, Array | None]:
    """The mean of the rows of each moment, and their weight."""
    shares = ~np.isnan(values) * (1.0 if weights is None else weights[:, None])
    totals, sums = np.zeros((2, moments.max() + 1, values.shape[1]))
    np.add.at(totals, moments, shares)
    np.add.at(sums, moments, shares * np.where(shares > 0, values, 0))
    means = np.divide(sums, totals, out=np.full(sums.shape, np.nan), where=totals > 0)
    return means, None if weights is None and totals.max() == 1 else totals.max(axis=1)
