"""Tones and peaks off the grid, against ESPRIT and lmfit."""

import time
import warnings
from functools import partial

import numpy as np
from scipy import linalg, signal

import lrgreedy
from bench.common import interleaved, print_table, seconds


def tones(seed, decibels, m=128):
    """Five complex tones, two of them 0.7 bins apart, with the Cramer-Rao deviations of f."""
    random, t = np.random.default_rng(seed), np.arange(m)
    f = np.arange(-0.4, 0.4, 0.2) + random.uniform(0, 0.15, 4)
    f = np.sort(np.r_[f, f[1] + 0.7 / m])
    waves = np.exp(2j * np.pi * np.outer(t, f))
    a = random.uniform(0.7, 1.3, 5) * np.exp(2j * np.pi * random.random(5))
    noise = 10 ** (-decibels / 20) / np.sqrt(2)
    J = np.hstack([2j * np.pi * t[:, None] * waves * a, waves, 1j * waves])
    bound = noise * np.sqrt(np.linalg.inv((J.conj().T @ J).real).diagonal()[:5])
    return waves @ a + noise * ([1, 1j] @ random.standard_normal((2, m))), f, bound


def esprit(y, k):
    """Forwards and backwards, with windows of a third of the record."""
    rows = len(y) // 3
    both = [linalg.hankel(each[:rows], each[rows - 1 :]) for each in (y, y[::-1].conj())]
    space = linalg.svd(np.hstack(both), full_matrices=False)[0][:, :k]
    return np.sort(np.angle(linalg.eigvals(linalg.lstsq(space[:-1], space[1:])[0]))) / (2 * np.pi)


def blended(seed, m=400, noise=0.01):
    """Five Gaussian peaks, about one width apart; and their centres, widths and heights."""
    random, t = np.random.default_rng(seed), np.arange(m)
    centres = 0.3 * m + np.cumsum(random.uniform(0.05, 0.08, 5)) * m
    truth = np.c_[centres, random.uniform(0.05, 0.08, 5) * m, random.uniform(0.4, 1, 5)]
    y = np.exp2(-((2 * (t[:, None] - centres) / truth[:, 1]) ** 2)) @ truth[:, 2]
    return y + 0.2 + noise * random.standard_normal(m), truth


def by_lmfit(y, start):
    from lmfit.models import ConstantModel, GaussianModel  # noqa: PLC0415 - the tests lack it

    model = sum((GaussianModel(prefix=f"g{j}") for j in range(len(start))), ConstantModel())
    given = model.make_params(c=y.min())
    for j, (centre, width, height) in enumerate(start):
        given[f"g{j}center"].set(centre)
        given[f"g{j}sigma"].set(width / 2.355)
        given[f"g{j}amplitude"].set(1.064 * height * width, min=0)
    return model.fit(y, given, x=np.arange(len(y)), max_nfev=3000).chisqr


def guessed(y, k=5):
    """The most prominent maxima of the smoothed data."""
    smooth = signal.savgol_filter(y, 15, 2)
    places, about = signal.find_peaks(smooth, prominence=0)
    places = places[np.argsort(-about["prominences"])[:k]]
    return np.c_[places, np.full(k, 0.065 * len(y)), np.maximum(smooth[places] - y.min(), 0.01)]


def timed(call, *given):
    start = time.perf_counter()
    return call(*given), time.perf_counter() - start


def frequencies(draws):
    rows = []
    for decibels in 20, 40:
        ours, theirs, covered, times = [], [], [], []
        for seed in range(1000, 1000 + draws):
            y, f, bound = tones(seed, decibels, m=100)
            (fit, own), (found, other) = timed(lrgreedy.fit_tones, y), timed(esprit, y, 5)
            theirs.append((found - f) / bound)
            times.append([own, timed(lrgreedy.fit_tones, y, 5)[1], other])
            if len(fit.parameters) == 5:
                ours.append((fit.parameters[:, 0] - f) / bound)
                covered.append(np.abs(fit.parameters[:, 0] - f) <= 2 * fit.parameter_std[:, 0])
        errors = [f"{np.sqrt(np.mean(np.square(each))):.2f}" for each in (ours, theirs)]
        shares = [f"{len(ours) / draws:.0%}", f"{np.mean(covered):.0%}"]
        rows.append([f"{decibels} dB", *errors, *shares, *map(seconds, np.median(times, axis=0))])
    header = ["ours", "ESPRIT", "our count is right", "two deviations cover"]
    print_table(["error over the bound", *header, "our time", "with k", "ESPRIT's"], rows)


def peaks(draws):
    outcomes = []
    for seed in range(1000, 1000 + draws):
        y, truth = blended(seed)
        runs = [
            timed(lambda y: lrgreedy.fit_peaks(y, 5).rss, y),
            timed(by_lmfit, y, truth),
            timed(by_lmfit, y, guessed(y)),
        ]
        outcomes.append([(rss <= 1.0001 * runs[1][0], spent) for rss, spent in runs])
    names = ["`fit_peaks`", "lmfit from the truth", "lmfit from the maxima of y"]
    rows = [
        [name, f"{good.mean():.0%}", seconds(np.median(spent))]
        for name, (good, spent) in zip(names, np.transpose(outcomes, (1, 2, 0)), strict=True)
    ]
    print_table(["five blended peaks", "as good as from the truth", "time"], rows)


def long_records(m=100_000):
    random, rows = np.random.default_rng(1), []
    waves = np.exp(2j * np.pi * np.outer(np.arange(m), random.uniform(0.01, 0.49, 50)))
    y = waves @ (random.uniform(0.3, 1, 50) * np.exp(2j * np.pi * random.random(50)))
    y += 0.1 * ([1, 1j] @ random.standard_normal((2, m)))
    for name, data in ("real", y.real.copy()), ("complex", y):
        for k in 50, None:
            fit = partial(lrgreedy.fit_tones, data, k)
            times = interleaved({"fit": fit, "fft": partial(np.fft.fft, data)}, 3)
            cells = [
                len(fit().amplitudes),
                seconds(times["fit"]),
                f"{times['fit'] / times['fft']:.0f}",
            ]
            rows.append([f"{name}, k = {k}", *cells])
    print_table(["50 tones in 100,000 samples", "found", "time", "in FFTs"], rows)


def main(draws=50):
    warnings.simplefilter("ignore")
    frequencies(draws)
    peaks(draws // 2)
    long_records()
