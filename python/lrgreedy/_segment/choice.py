"""The choice of the shape, the noise and the number of changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeVar

import numpy as np

from .._common import plan
from .._common.types import Array
from .joined import Bends, joined, lines_meet
from .jumps import Jumps
from .series import Model, ScoredCuts, Series

T = TypeVar("T")

# Of the noise. They crowd towards 1, and the last stands for a random walk.
_CORRELATIONS = (0.0, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999)
_FAINT_CORRELATION = 0.07  # a guess below which is within its own error of 0
_NEAR_SHARE = 0.15  # of 1 - phi: a correlation so near the guess need not be tried beside it

# The floor of a smooth curve's deviation, tuned on the marked series of the benchmarks.
_RISE_SHARE = 0.05  # of its rise and fall
_BOW_SHARE = 0.15  # of its departure from a straight line
_LONG_PIECE = 20  # samples, from which a piece is no splinter


@dataclass(frozen=True)
class Request:
    """The caller's arguments that bear on the model."""

    k: int | None
    shape: str
    noise: str
    min_length: int | None
    penalty: float | None

    @property
    def is_free(self) -> bool:
        """Whether the score chooses the number of changes."""
        return self.k is None and self.penalty is None

    def least(self, shape: str, is_free: bool) -> int:
        """The least length of a piece. If the count is chosen, it must leave a residual."""
        if self.min_length:
            return self.min_length
        if is_free:
            return 2 if shape == "level" else 3
        return 2 if shape == "line" else 1

    def correlations(self) -> list[float]:
        if self.noise == "independent":
            return [0.0]
        return [phi for phi in _CORRELATIONS if phi > 0 or self.noise == "auto"]


def best_fit(series: Series, request: Request, correlation: float) -> ScoredCuts:
    """The fit that was requested. `correlation` is a guess at that of the noise."""
    k, shape = request.k, request.shape
    if k is not None and request.penalty is None:
        if shape == "bend":
            return Bends(series, request.least(shape, False), request.correlations()).of_size(k)
        if shape != "auto" and request.noise == "independent":
            return _of_size(series, Model(shape, 0.0, request.least(shape, False)), k)
    free = _free_fit(series, request, correlation)
    if k is None and request.penalty is None:
        return free
    model = free.model._replace(min_length=request.least(free.model.shape, False))
    if request.penalty is not None:
        price = request.penalty * series.variance(free)
        if model.shape == "bend":
            fit = Bends(series, model.min_length, [model.correlation]).likeliest(free.cuts, price)
        else:
            fit = Jumps(series, model).at_price(price)
        if k is None or len(fit.cuts) <= k:
            return fit
    assert k is not None
    if shape == "auto" and series.spare(model, k) < 0:
        model = Model("level", model.correlation, request.least("level", False))
    return _of_size(series, model, k)


def _of_size(series: Series, model: Model, k: int) -> ScoredCuts:
    if model.shape == "bend":
        return Bends(series, model.min_length, [model.correlation]).of_size(k)
    search = Jumps(series, model)
    fit = search.of_size(k)
    is_plain = model == Model("level", 0, 1) and series.channels == 1
    if not (is_plain and len(fit.cuts) == k and len(series) <= plan.EXACT_STEPS):
        return fit
    return search.scored(joined(series, 1, k, fit.cuts, negligible=series.exact).cuts)


def _free_fit(series: Series, request: Request, guess: float) -> ScoredCuts:
    shapes = {"auto": ["level", "line"], "bend": ["line"]}.get(request.shape, [request.shape])

    def best_of_shapes() -> ScoredCuts:
        fits = (_of_shape(series, request, shape, guess) for shape in _in_time(shapes, series))
        return min(fits, key=_score)

    best = best_of_shapes()
    floor = _curve_floor(series, best) if request.shape == "auto" else 0
    if floor and not series.deadline.cuts_short():
        series = replace(series, floor=series.floor + floor)
        best = best_of_shapes()
    if request.shape == "bend" or (
        request.shape == "auto"
        and best.model.shape == "line"
        and len(best.cuts)
        and lines_meet(series, best, plain_lines(series, best))
        and not series.deadline.cuts_short()
    ):
        correlations = request.correlations()
        if series.y.size > plan.SHORT_SERIES:
            correlations = [best.model.correlation]
        bends = Bends(series, request.least("bend", True), correlations).likeliest(best.cuts)
        return bends if request.shape == "bend" else min(best, bends, key=_score)
    return best


def _in_time(choices: Sequence[T], series: Series) -> Iterator[T]:
    """The first choice, and the others while there is time."""
    yield choices[0]
    yield from takewhile(lambda _: not series.deadline.cuts_short(), choices[1:])


def _score(fit: ScoredCuts) -> float:
    return fit.score


def _of_shape(series: Series, request: Request, shape: str, guess: float) -> ScoredCuts:
    """A short series tries each correlation. A long one climbs from the guess."""
    grid, least = request.correlations(), request.least(shape, True)
    if series.y.size <= plan.SHORT_SERIES:
        return min(
            (Jumps(series, Model(shape, phi, least)).likeliest() for phi in _in_time(grid, series)),
            key=_score,
        )
    digits = 3 if guess > _CORRELATIONS[-2] else 2
    guess = round(min(guess, grid[-1]), digits) if guess > _FAINT_CORRELATION else grid[0]
    grid = sorted({guess, *(phi for phi in grid if abs(phi - guess) > _NEAR_SHARE * (1 - guess))})
    place = grid.index(guess)
    best, waiting = Jumps(series, Model(shape, guess, least)).likeliest(), [place - 1, place + 1]
    while waiting and not series.deadline.cuts_short():
        if 0 <= (near := waiting.pop()) < len(grid):
            search = Jumps(series, Model(shape, grid[near], least))
            if (fit := search.likeliest(best.cuts)).score < best.score:
                best = min(fit, search.likeliest(), key=_score)
                place, waiting = near, [2 * near - place]
    return best


def plain_lines(series: Series, fit: ScoredCuts) -> Array:
    """The lines of plain least squares, which follow a drift better than the model's own."""
    if fit.partition is not None and not fit.model.correlation:
        return fit.partition.lines(fit.cuts)
    return Jumps(series, fit.model._replace(correlation=0.0)).core.lines(fit.cuts)


def _curve_floor(series: Series, fit: ScoredCuts) -> float:
    """A variance that keeps a smooth curve from being cut into splinters.

    It is a share of the rise and fall of the lines without their jumps, and at most a larger share
    of their departure from a straight line. So neither a huge step nor a steep trend hides a small
    step. Long pieces in independent noise need none.
    """
    are_long = len(series) >= _LONG_PIECE * (len(fit.cuts) + 1)
    if fit.model.shape == "level" or not len(fit.cuts) or (are_long and not fit.model.correlation):
        return 0
    t = series.time(np.arange(len(series)))
    lengths = np.diff(np.r_[0, fit.cuts, len(t)])
    slopes = np.repeat(plain_lines(series, fit)[..., 2], lengths, axis=0)
    curve = np.cumsum(slopes * np.diff(t, prepend=t[0])[:, None], axis=0)
    t = t - t.mean()
    bow = curve - np.outer(t, t @ curve / (t @ t))
    return float(
        np.minimum(_RISE_SHARE * curve.std(axis=0), _BOW_SHARE * bow.std(axis=0)).mean() ** 2
    )
