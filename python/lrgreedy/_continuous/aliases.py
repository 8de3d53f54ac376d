"""The choice among frequencies that uneven times can hardly tell apart.

Nightly samples make f and f + 1 a day fit alike. But few real signals are pure sinusoids, and only
the true frequency has harmonics that fit as well. So an alias is judged as a sinusoid and as a
short Fourier series, whichever the Bayesian information criterion prefers.
"""

from __future__ import annotations

import math

import numpy as np

from .._common.deadline import Deadline
from .._common.errors import ModelWarning, warn
from .family import Fit
from .periodogram import exact_gains
from .search import SETTLED, polished
from .tones import Tones

RIVAL = 6
"""In twice the log posterior: an alias with odds above 1 in 20."""
DISTINCT = 0.5
"""Cycles over the span, from which two frequencies are not the same peak."""

_JUDGED_TONES = 5  # the strongest, whose aliases are looked for
_ALIASES = 12  # of each: those of a day and of a year, on both sides
_HARMONICS = 3  # which hold nearly all of the energy of a sawtooth
_FAR_WORSE = 20  # in the score of the sinusoid alone, from which no harmonic makes up for it
_STEPS = 10  # for a start that is near its peak already


def with_likeliest_aliases(tones: Tones, fit: Fit, span: float, deadline: Deadline) -> Fit:
    """Gives each strong tone its best alias, and warns of the first that has a close rival."""
    if tones.is_damped or fit.rss <= tones.samples.rounding:
        return fit
    doubts = []
    for member in np.argsort(-fit.energies)[:_JUDGED_TONES]:
        if deadline.cuts_short():
            break
        (score, fit), *others = _ranked(tones, fit, member, deadline)
        own = fit.parameters[member, 0]
        doubts += [
            (own, rival.parameters[member, 0]) for other, rival in others if other < score + RIVAL
        ]
    if doubts:
        warn_of_alias(doubts[0][0] / span, doubts[0][1] / span)
    return polished(fit, deadline)


def _ranked(tones: Tones, fit: Fit, member: int, deadline: Deadline) -> list[tuple[float, Fit]]:
    """The fit, and those with an alias in place of the member, each after its score."""
    samples = tones.samples
    without = tones.fit(np.delete(fit.parameters, member, axis=0))
    fits = [fit]
    for start in tones.candidates(without, _ALIASES):
        parameters = np.insert(without.parameters, member, start, axis=0)
        rival = tones.fit(parameters).moved(
            SETTLED / samples.numbers, _STEPS, deadline, without.rss
        )
        # Another member may have taken the place that this one left.
        if np.abs(rival.parameters[:, 0] - fit.parameters[member, 0]).min() > DISTINCT:
            fits.append(rival)
    cycles = np.array([each.parameters[member, 0] for each in fits])
    alone, series = (
        np.maximum(
            without.rss - exact_gains(tones.u, without.residual, samples.weights, cycles, count),
            samples.rounding,
        )
        for count in (1, _HARMONICS)
    )
    # The charge rises as the spare numbers dwindle, since any series fits a few samples.
    unknowns = 2 * (_HARMONICS - 1)
    spare = samples.numbers - tones.unknowns(len(fit)) - unknowns
    price = unknowns * math.log(samples.count) * samples.numbers / spare if spare > 0 else math.inf
    credits = np.maximum(samples.numbers * np.log(alone / series) - price, 0)
    scores = np.array([samples.misfit(each.rss) + tones.charge(each.parameters) for each in fits])
    scores -= credits * (scores < scores.min() + _FAR_WORSE)
    return [(scores[place], fits[place]) for place in np.argsort(scores, kind="stable")]


def warn_of_alias(frequency: float, alias: float) -> None:
    message = (
        f"the frequency {alias:.8g} fits nearly as well as {frequency:.8g}, which the deviations "
        "leave out. A `band` can rule one of them out"
    )
    warn(ModelWarning(message))
