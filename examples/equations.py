"""Finds the Lorenz equations from a trajectory, with other terms barred for each. Needs SciPy."""

import itertools
import sys

import numpy as np
from scipy.integrate import odeint

import lrgreedy


def lorenz(state, _time):
    x, y, z = state
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


def terms_of(states):
    return np.stack([states[..., list(term)].prod(axis=-1) for term in TERMS], axis=-1)


TERMS = [
    t for degree in range(4) for t in itertools.combinations_with_replacement(range(3), degree)
]
names = ["".join("xyz"[i] for i in term) or "1" for term in TERMS]

times = np.arange(0, 10, 0.001)
states = odeint(lorenz, [-8, 8, 27], times, rtol=1e-10)
rates = np.gradient(states, times, axis=0, edge_order=2)

# The system looks the same with x and y negated. So the rates of x and y have only terms that
# change sign with them, and the rate of z has only the others.
is_odd = np.array([sum(i < 2 for i in term) % 2 == 1 for term in TERMS])
barred = np.column_stack([~is_odd, ~is_odd, is_odd])
model = lrgreedy.iolsr(terms_of(states), rates, rtol=1e-3, exclude=barred).x

for variable, column in zip("xyz", model.T, strict=True):
    print(f"d{variable}/dt:", *(f"{column[j]:+.2f} {names[j]}" for j in np.flatnonzero(column)))

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    again = odeint(lambda state, _: terms_of(state) @ model, states[0], times)
    paths = {"the measured path": states, "a path of the equations found": again}
    for axes, (title, path) in zip(figure.subplots(1, 2), paths.items(), strict=True):
        axes.plot(path[:, 0], path[:, 2], linewidth=0.6)
        axes.set(title=title, xlabel="x", ylabel="z")
    figure.savefig(sys.argv[1], dpi=90)
