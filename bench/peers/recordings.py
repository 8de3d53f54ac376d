"""Tones of variable stars, a tide and red noise, against Astropy's Lomb-Scargle and UTide."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import utide
from astropy.timeseries import LombScargle
from scipy.signal import lfilter

import lrgreedy
from bench.common import interleaved, print_table, seconds

FOLDER = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "tones")
BAND = (1, 4)  # cycles a day, within which RR Lyrae stars pulsate
HOURS_IN_A_YEAR = 8766


def ours(t, y, **options):
    return lrgreedy.fit_tones(y, 1, t=t, **options).parameters[0, 0]


def lomb_scargle(t, y):
    frequencies, power = LombScargle(t, y).autopower(
        minimum_frequency=BAND[0], maximum_frequency=BAND[1]
    )
    return frequencies[np.argmax(power)]


def stars(table):
    """`table` has the columns star, period_days, mjd and mag."""
    curves = [(each.mjd.to_numpy(), each.mag.to_numpy()) for _, each in table.groupby("star")]
    periods = table.groupby("star").period_days.first().to_numpy()
    methods = {
        "`fit_tones`, k = 1": ours,
        "with `band` and `harmonics=3`": partial(ours, band=BAND, harmonics=3),
        "Astropy's `LombScargle` on that band": lomb_scargle,
    }
    found = {}

    def run(name):
        found[name] = np.array([methods[name](*curve) for curve in curves])

    times = interleaved({name: partial(run, name) for name in methods}, 1)
    rows = [
        [name, np.sum(np.abs(found[name] * periods - 1) < 1e-3), seconds(spent / len(curves))]
        for name, spent in times.items()
    ]
    print_table([f"{len(curves)} stars", "right periods", "time for each"], rows)


def tide():
    hours, metres = pd.read_csv(FOLDER / "tide_can1998.csv").to_numpy().T
    dates = np.datetime64("1998") + hours.astype("m8[h]")
    calls = {
        "ours": partial(lrgreedy.fit_tones, metres, t=hours),
        "UTide": partial(utide.solve, dates, metres, lat=-25, conf_int="linear", verbose=False),
    }
    named = calls["UTide"]().aux.frq
    misses = HOURS_IN_A_YEAR * np.abs(calls["ours"]().parameters - named).min(axis=1)
    row = [len(misses), np.sum(misses < 1 / 3), *map(seconds, interleaved(calls, 3).values())]
    print_table(
        ["tones in a year of tides", "at a constituent of UTide's", "our time", "UTide's"], [row]
    )


def red_noise(draws=200):
    """Two tones at random places, each 10 to 30 times the local deviation of an amplitude."""
    rows = []
    for m in 400, 2000:
        right, covered = 0, []
        for seed in range(draws):
            random = np.random.default_rng([seed, m])
            f = np.array([random.uniform(0.02, 0.1), random.uniform(0.12, 0.45)])
            sizes = (
                random.uniform(10, 30, 2)
                * np.sqrt(2 / m)
                / np.abs(1 - 0.9 * np.exp(2j * np.pi * f))
            )
            y = np.cos(2 * np.pi * (np.outer(np.arange(m), f) + random.random(2))) @ sizes
            fit = lrgreedy.fit_tones(y + lfilter([1], [1, -0.9], random.standard_normal(2 * m))[m:])
            if len(fit.amplitudes) == 2:
                right += 1
                covered.append(np.abs(fit.parameters[:, 0] - f) <= 2 * fit.parameter_std[:, 0])
        rows.append([f"{m:,} samples", f"{right / draws:.0%}", f"{np.mean(covered):.0%}"])
    print_table(["two tones in AR(0.9) noise", "the count is right", "two deviations cover"], rows)


def main():
    warnings.simplefilter("ignore")
    if FOLDER.exists():
        stars(pd.read_csv(FOLDER / "stars_rrlyrae_20.csv"))
        tide()
    red_noise()
