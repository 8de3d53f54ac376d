"""Equations of polynomial systems from noisy trajectories, against PySINDy's optimizer."""

import warnings

import numpy as np
import pysindy
from scipy.integrate import solve_ivp
from scipy.signal import savgol_filter
from sklearn.preprocessing import PolynomialFeatures

from bench.common import THREADS, print_table
from lrgreedy.sklearn import GreedyRegressorCV

# The rates, a start, and the time that a trajectory lasts.
SYSTEMS = {
    "Lorenz": (
        lambda x, y, z: (10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z),
        (-8, 8, 27),
        10,
    ),
    "Roessler": (lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)), (3, 5, 0), 50),
    "Chen": (
        lambda x, y, z: (35 * (y - x), -7 * x - x * z + 28 * y, x * y - 3 * z),
        (-3, 2, 20),
        6,
    ),
    "van der Pol": (lambda x, y: (y, 2 * (1 - x * x) * y - x), (0.1, 0), 25),
    "Duffing": (lambda x, y: (y, x - 0.2 * y - x**3), (2, 1), 25),
    "Lotka-Volterra": (lambda x, y: (x - 0.5 * x * y, 0.25 * x * y - y), (9, 2), 20),
    "Brusselator": (lambda x, y: (1 - 4 * x + x * x * y, 3 * x - x * x * y), (1, 2.5), 25),
    "a cubic oscillator": (
        lambda x, y: (2 * y**3 - 0.1 * x**3, -2 * x**3 - 0.1 * y**3),
        (2, 0),
        15,
    ),
    "Sprott B": (lambda x, y, z: (y * z, x - y, 1 - x * y), (1, 0.5, 0), 50),
    "Nose-Hoover": (lambda x, y, z: (y, y * z - x, 1 - y * y), (0, 5, 0), 40),
}
NOISES = [1e-5, 1e-4, 1e-3]  # of each coordinate's deviation
THRESHOLDS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
SAMPLES, WINDOW = 5000, 21


def problems():
    """The terms up to degree 3, the smoothed rates, and which terms each true equation has."""
    for seed, (rates, start, duration) in enumerate(SYSTEMS.values()):
        rng, times = np.random.default_rng(seed), np.linspace(0, duration, SAMPLES)
        path = solve_ivp(
            lambda _, s, f=rates: f(*s), (0, duration), start, t_eval=times, rtol=1e-10, atol=1e-10
        )
        terms_of, anywhere = PolynomialFeatures(3).fit_transform, rng.random((99, len(start)))
        truth = np.linalg.lstsq(terms_of(anywhere), np.transpose(rates(*anywhere.T)))[0].T
        for noise in NOISES:
            states = path.y.T + noise * path.y.std(axis=1) * rng.standard_normal(path.y.T.shape)
            slopes = savgol_filter(states, WINDOW, 4, deriv=1, delta=times[1], axis=0)
            yield noise, terms_of(states), slopes, np.abs(truth) > 1e-8


def main():
    warnings.simplefilter("ignore")
    ours = GreedyRegressorCV(
        method="best_subset",
        min_gain=1e-4,
        size_per_target=True,
        fit_intercept=False,
        threads=THREADS,
    )
    models = {"`min_gain=1e-4`": ours, "PySINDy's default": pysindy.STLSQ()}
    models |= {threshold: pysindy.STLSQ(threshold) for threshold in THRESHOLDS}
    exact = {name: {noise: [] for noise in NOISES} for name in models}
    for noise, terms, slopes, truth in problems():
        for name, model in models.items():
            exact[name][noise] += list(((model.fit(terms, slopes).coef_ != 0) == truth).all(axis=1))
    best = max(THRESHOLDS, key=lambda threshold: np.sum(list(exact[threshold].values())))
    titles = {name: name for name in list(models)[:2]} | {best: f"its best threshold, {best}"}
    rows = [[title, *map(sum, exact[name].values())] for name, title in titles.items()]
    count = len(exact[best][NOISES[0]])
    print_table([f"exact equations of {count}", *(f"noise {noise:g}" for noise in NOISES)], rows)
