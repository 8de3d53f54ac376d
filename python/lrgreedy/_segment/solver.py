"""The public function."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.deadline import Deadline
from .._common.errors import ArgumentError
from .._common.types import Array
from .._common.waiting import reporting
from .choice import Wishes, best_fit
from .noise import outlier_bound, wild_samples
from .pieces import Pieces
from .record import Record, checked_record
from .report import reported
from .result import Segmentation
from .series import NO_CUTS

Shape: TypeAlias = Literal["auto", "level", "line", "bend"]
NoiseKind: TypeAlias = Literal["auto", "independent", "autocorrelated"]
SHAPES, NOISES = get_args(Shape), get_args(NoiseKind)


def segment(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    shape: Shape = "auto",
    noise: NoiseKind = "auto",
    outliers: bool = True,
    weights: ArrayLike | None = None,
    min_length: int | None = None,
    penalty: float | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Segmentation:
    """Find the change points of a series.

    With no argument but y, one score chooses their number, the shape of the pieces and the
    autocorrelation of the noise. So a trend or a drift is not taken for steps.

    Parameters
    ----------
    y : array_like, shape (n,) or (n, channels)
        NaN is a gap. Channels change together, and each counts in units of its own noise.
    k : int, optional
        The number of changes. Fewer may fit exactly. With `penalty` it is a cap.
    t : array_like, shape (n,), optional
        Numbers or dates, which may be uneven, unsorted or repeated. By default a pandas index of
        such, or else 0, 1, 2, ...
    shape : {"auto", "level", "line", "bend"}
        Flat pieces, lines that may jump, or lines that meet, at any t.
    noise : {"auto", "independent", "autocorrelated"}
        The last is AR(1), which includes a random walk.
    outliers : bool
        Set aside samples, alone or in pairs, that are over 4 deviations from those around them.
    weights : array_like, shape (n,), optional
        In proportion to 1 over the variance of each sample.
    min_length : int, optional
        The fewest samples in a piece. By default as many as it has parameters, and one more if the
        score chooses the number of changes.
    penalty : float, optional
        The price of a change, in units of the variance of the noise (of its innovations, if it is
        autocorrelated). For levels the score's own is about ``3 log(n)``.
    time_limit : float, optional
        Seconds after which the search settles for its best answer. The first fit is always
        finished.
    progress : bool
        Show the count of the fits that have been tried.

    Returns
    -------
    Segmentation

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> y = np.repeat([0.0, 4.0, 1.0], 50) + 0.3 * np.random.default_rng(0).standard_normal(150)
    >>> y[20] = 9
    >>> found = lrgreedy.segment(y)
    >>> found.changes, found.outliers, found.shape
    (array([ 50, 100]), array([20]), 'level')
    """
    wishes = Wishes(
        None if k is None else arguments.count("k", k),
        arguments.choice("shape", shape, SHAPES),
        arguments.choice("noise", noise, NOISES),
        None if min_length is None else arguments.count("min_length", min_length, 1),
        arguments.tolerance("penalty", penalty),
    )
    deadline = Deadline.after(time_limit)
    sets_aside = arguments.flag("outliers", outliers)
    record = checked_record(y, t, weights)
    whole = record.series
    _require_room(wishes, len(whole))
    wild = NO_CUTS
    if sets_aside:
        channels = zip(whole.y.T, record.noises, strict=True)
        bound = outlier_bound(whole.numbers)
        found = [wild_samples(values, whole.weights, each, bound) for values, each in channels]
        wild = np.unique(np.concatenate(found))
        if len(whole) - len(wild) < _needed(wishes):
            wild = NO_CUTS
    series, guess = (
        replace(whole.without(wild), deadline=deadline),
        np.mean([each.correlation for each in record.noises]),
    )
    with reporting("segment", progress, "fit"):
        fit = best_fit(series, wishes if len(series) > 2 else _of_two(wishes), float(guess))
    pieces = Pieces.of(series, fit, record.t, record.moments)
    deviation = math.sqrt(fit.rss / max(series.spare(fit.model, len(fit.cuts)), 1))
    if len(still := _still_wild(record, wild, pieces, deviation)) < len(wild):
        wild, series = still, whole.without(still)
        cuts = np.searchsorted(series.moment(np.arange(len(series))), pieces.starts)
        pieces = Pieces.of(
            series, fit._replace(cuts=cuts, backs=NO_CUTS, partition=None), record.t, record.moments
        )
    return reported(record, fit.model, pieces, whole.moment(wild), y, deadline.timed_out)


def _needed(wishes: Wishes) -> int:
    """Samples."""
    changes = 0 if wishes.penalty is not None else wishes.k or 0
    needed = (
        (changes + 1) * wishes.least(wishes.shape, False) if changes else wishes.min_length or 1
    )
    return max(needed, changes + 2) if wishes.shape == "bend" and changes else needed


def _require_room(wishes: Wishes, count: int) -> None:
    if (wishes.min_length or 1) > count:
        raise ArgumentError(
            f"`min_length` must be at most {count}, the number of samples, got {wishes.min_length}"
        )
    if _needed(wishes) > count:
        least = wishes.least(wishes.shape, False)
        most = max(count // least - 1 - (wishes.shape == "bend" and least == 1), 0)
        raise ArgumentError(
            f"`k` must be at most {most} for {count} samples in pieces of at least {least}, got "
            f"{wishes.k}"
        )


def _of_two(wishes: Wishes) -> Wishes:
    """So few samples have no bend."""
    return replace(wishes, shape="line") if wishes.shape == "bend" else wishes


def _still_wild(record: Record, wild: Array, pieces: Pieces, deviation: float) -> Array:
    """The tip of a peak stands out from its neighbours, but not from a fit with this noise."""
    series = record.series
    misses = np.abs(series.y[wild] - pieces.at(series.moment(wild), record.t))
    misses *= 1 if series.weights is None else np.sqrt(series.weights[wild, None])
    bound = outlier_bound(series.numbers) * max(deviation, math.sqrt(series.floor), 1e-9)
    return np.asarray(wild[(misses > bound).any(axis=1)])
