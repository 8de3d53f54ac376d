"""`segment`, and its steps: the season, the outliers, the search and the spread."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.deadline import Deadline
from .._common.errors import ArgumentError
from .._common.types import Array
from .._common.waiting import reporting
from .channels import fit_of_channels, with_cuts
from .choice import Request
from .noise import outlier_bound, wild_samples
from .pieces import Pieces
from .record import Record, checked_record
from .report import reported, with_season, with_spreads
from .result import Segmentation
from .season import Season, season_of
from .series import NO_CUTS, ScoredCuts, Series
from .spread import evened, spread_cuts

Shape: TypeAlias = Literal["auto", "level", "line", "bend"]
NoiseKind: TypeAlias = Literal["auto", "independent", "autocorrelated"]
SHAPES, NOISES = get_args(Shape), get_args(NoiseKind)
_USUAL_OUTLIERS = 0.005  # of the samples: a hundred times what Gaussian noise has
_LEAST_DEVIATION = 1e-9  # of standardised samples, below which a fit is exact
_BACKFITS = 3  # at most, since each is a whole search
_LUMPY_PIECE = 12  # samples: the least in a piece of lumpy noise, where a few lumps are no level


def segment(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    shape: Shape = "auto",
    noise: NoiseKind = "auto",
    outliers: bool = True,
    period: float | datetime.timedelta | np.timedelta64 | Literal["auto"] | None = "auto",
    spread: bool = False,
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
    period : number, duration, "auto" or None
        Of a season that all pieces share, in samples unless it is a duration. Without k or a
        penalty, "auto" tries a day, a week and a year of dates, and what the data suggest.
    spread : bool
        A change in the size of the noise is a change too. It needs a free count, and no bends.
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
    request = Request(
        None if k is None else arguments.count("k", k),
        arguments.choice("shape", shape, SHAPES),
        arguments.choice("noise", noise, NOISES),
        None if min_length is None else arguments.count("min_length", min_length, 1),
        arguments.tolerance("penalty", penalty),
    )
    deadline = Deadline.after(time_limit)
    sets_aside = arguments.flag("outliers", outliers)
    if arguments.flag("spread", spread) and (not request.is_free or request.shape == "bend"):
        raise ArgumentError("`spread` cannot be combined with `k`, `penalty` or bends")
    record = checked_record(y, t, weights)
    _require_room(request, len(record.series))
    season = season_of(record, period, request.is_free)
    once = partial(
        _segmented, y=y, request=request, deadline=deadline, sets_aside=sets_aside, by_spread=spread
    )

    def search(record: Record) -> Segmentation:
        result = once(record)
        even = _evened_if_doubtful(record, result) if request.is_free else None
        return result if even is None or deadline.cuts_short() else once(even)

    with reporting("segment", progress, "fit"):
        result = search(record) if season is None else _in_season(search, record, season, deadline)
    result = replace(result, timed_out=deadline.timed_out)
    return with_spreads(result, record) if spread else result


def _in_season(
    search: Callable[[Record], Segmentation], record: Record, season: Season, deadline: Deadline
) -> Segmentation:
    """Fits the pieces and the season in turn, which is called backfitting."""

    def pieces_in(season: Season) -> Segmentation:
        return search(
            checked_record(season.taken_off(record.given, record), record.times, record.weights)
        )

    result = pieces_in(season)
    for _ in range(_BACKFITS):
        if not len(result.changes) or deadline.cuts_short():
            break
        season = season.refitted(result.fitted.reshape(record.given.shape), record)
        before, result = result, pieces_in(season)
        if np.array_equal(before.changes, result.changes):
            break
    return with_season(result, record, season)


def _evened_if_doubtful(record: Record, result: Segmentation) -> Record | None:
    """The record with lower weights where the noise is loud, if that may have made changes."""
    is_doubtful = len(result.changes) > 1 or len(result.outliers) > _USUAL_OUTLIERS * record.moments
    if not is_doubtful or any(each.is_lumpy for each in record.noises):
        return None
    series = evened(record.series)
    return None if series is record.series else replace(record, series=series)


def _segmented(
    record: Record,
    y: object,
    request: Request,
    deadline: Deadline,
    *,
    sets_aside: bool,
    by_spread: bool,
) -> Segmentation:
    whole, wild, found = record.series, NO_CUTS, []
    if request.is_free and all(each.is_lumpy for each in record.noises):
        least = request.min_length or min(_LUMPY_PIECE, len(whole) // 4)
        # So weak a signal cannot tell a step from a slope, which would cost less.
        shape = "level" if request.shape == "auto" else request.shape
        request = replace(request, min_length=least, shape=shape)
    if sets_aside:
        channels = zip(whole.y.T, record.noises, strict=True)
        bound = outlier_bound(whole.numbers)
        found = [wild_samples(values, whole.weights, each, bound) for values, each in channels]
        wild = np.unique(np.concatenate(found))
        if len(whole) - len(wild) < _needed(request):
            wild = NO_CUTS
    series = replace(whole.without(wild), deadline=deadline)
    fit = fit_of_channels(series, record.noises, request if len(series) > 2 else _of_two(request))
    fit = _with_changes_of_spread(record, series, fit) if by_spread else fit
    pieces = Pieces.of(series, fit, record.t, record.moments)
    deviation = math.sqrt(fit.rss / max(series.spare(fit.model, len(fit.cuts)), 1))
    if len(still := _still_wild(record, wild, pieces, deviation)) < len(wild):
        wild, series = still, whole.without(still)
        cuts = np.searchsorted(series.moment(np.arange(len(series))), pieces.starts)
        pieces = Pieces.of(
            series,
            fit._replace(cuts=cuts, offsets=NO_CUTS, partition=None),
            record.t,
            record.moments,
        )
    result = reported(record, fit.model, pieces, whole.moment(wild), y)
    if whole.channels == 1 or not len(wild):
        return result
    is_wild = np.zeros((record.moments, record.given.shape[1]), bool)
    for channel, own in zip(record.varying, found, strict=True):
        is_wild[whole.moment(own), channel] = True
    return replace(result, _wild_in=record.by_row(is_wild)[result.outliers])


def _with_changes_of_spread(record: Record, series: Series, fit: ScoredCuts) -> ScoredCuts:
    moments = series.moment(np.arange(len(series)))
    errors = series.y - Pieces.of(series, fit, record.t, record.moments).at(moments, record.t)
    errors[1:] -= fit.model.correlation * errors[:-1]
    if record.weights is not None:
        errors *= np.sqrt(record.weights[record.rows(moments), None])
    cuts = [spread_cuts(np.abs(each)) for each in np.nan_to_num(errors).T]
    model = fit.model._replace(shape="line") if fit.model.shape == "bend" else fit.model
    return with_cuts(series, fit._replace(model=model), cuts)


def _needed(request: Request) -> int:
    """The fewest samples that leave room for the requested pieces."""
    changes = 0 if request.penalty is not None else request.k or 0
    needed = (
        (changes + 1) * request.least(request.shape, False) if changes else request.min_length or 1
    )
    return max(needed, changes + 2) if request.shape == "bend" and changes else needed


def _require_room(request: Request, count: int) -> None:
    if (request.min_length or 1) > count:
        raise ArgumentError(
            f"`min_length` must be at most {count}, the number of samples, got {request.min_length}"
        )
    if _needed(request) > count:
        least = request.least(request.shape, False)
        most = max(count // least - 1 - (request.shape == "bend" and least == 1), 0)
        raise ArgumentError(
            f"`k` must be at most {most} for {count} samples in pieces of at least {least}, got "
            f"{request.k}"
        )


def _of_two(request: Request) -> Request:
    """The request for one or two samples, which can have no bend."""
    return replace(request, shape="line") if request.shape == "bend" else request


def _still_wild(record: Record, wild: Array, pieces: Pieces, deviation: float) -> Array:
    """The outliers that miss the fit too. The tip of a peak only stands out from its neighbours."""
    series = record.series
    misses = np.abs(series.y[wild] - pieces.at(series.moment(wild), record.t))
    misses *= 1 if series.weights is None else np.sqrt(series.weights[wild, None])
    bound = outlier_bound(series.numbers) * max(
        deviation, math.sqrt(series.floor), _LEAST_DEVIATION
    )
    return np.asarray(wild[(misses > bound).any(axis=1)])
