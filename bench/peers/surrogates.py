"""Sparse polynomial chaos on standard test functions, against OpenTURNS."""

import itertools
import math
import time
import warnings
from collections import defaultdict
from functools import partial

import numpy as np
import openturns as ot
from numpy.polynomial.legendre import legvander
from openturns.experimental import SparseExpansion
from scipy.stats import qmc

from bench.common import THREADS, print_table
from lrgreedy.sklearn import GreedyRegressorCV


def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def borehole(*inputs):
    well, radius, upper, head, lower, foot, length, conductivity = inputs
    logarithm = np.log(radius / well)
    friction = 2 * length * upper / (logarithm * well**2 * conductivity)
    return 2 * np.pi * upper * (head - foot) / (logarithm * (1 + friction + upper / lower))


def wing_weight(*inputs):
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = inputs
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def piston(*inputs):
    mass, area, volume, spring, pressure, outside, inside = inputs
    force, gas = (
        pressure * area + 19.62 * mass - spring * volume / area,
        pressure * volume * outside / inside,
    )
    filled = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / filled**2))


def otl_circuit(*inputs):
    first, second, feedback, upper, lower, gain = inputs
    base, load = 12 * second / (first + second), gain * (lower + 9)
    return ((base + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / upper) / (
        load + feedback
    )


def sobol_g(*inputs):
    pairs = zip(inputs, (1, 2, 5, 10, 20, 50, 100, 500), strict=True)
    return math.prod((np.abs(4 * x - 2) + a) / (1 + a) for x, a in pairs)


# The least and the largest value of each input, and the total degree of the polynomials.
FUNCTIONS = {
    ishigami: ([-np.pi] * 3, [np.pi] * 3, 12),
    borehole: (
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
        4,
    ),
    wing_weight: (
        [150, 220, 6, -10, 16, 0.5, 0.08, 2.5, 1700, 0.025],
        [200, 300, 10, 10, 45, 1, 0.18, 6, 2500, 0.08],
        4,
    ),
    piston: ([30, 0.005, 0.002, 1000, 9e4, 290, 340], [60, 0.02, 0.01, 5000, 11e4, 296, 360], 5),
    otl_circuit: ([50, 25, 0.5, 1.2, 0.25, 50], [150, 70, 3, 2.5, 1.2, 300], 5),
    sobol_g: ([0] * 8, [1] * 8, 4),
}
SAMPLES, DRAWS = (50, 100, 150), 2


def exponents(inputs, degree):
    """Of all terms, by rising total degree."""
    terms = (itertools.combinations_with_replacement(range(inputs), d) for d in range(degree + 1))
    return np.array([np.bincount(term, minlength=inputs) for term in itertools.chain(*terms)])


def legendre_terms(points, powers):
    values = legvander(points, powers.max())
    return math.prod(values[:, i, powers[:, i]] for i in range(points.shape[1]))


def ours(points, y, degree, **options):
    powers = exponents(points.shape[1], degree)[1:]
    degrees = powers.sum(axis=1)
    options = {
        "prior": 1 / np.searchsorted(degrees, degrees, "right"),
        "threads": THREADS,
    } | options
    model = GreedyRegressorCV(**options).fit(legendre_terms(points, powers), y)
    used = np.flatnonzero(model.coef_)
    return lambda new: (
        model.intercept_
        + (legendre_terms(new, powers[used]) @ model.coef_[used] if len(used) else 0)
    )


def openturns(points, y, degree, method):
    inputs, data = points.shape[1], (ot.Sample(points), ot.Sample(y[:, None]))
    law = ot.JointDistribution([ot.Uniform(-1, 1)] * inputs)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * inputs)
    count = math.comb(inputs + degree, degree)
    if method == "FunctionalChaosAlgorithm":
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            *data, law, ot.FixedStrategy(basis, count), ot.LeastSquaresStrategy(selection)
        )
    else:
        algorithm = SparseExpansion(*data, law, basis, count)
        algorithm.setSelectionMethod(method)
    algorithm.run()
    model = algorithm.getResult().getMetaModel()
    return lambda new: np.ravel(model(new))


def problems():
    """The name, the degree, and samples with their values for the fit and for the test."""
    for function, (low, high, degree) in FUNCTIONS.items():
        for seed, count in enumerate(SAMPLES * DRAWS):
            samples = [qmc.LatinHypercube(len(low), rng=seed).random(n) for n in (count, 2000)]
            pairs = [(2 * each - 1, function(*qmc.scale(each, low, high).T)) for each in samples]
            yield function.__name__, degree, *pairs


def main():
    warnings.simplefilter("ignore")
    peers = [
        partial(openturns, method=each) for each in ("OMP", "LARS", "FunctionalChaosAlgorithm")
    ]
    found = defaultdict(list)
    for name, degree, sample, (points, y) in problems():
        for fit in [*peers, ours, partial(ours, criterion="ebic"), partial(ours, prior=None)]:
            start = time.perf_counter()
            predict = fit(*sample, degree)
            spent = time.perf_counter() - start
            found[name].append((np.mean((predict(points) - y) ** 2), spent))
    ratios = {}
    for name, values in found.items():
        logarithms = np.log(values).reshape(len(SAMPLES) * DRAWS, -1, 2).mean(axis=0)
        best = np.argmin(logarithms[: len(peers), 0])
        ratios[name.replace("_", " ")] = logarithms[len(peers) :] - logarithms[best]
    ratios["all"] = np.mean(list(ratios.values()), axis=0)
    rows = [
        [name, *("{:.2f}; {:.2f}".format(*pair) for pair in np.exp(each))]
        for name, each in ratios.items()
    ]
    print_table(["error; time, over OpenTURNS's", "`prior`", "and EBIC", "no prior"], rows)
