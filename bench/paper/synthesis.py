"""Figure 1: the synthesis solvers and their baselines."""

import itertools
import warnings

import numpy as np

import lrgreedy
from bench.common import gaussian_problem, print_table
from bench.paper import baselines
from bench.paper.plan import panels

OURS = {"OMP": "omp", "OLS": "fols", "OLSR": "olsr", "IOLSR": "iolsr", "best_subset": "best_subset"}
SLOW = {"best_subset", "posterior"}
THEIRS = {
    "SP": baselines.subspace_pursuit,
    "OMPR": baselines.ompr,
    "CGIHT": baselines.cgiht,
    "0-ALPS": baselines.alps,
    "BP": baselines.basis_pursuit,
}
NAMES = [*OURS, *THEIRS, "posterior", "oracle"]
SEARCH_SHARE = 10  # the slow ones get one draw in so many


def error(name, M, y, x):
    k = np.count_nonzero(x)
    if name == "oracle":
        return np.linalg.norm(baselines.fitted(M, y, np.flatnonzero(x)) - x)
    if name == "posterior":  # which is told neither k nor the noise
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the chains disagree")
            return np.linalg.norm(lrgreedy.posterior(M, y).x - x)
    found = getattr(lrgreedy, OURS[name])(M, y, k).x if name in OURS else THEIRS[name](M, y, k)
    return np.linalg.norm(found - x)


def transition(name, m, n, draws):
    """The k / m at which half of the draws succeed: k goes up after a success, and else down."""
    k, step, sizes = 0.4 * m, m / 8, []
    for draw in range(draws):
        M, y, x = gaussian_problem(m, n, round(k), noise=0, seed=(n, draw))
        success = error(name, M, y, x) ** 2 <= 1e-4 * (x @ x)
        k = np.clip(k + (step if success else -step), 1, m - 1)
        step = max(0.7 * step, m / 100)
        sizes.append(k)
    return np.mean(sizes[draws // 3 :]) / m


def trials(names, m, n, k, noise, mu, draws):
    """The mean error of each method, and the mean additions of three."""
    errors, additions = {name: [] for name in names}, []
    for draw in range(draws):
        M, y, x = gaussian_problem(m, n, k, noise=noise, seed=(k, draw))
        if mu:
            for _ in range(5):
                M = M + mu * np.roll(M, -1, axis=1)
            M /= np.linalg.norm(M, axis=0)
            y = M @ x
        for name in names:
            if name not in SLOW or draw % SEARCH_SHARE == 0:
                errors[name].append(error(name, M, y, x))
        additions.append([getattr(lrgreedy, s)(M, y, k).n_added for s in ("omp", "olsr", "iolsr")])
    return [np.mean(errors[name]) for name in names], np.mean(additions, axis=0)


def curves(axes, title, label, points, names, values):
    for name, row in zip(names, values, strict=True):
        axes.plot(
            points,
            row,
            "--" if name in THEIRS or name == "oracle" else "-",
            color={"oracle": "k", "posterior": "gold"}.get(name, f"C{NAMES.index(name)}"),
            label=name,
        )
    axes.set(title=title, xlabel=label)
    axes.legend(fontsize=8, ncols=2)
    rows = [[name, *(f"{v:.3g}" for v in row)] for name, row in zip(names, values, strict=True)]
    print_table([f"{title}; {label}", *points], rows)


def with_noise(axes, plan):
    """Panel (b). Returns its sizes, and the additions for (d)."""
    m, sizes = plan.choose((200, list(range(10, 101, 10))), (40, [4, 12]))
    names = [name for name in NAMES if name != "BP"]
    results = plan.map(trials, [(names, m, 3 * m, k, 0.01, 0, plan.draws) for k in sizes])
    errors, additions = (np.transpose(part) for part in zip(*results, strict=True))
    curves(axes, f"(b) error at 1% noise, {m} x {3 * m}", "k", sizes, names, errors)
    axes.set_yscale("log")
    return sizes, additions


def figure1b(plan):
    figure, (axes,) = panels(1, 1, 7, 5)
    with_noise(axes, plan)
    return figure


def figure1(plan):
    figure, (a, b, c, d) = panels(2, 2, 11, 8)

    m, ratios = plan.choose((400, [0.2, 0.35, 0.5, 0.65, 0.8]), (24, [0.3, 0.7]))
    names = [*OURS, "SP", "BP"]
    cases = [
        (name, m, round(m / ratio), plan.choose(15 if name == "best_subset" else 50, 6))
        for name, ratio in itertools.product(names, ratios)
    ]
    lines = np.reshape(plan.map(transition, cases), (len(names), -1))
    curves(a, f"(a) k / m recovered, m = {m}", "m / n", ratios, names, lines)

    sizes, additions = with_noise(b, plan)

    names = [name for name in NAMES if name not in {"BP", "posterior", "oracle"}]
    m, k, mus = plan.choose((100, 30, [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4]), (30, 6, [0, 0.2]))
    results = plan.map(trials, [(names, m, 3 * m, k, 0, mu, plan.draws) for mu in mus])
    errors = np.transpose([result[0] for result in results])
    curves(c, f"(c) error, {m} x {3 * m}, k = {k}", "coherence mu", mus, names, errors)

    curves(d, "(d) iterations in (b)", "k", sizes, ["OMP", "OLSR", "IOLSR"], additions)
    return figure
