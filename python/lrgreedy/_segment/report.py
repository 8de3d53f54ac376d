"""From the pieces of a standardised series to the caller's rows, times and units."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._common.types import Array
from .pieces import Pieces
from .record import Record
from .result import Segmentation
from .season import Season
from .series import Model

_ROWS = 2**14  # whose errors stay in the cache


def reported(record: Record, model: Model, pieces: Pieces, wild: Array, y: Any) -> Segmentation:
    given, count, varying = record.given, record.moments, record.varying
    lines = np.zeros((len(pieces.lines), given.shape[1], 3))
    lines[:, varying] = pieces.lines
    lines[..., 1:] *= record.unit[:, None]
    lines[..., 1] += record.center
    pieces = replace(pieces, lines=lines)
    fitted = record.by_row(pieces.everywhere(record.t, count))
    is_wild = np.zeros(count, bool)
    is_wild[wild] = True
    is_wild = record.by_row(is_wild)
    rss, deviations = _misfit(record, fitted, is_wild, model.parameters_with(len(pieces.starts)))

    firsts, is_flat = np.r_[0, pieces.starts], np.ndim(y) == 1
    lasts = np.maximum(np.r_[pieces.starts, count] - 1, firsts)
    names = [getattr(y, "name", None) or "y"] if is_flat else range(given.shape[1])
    return Segmentation(
        changes=record.rows(pieces.starts),
        times=record.labels(pieces.starts, pieces.offsets),
        intervals=record.labels(pieces.intervals),
        fitted=fitted[:, 0] if is_flat else fitted,
        outliers=np.flatnonzero(is_wild),
        shape=model.shape,
        autocorrelation=model.correlation,
        noise_std=float(deviations[0]) if is_flat else deviations,
        rss=float(rss[0]) if is_flat else rss,
        _y=given,
        _t=None if record.times is None else record.times.labels,
        _names=tuple(map(str, getattr(y, "columns", names))),
        _spans=record.labels(np.column_stack([firsts, lasts])),
        _lengths=np.diff(record.rows_before(np.r_[firsts, count])),
        _levels=pieces.at(firsts, record.t, np.arange(len(firsts))),
        _slopes=lines[..., 2] / (record.step * (record.times.unit if record.times else 1)),
    )


def _misfit(record: Record, fitted: Array, is_wild: Array, used: int) -> tuple[Array, Array]:
    """The rss and the deviation of each channel, whose fit has `used` so many parameters."""
    sums, counts = np.zeros((2, fitted.shape[1]))
    for first in range(0, len(fitted), _ROWS):
        rows = slice(first, first + _ROWS)
        errors = record.given[rows] - fitted[rows]
        errors[is_wild[rows]] = np.nan
        if record.weights is not None:
            errors[record.weights[rows] == 0] = np.nan
            errors *= np.sqrt(record.weights[rows, None])
        errors /= record.unit
        if (is_gap := np.isnan(errors)).any():
            errors[is_gap] = 0
            counts -= is_gap.sum(axis=0)
        sums += np.einsum("ij,ij->j", errors, errors)
    deviations = record.unit * np.sqrt(sums / np.maximum(len(fitted) + counts - used, 1))
    with np.errstate(over="ignore"):  # the square of a deviation may exceed the floats
        return record.unit * (record.unit * sums), deviations


def with_season(result: Segmentation, record: Record, season: Season) -> Segmentation:
    """Puts the season back into a result that was found without it."""
    levels = result.fitted.reshape(record.given.shape)
    part = season.part_of(levels, record)
    is_wild = np.isin(np.arange(len(part)), result.outliers)
    used = Model(result.shape, 0, 1).parameters_with(len(result.changes)) + len(season.values) - 1
    rss, deviations = _misfit(record, levels + part, is_wild, used)
    is_flat, part = result.fitted.ndim == 1, part.reshape(result.fitted.shape)
    return replace(
        result,
        fitted=result.fitted + part,
        rss=float(rss[0]) if is_flat else rss,
        noise_std=float(deviations[0]) if is_flat else deviations,
        period=season.period,
        season=part,
        _y=record.given,
    )


def with_spreads(result: Segmentation, record: Record) -> Segmentation:
    """Adds the deviation of the noise in each piece to the result."""
    squares = (record.given - result.fitted.reshape(record.given.shape)) ** 2
    weights = np.ones(len(squares)) if record.weights is None else record.weights.copy()
    weights[result.outliers] = 0
    is_used = ~np.isnan(squares) & (weights[:, None] > 0)
    order = np.argsort(record.by_row(np.arange(record.moments)), kind="stable")
    ends = np.r_[0, np.cumsum(result._lengths)]
    sums, counts = (
        np.diff(np.vstack([0 * each[:1], np.cumsum(each[order], axis=0)])[ends], axis=0)
        for each in (np.where(is_used, squares * weights[:, None], 0), is_used)
    )
    spare = np.maximum(counts - Model(result.shape, 0, 1).parameters, 1)
    return replace(result, _spreads=np.sqrt(np.abs(sums) / spare))
