"""The paper's guarantees, on matrices whose isometry constant is found by enumeration."""

import functools
import itertools

import numpy as np
import pytest
from scipy.linalg import null_space

import lrgreedy

REPLACING = [lrgreedy.olsr, lrgreedy.iolsr]
DRAWS = 100


def isometry_constant(M, order):
    subsets = np.array(list(itertools.combinations(range(M.shape[1]), order)))
    gram = (M.T @ M)[subsets[:, :, None], subsets[:, None, :]]
    return np.abs(np.linalg.eigvalsh(gram) - 1).max()


@functools.cache
def family(name):
    """M, k, the constant of order 2 k, and sparse vectors."""
    rng = np.random.default_rng(0)
    if name == "wide":  # 16 nearly equiangular atoms in 15 dimensions
        k, M = 3, null_space(np.ones((1, 16))).T + 0.008 * rng.standard_normal((15, 16))
        X = [
            rng.permutation(np.pad(rng.choice([-1, 1], k) * rng.uniform(1, 2, k), (0, 13)))
            for _ in range(DRAWS)
        ]
    else:  # atom k leans towards all the true ones, and so is chosen first
        k, M = 8, np.eye(18) + 0.001 * rng.standard_normal((18, 18))
        M[:k, k], M[k, k] = 0.43 / k**0.5, (1 - 0.43**2) ** 0.5
        X = [np.pad(rng.uniform(1, 1.2, k), (0, 10)) for _ in range(DRAWS)]
    M /= np.linalg.norm(M, axis=0)
    delta = isometry_constant(M, 2 * k)
    assert 0.3 < delta <= 0.445
    return M, k, delta, X


families = pytest.mark.parametrize("name", ["wide", "decoy"])


def finds(result, x):
    return np.array_equal(result.support, np.flatnonzero(x))


@families
def test_theorem_1_the_support_is_exact(name):
    M, k, _, X = family(name)
    for x in X:
        assert all(finds(solver(M, M @ x, k), x) for solver in REPLACING)
        assert finds(lrgreedy.iolsr(M, M @ x, eps=0), x)
        assert finds(lrgreedy.fols(M, M @ x, k), x) == (name == "wide")  # or replacement is needed


@families
@pytest.mark.parametrize("share", [1e-1, 1e-3, 1e-12])
def test_theorem_2_olsr_needs_few_iterations(name, share):
    M, k, delta, X = family(name)
    c = (1 - delta**2) * (1 - delta)
    gamma = c - delta**2 / c
    assert gamma > 0
    for x in X:
        y = M @ x
        additions = [move.rss for move in lrgreedy.olsr(M, y, k).history if move.move == "add"]
        needed = 1 + np.flatnonzero(np.array(additions) < share * (y @ y))[0]
        assert needed <= k * (1 + (np.log(1 / share) - c) / gamma)


def noise_terms(M, delta, a=1):
    """The largest sigma sqrt(k) / |y0| that Theorem III.3 allows, its log term, and its chance."""
    n = M.shape[1]
    spread = np.sqrt(2 * (1 + a) * np.log(n))
    margin = (1 - delta) * (1 - delta**2) - delta
    assert margin > 0
    chance = 1 - 1 / (np.sqrt(np.pi * (1 + a) * np.log(n)) * n**a)
    return margin / ((1 + np.sqrt(1 - delta)) * spread), spread, chance


def noisy_results(solver, M, k, X, level):
    """Each x with its sigma and its result."""
    rng = np.random.default_rng(1)
    for x in X:
        sigma = level * np.linalg.norm(M @ x) / np.sqrt(k)
        yield x, sigma, solver(M, M @ x + sigma * rng.standard_normal(len(M)), k)


@families
@pytest.mark.parametrize("solver", REPLACING)
def test_theorem_3_and_its_first_corollary_for_entries_of_like_size(name, solver):
    M, k, delta, X = family(name)
    level, spread, chance = noise_terms(M, delta)
    good = [
        finds(result, x) and np.linalg.norm(result.x - x) <= spread / (1 - delta) * k**0.5 * sigma
        for x, sigma, result in noisy_results(solver, M, k, X, level)
    ]
    assert np.mean(good) >= chance


@pytest.mark.parametrize("solver", REPLACING)
def test_theorem_3_fails_for_an_entry_below_the_noise(solver):
    """A counter-example: the premise bounds |y0|, but not the smallest entry of x."""
    M, k, delta, _ = family("wide")
    level, spread, chance = noise_terms(M, delta)
    runs = list(noisy_results(solver, M, k, [np.pad([1, 1, 1e-6], (0, 13))] * DRAWS, level))
    assert np.mean([finds(result, x) for x, _, result in runs]) < 0.2 < chance
    for x, sigma, result in runs:  # the corollary's bound on the error survives
        assert np.linalg.norm(result.x - x) <= spread / (1 - delta) * k**0.5 * sigma


@families
@pytest.mark.parametrize("solver", REPLACING)
@pytest.mark.parametrize("level", [0.01, 0.3, 10])
def test_the_second_corollary_holds_at_any_noise(name, solver, level):
    M, k, delta, X = family(name)
    _, spread, chance = noise_terms(M, delta)
    margin = (1 - delta) * (1 - delta**2) - delta
    c2 = (1 + delta**2) * (1 + np.sqrt(1 - delta)) / margin + 1 / (1 - delta)
    good = [
        np.linalg.norm(result.x - x) <= c2 * spread * k**0.5 * sigma
        for x, sigma, result in noisy_results(solver, M, k, X, level)
    ]
    assert np.mean(good) >= chance
