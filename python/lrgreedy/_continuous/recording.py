"""`fit_tones`: its arguments, and the way from a fit to the caller's units."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.deadline import Deadline
from .._common.readings import Readings
from .._common.times import Times, days_since
from .._common.types import Array
from .._common.waiting import reporting
from . import aliases
from . import harmonics as series
from .family import Fit
from .noise_choice import search_in_noise
from .report import (
    in_order,
    on_an_axis,
    result_of,
    variance_of,
    warn_of_doubts,
    warn_of_outliers,
)
from .result import AtomFit
from .samples import Axis, checked_range, samples_of
from .tones import Tones

_MOST_GROWTH = 30  # in the exponent of a damping, over which an amplitude is carried back to t = 0


def fit_tones(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    damped: bool = False,
    band: tuple[float, float] | None = None,
    harmonics: int = 1,
    noise: Literal["independent", "auto", "autocorrelated"] | None = None,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> AtomFit:
    """Fit a sum of sinusoids of any frequencies, with no starting values.

    A tone is ``a exp((2 pi i f - d) t)``. A real y is the real part of their sum, plus a constant.

    Parameters
    ----------
    y : array_like, shape (m,)
        Real or complex. NaN is a gap.
    k : int, optional
        The number of tones. By default it is chosen from the data. Exact data, or a `time_limit`,
        may give fewer.
    t : array_like, shape (m,), optional
        Numbers, dates or durations, in any order and spacing. The last two count in days. By
        default 0, 1, 2, ..., whatever the index of y.
    damped : bool
        Fit each tone's d too. Otherwise it is 0.
    band : (low, high), optional
        The frequencies to search. By default times on or near a lattice are searched up to its
        Nyquist frequency, and others up to at least 20,000 cycles over their span.
    harmonics : int
        Each tone has so many, and counts as one. More than 1 rules out `damped` and other noise.
    noise : {"independent", "auto", "autocorrelated"}, optional
        With the last, each tone is judged against the noise near its frequency, which also gives
        its deviations. "auto" does so if evenly spaced samples clearly need it. By default it is
        "auto" without k, and "independent" with it.
    weights : array_like, shape (m,), optional
        Weights of the squared errors, such as inverse variances.
    time_limit : float, optional
        Seconds after which the search settles for its best answer.
    progress : bool
        Show the count of the fits that have been tried.

    Returns
    -------
    AtomFit
        Its parameters are f, in cycles for each unit of t, and then any d.

    Warns
    -----
    RuntimeWarning
        If atoms merge, a parameter is on a bound, an alias fits nearly as well, or a few wild
        values make up the misfit. The deviations then mean little.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> t = np.arange(50)
    >>> lrgreedy.fit_tones(np.cos(0.2 * np.pi * t) + np.sin(0.22 * np.pi * t)).parameters.round(6)
    array([[0.1 ],
           [0.11]])
    """
    deadline, damped = Deadline.after(time_limit), arguments.flag("damped", damped)
    k, orders = (
        None if k is None else arguments.count("k", k),
        arguments.count("harmonics", harmonics),
    )
    usual = "auto" if k is None else "independent"
    kind = arguments.choice("noise", noise or usual, ("independent", "auto", "autocorrelated"))
    if orders == 0:
        raise ValueError("harmonics must be at least 1, which is the tone itself")
    if orders > 1 and (damped or noise not in {None, "independent"}):
        raise ValueError("harmonics above 1 need undamped tones and independent noise")
    given = on_an_axis(y, t, weights)
    readings = _without_idle_ends(given)
    axis = Axis.of(readings)
    is_real = readings.y.dtype.kind != "c"
    samples = samples_of(readings, np.ones((len(readings.y), int(is_real))))
    limits = None if band is None else checked_range("band", band, 0 if is_real else -math.inf)
    tones = Tones(samples, axis, damped, limits, orders)
    with reporting("search", progress, "fit"):
        if orders > 1:
            result = _of_series(tones, axis, k, deadline)
        else:
            result = _of_sinusoids(tones, axis, k, kind, deadline)
    result = replace(result, band=(tones.band[0] / axis.span, tones.band[1] / axis.span))
    return result if readings is given else _on_all_rows(result, given)


def _without_idle_ends(readings: Readings) -> Readings:
    """Rows without a weight must not stretch the span, which is the unit of the search."""
    weights, times = readings.weights, readings.times
    counts = ~np.isnan(readings.y) & (True if weights is None else weights > 0)
    if counts.all():
        return readings
    times = times or Times(np.arange(len(counts)))
    kept = (times.labels >= times.labels[counts].min()) & (
        times.labels <= times.labels[counts].max()
    )
    if kept.all():
        return readings
    times, weights = (
        replace(times, labels=times.labels[kept]),
        None if weights is None else weights[kept],
    )
    return replace(readings, y=readings.y[kept], times=times, weights=weights)


def _on_all_rows(result: AtomFit, readings: Readings) -> AtomFit:
    rows = np.arange(len(readings.y))
    labels = rows if readings.times is None else readings.times.labels
    with np.errstate(over="ignore", invalid="ignore"):  # a damped tone grows backwards
        fitted = result.predict(labels)
    y, t = readings.y.astype(result._y.dtype), days_since(labels, result.origin)
    since = result._t.min() if result.origin else 0.0
    return replace(
        result,
        fitted=fitted,
        baseline=np.full(len(y), result.baseline[0]),
        _y=y,
        _t=t,
        _since=float(since),
    )


def _of_sinusoids(
    tones: Tones, axis: Axis, k: int | None, noise: str, deadline: Deadline
) -> AtomFit:
    samples = tones.samples
    fit, background = search_in_noise(tones, k, noise, deadline)
    if not tones.is_filled:
        fit = aliases.with_likeliest_aliases(tones, fit, axis.span, deadline)
    if tones.is_periodic and samples.is_complex and np.isinf(tones.high[0]):
        parameters = fit.parameters.copy()
        parameters[:, 0] = (parameters[:, 0] + tones.limit) % (2 * tones.limit) - tones.limit
        fit = tones.fit(parameters)
    fit, names = in_order(fit), ("frequency", "damping")[: len(tones.low)]
    warn_of_doubts(fit, names)
    warn_of_outliers(samples, fit.residual)
    result = _at_origin(result_of(fit, names, axis, 1 / axis.span, deadline), fit, axis)
    factors = np.ones(len(fit))
    if background is not None:
        white = max(variance_of(fit) * (1 + samples.is_complex), 1e-300)
        factors = np.sqrt(background.at(fit.parameters[:, 0]) / white)
    return replace(
        result,
        parameter_std=result.parameter_std * factors[:, None],
        amplitude_std=result.amplitude_std * factors,
        harmonic_amplitudes=result.amplitudes[:, None],
    )


def _at_origin(result: AtomFit, fit: Fit, axis: Axis) -> AtomFit:
    """The fit's amplitudes are those at the first sample, and the caller's at t = 0."""
    lead, rates = axis.first / axis.span, fit.parameters[:, 1:].sum(axis=1)
    if np.abs(lead * rates).max(initial=0) > _MOST_GROWTH:
        return replace(result, origin=axis.label_of(axis.first))
    growth, std = np.exp(lead * rates), result.amplitude_std
    if fit.parameters.shape[1] > 1 and lead:
        mixes = np.kron(np.diag(lead * np.abs(fit.amplitudes)), [0, 1])
        mixes = np.hstack([mixes, np.eye(len(fit))])
        variances = np.sum(mixes @ fit.covariance() * mixes, axis=1) * variance_of(fit)
        std = fit.family.samples.unit * np.sqrt(np.abs(variances))
    turn = np.exp(-2j * np.pi * result.parameters[:, 0] * axis.first)
    return replace(result, amplitudes=result.amplitudes * growth * turn, amplitude_std=std * growth)


def _of_series(tones: Tones, axis: Axis, k: int | None, deadline: Deadline) -> AtomFit:
    (fit, rivals), samples = series.search(tones, k, deadline), tones.samples
    for rival in rivals:
        ways = np.abs(fit.cycles - rival.cycles[-1])
        if rival.score() < fit.score() + aliases.RIVAL and ways.min() > aliases.DISTINCT:
            lost = np.argmax(np.abs(fit.cycles[:, None] - rival.cycles).min(axis=1))
            aliases.warn_of_alias(fit.cycles[lost] / axis.span, rival.cycles[-1] / axis.span)
            break
    series.warn_of_shared_harmonics(fit)
    warn_of_outliers(samples, samples.y - fit.model)
    frequencies, (of_cycles, of_sizes) = fit.cycles[:, None] / axis.span, fit.deviations()
    turns = np.exp(-2j * np.pi * frequencies * np.arange(1, tones.harmonics + 1) * axis.first)
    amplitudes: Array = samples.unit * fit.amplitudes * turns
    size = samples.unit * math.sqrt(samples.weight_unit)
    return AtomFit(
        frequencies,
        of_cycles[:, None] / axis.span,
        amplitudes[:, 0],
        samples.unit * of_sizes,
        samples.baseline + samples.unit * fit.model,
        samples.baseline + samples.unit * fit.level,
        size * (size * fit.rss),
        size * math.sqrt(fit.variance * (1 + samples.is_complex)),
        axis.label_of(0),
        ("frequency",),
        axis.t,
        samples.given,
        None,
        deadline.timed_out,
        harmonic_amplitudes=amplitudes,
    )
