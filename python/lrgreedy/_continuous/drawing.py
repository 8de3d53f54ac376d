"""The figure of an `AtomFit`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._common import arguments
from .._common.system import import_optional
from .._common.types import Array
from .periodogram import OVERSAMPLING, on_grid, sizes_of
from .spectrum import profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .result import AtomFit

_DRAWN_WIDTHS = 4  # on each side of a peak
_DRAWN_CYCLES = 2**18  # over the span, up to which a spectrum is drawn


def draw(fit: AtomFit, ax: Axes | None) -> Figure:
    order = np.argsort(fit._t)
    is_date = not isinstance(fit.origin, float | np.timedelta64)
    t = fit._as_given(fit._t[order]) if is_date else fit._t[order]
    above: Any = None if ax is None else arguments.axes("ax", ax)
    if ax is None:
        are_tones = fit._names[0] == "frequency"
        ratios = [2, 2, 1, 2][: 3 + are_tones]
        figure = import_optional("matplotlib.pyplot", "cli").figure(
            figsize=(7, sum(ratios)), layout="constrained"
        )
        above, middle, below, *spectrum = figure.subplots(len(ratios), height_ratios=ratios)
        for rows, term in _each_term(fit, fit._t[order], order):
            middle.plot(t[rows], term.real, linewidth=1)
        middle.set(ylabel="atoms")
        below.plot(t, fit.residual[order].real, ".", color="grey", markersize=3)
        below.set(ylabel="residual", xlabel="t")
        below.sharex(middle)
        if are_tones:
            _draw_spectrum(fit, *spectrum)
        if are_tones and fit.parameters.shape == (1, 1) and fit.parameters.all():
            _draw_folded(fit, above)
            return cast("Figure", figure)
        above.sharex(middle)
    above.plot(t, fit._y[order].real, ".", color="grey", markersize=3, label="data")
    above.plot(t, fit.fitted[order].real, "k", linewidth=1, label="fit")
    above.plot(t, fit.baseline[order].real, "k:", linewidth=1, label="baseline")
    above.legend(loc="upper right")
    return cast("Figure", above.figure)


def _each_term(fit: AtomFit, t: Array, order: Array) -> Iterator[tuple[slice, Array]]:
    """The values of each atom on some of the times t, which are the fit's in this order."""
    if fit._names[0] == "centre":
        for peak in fit._table():
            reach = _DRAWN_WIDTHS * peak[profile.WIDTH] * np.array([-1, 1])
            rows = slice(*np.searchsorted(t, peak[profile.CENTRE] + reach))
            yield rows, profile.total(t[rows], peak[None])
    else:
        terms = fit._tone_terms(t) if fit._terms is None else fit._terms[order].T
        yield from ((slice(None), term) for term in terms)


def _draw_spectrum(fit: AtomFit, axes: Axes) -> None:
    """The amplitude that a lone tone would have at each frequency, and those of the fit."""
    rows, span = np.flatnonzero(np.isfinite(fit._y)), float(np.ptp(fit._t))
    low, high = fit.band or (0, len(rows) / span / 2)
    steps = math.ceil(OVERSAMPLING * min(max(-low, high) * span, _DRAWN_CYCLES))
    u, values = (fit._t[rows] - fit._t.min()) / span, (fit._y - fit.baseline)[rows]
    sizes, length = sizes_of(on_grid(u, values, steps))
    frequencies = np.fft.fftfreq(length, span / steps)[: len(sizes)]
    shown = np.flatnonzero((frequencies >= low) & (frequencies <= high))
    shown = shown[np.argsort(frequencies[shown])]
    sides = 1 if fit._y.dtype.kind == "c" else 2
    axes.plot(frequencies[shown], sides * sizes[shown] / len(rows), color="grey", linewidth=0.5)
    axes.plot(fit.parameters[:, 0], np.abs(fit.amplitudes), "o", markersize=4)
    axes.set(xlabel="frequency", ylabel="amplitude")


def _draw_folded(fit: AtomFit, axes: Axes) -> None:
    period, phases = 1 / abs(fit.parameters[0, 0]), np.linspace(0, 1, 200)
    (term,) = fit._tone_terms(phases * period)
    axes.plot(fit._t / period % 1, fit._y.real, ".", color="grey", markersize=3)
    axes.plot(phases, (term + fit.baseline[0]).real, "k", linewidth=1)
    axes.set(xlabel=f"phase, at the period {period:.8g}")
