"""What `segment` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import arguments
from .._common.immutable import Immutable
from .._common.names import distinct
from .._common.system import import_optional
from .._common.types import Array
from .series import Model

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_PANELS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Immutable):
    """The answer of `segment`. Its arrays are read-only.

    Attributes
    ----------
    changes : ndarray, shape (k,)
        The position in y of each new piece's first sample, in the order of time.
    times : ndarray, shape (k,)
        The same in t. For bends, where the lines meet, which may be between two samples.
    intervals : ndarray, shape (k, 2)
        For each change, the first and the last t of a 95% interval, given the other changes.
    fitted : ndarray, shaped like y
        The pieces with any season, in the gaps too.
    outliers : ndarray
        The positions of the samples that were set aside.
    shape : {"level", "line", "bend"}
    autocorrelation : float
        Of the noise, across the median step of t. It is chosen from a coarse grid.
    noise_std : float, or ndarray of shape (channels,)
        The deviation from the pieces of a sample of weight 1.
    rss : float, or ndarray of shape (channels,)
        The sum of the squared errors without the outliers, weighted if there are weights.
    timed_out : bool
        Whether `time_limit` ended the search.
    period : float or None
        Of the season, in samples, if there is one.
    season : ndarray shaped like y, or None
        Its part of `fitted`.
    """

    changes: Array
    times: Array
    intervals: Array
    fitted: Array
    outliers: Array
    shape: str
    autocorrelation: float
    noise_std: float | Array
    _y: Array  # samples by channels
    _t: Array | None
    _names: tuple[str, ...]
    _spans: Array  # these have a row for each piece
    _lengths: Array
    _levels: Array
    _slopes: Array
    rss: float | Array = math.nan
    timed_out: bool = False
    period: float | None = None
    season: Array | None = None
    _spreads: Array | None = None  # pieces by channels
    _wild_in: Array | None = None  # outliers by channels

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state if "rss" in state else state | {"rss": _stored_rss(state)})

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each piece.

        It has the first and the last t, the number of samples and the level. For lines that is the
        level at the start, and the slope is for each unit of t, or each day if t holds dates.
        With `spread`, it has each piece's ``noise_std`` too.
        Channels of one name are told apart as pandas does, by ".1", ".2", ...
        """
        columns = {"start": self._spans[:, 0], "end": self._spans[:, 1], "samples": self._lengths}
        for channel, name in enumerate(distinct(self._names)):
            prefix = f"{name}_" * (len(self._names) > 1)
            columns[f"{prefix}level"] = self._levels[:, channel]
            if self.shape != "level":
                columns[f"{prefix}slope"] = self._slopes[:, channel]
            if self._spreads is not None:
                columns[f"{prefix}noise_std"] = self._spreads[:, channel]
        return import_optional("pandas", "cli").DataFrame(columns)

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> Figure:
        """Draw the channels with their pieces, intervals and outliers, and return the figure.

        `ax` is Matplotlib axes for all channels, or a list with axes for each. By default a new
        figure has a panel for each of the first 8.
        """
        if ax is None:
            return self._draw(import_optional("matplotlib.pyplot", "cli").figure())
        panels = np.ravel(np.array(ax, object))
        for each in panels:
            arguments.axes("ax", each)
        if len(panels) not in {1, len(self._names)}:
            raise ValueError(f"ax has {len(panels)} axes, for {len(self._names)} channels")
        return self._draw_on(np.broadcast_to(panels, len(self._names)))

    def _draw(self, figure: Any) -> Figure:
        count = min(len(self._names), _MOST_PANELS)
        figure.set(layout_engine="constrained", size_inches=(8, 1.5 + 1.7 * count))
        return self._draw_on(figure.subplots(count, sharex=True, squeeze=False)[:, 0])

    def _draw_on(self, panels: Array) -> Figure:
        t = np.arange(len(self._y)) if self._t is None else self._t
        order, fitted = np.argsort(t, kind="stable"), self.fitted.reshape(self._y.shape)
        ends = np.cumsum(self._lengths)[:-1] if self.shape != "bend" else np.zeros(0, int)
        broken = np.insert(t[order], ends, t[order][ends])
        season = (
            np.zeros(fitted.shape) if self.season is None else self.season.reshape(fitted.shape)
        )
        for channel, (axes, name) in enumerate(zip(panels, self._names, strict=False)):
            y, x = self._y[:, channel], (fitted - season)[:, channel]
            wild = (
                self.outliers if self._wild_in is None else self.outliers[self._wild_in[:, channel]]
            )
            if self.season is not None:
                axes.plot(t[order], fitted[order, channel], color="tab:green", linewidth=0.5)
            axes.plot(t, y, ".", color="grey", markersize=3)
            axes.plot(t[wild], y[wild], "x", color="tab:red")
            axes.plot(broken, np.insert(x[order], ends, np.nan), color="tab:blue")
            across = axes.get_xaxis_transform()
            axes.vlines(self.times, 0, 1, "tab:orange", transform=across, linewidth=1)
            for low, high in self.intervals[:200]:
                axes.axvspan(low, high, color="tab:orange", alpha=0.2, linewidth=0)
            axes.set_ylabel(name, parse_math=False)
        figure: Figure = panels[0].figure
        return figure

    def __repr__(self) -> str:
        changes = np.array2string(self.changes, threshold=8, max_line_width=999)
        return (
            f"Segmentation({len(self.changes)} changes at {changes}, shape={self.shape!r}, "
            f"{len(self.outliers)} outliers, autocorrelation={self.autocorrelation:g})"
        )


def _stored_rss(state: dict[str, Any]) -> float | Array:
    """For a result of version 0.1.0, from its deviation and the degrees of freedom behind that."""
    used = Model(state["shape"], 0, 1).parameters_with(len(state["changes"]))
    counts = np.sum(~np.isnan(np.delete(state["_y"], state["outliers"], axis=0)), axis=0)
    rss: Array = np.square(state["noise_std"]) * np.maximum(counts - used, 1)
    return rss if np.ndim(state["noise_std"]) else float(rss[0])
