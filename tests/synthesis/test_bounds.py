"""Each bound of a proof by itself, against enumeration.

In a whole proof the best support so far clamps a bound that is too high, and hides it.
"""

import itertools

import numpy as np
import pytest
from problems import gaussian

from lrgreedy import _core
from lrgreedy._common import plan
from lrgreedy._synthesis.goal import SynthesisGoal
from lrgreedy._synthesis.proof.perspective import Perspective, Point
from lrgreedy._synthesis.proof.tree import Tree, _Branch

N = 11
CASES = [(400, 0, float), (60, 0.05, float), (8, 1, float), (200, 0, complex), (9, 3, complex)]
cases = pytest.mark.parametrize(("m", "ridge", "dtype"), CASES)


def problem(seed, m, ridge, dtype, k, mixed=False):
    """[A y] with unit columns, and the objective of every support of k columns."""
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (m, N), dtype)
    A = A @ gaussian(rng, (N, N)) if mixed else A  # which misleads a greedy descent
    x = gaussian(rng, N, dtype) ** 3 * (seed % 2 == 0)  # pure noise has many near ties
    data = np.column_stack([A, A @ x + gaussian(rng, m, dtype)])
    data = np.asfortranarray(data / np.linalg.norm(data, axis=0))
    G = data.conj().T @ data

    def objective(T):
        c = G[list(T), N]
        return 1 - np.vdot(c, np.linalg.solve(G[np.ix_(T, T)] + ridge * np.eye(k), c)).real

    return data, {T: objective(T) for T in itertools.combinations(range(N), k)}


@cases
def test_the_relaxed_bound_and_its_prices_hold_for_every_support(m, ridge, dtype):
    ratios = []
    for seed, kept in itertools.product(range(8), ([], [0], [0, 1])):
        data, objectives = problem(seed, m, ridge, dtype, 4)
        free, places = np.arange(len(kept), N), 4 - len(kept)
        branch = {T: value for T, value in objectives.items() if set(kept) <= set(T)}
        least = min(branch.values())
        _, bound, prices = Perspective(data, ridge).bound(kept, free, places, Point.at([]), least)
        dearest = np.sort(prices)[-places:].sum()
        for T, value in branch.items():
            assert bound + dearest - prices[np.isin(free, T)].sum() <= value * (1 + 1e-12)
        ratios.append(bound / least)
    assert max(ratios) > 0.995, "so loose a bound would pass with an error in it"


@cases
def test_no_column_that_completes_a_better_support_is_dropped(m, ridge, dtype):
    data, objectives = problem(0, m, ridge, dtype, 3)
    relaxation, free = Perspective(data, ridge), np.arange(2, N)
    values = np.array([objectives[0, 1, j] for j in free])
    for bar in values * (1 + 1e-9):
        assert relaxation.completing([0, 1], free, bar).tolist() == free[values < bar].tolist()


@cases
def test_the_core_finds_a_support_that_is_only_just_better(m, ridge, dtype):
    for seed, k in itertools.product(range(8), (3, 6, 9)):
        data, objectives = problem(seed, m, ridge, dtype, k, mixed=True)
        least, errors = min(objectives.values()), np.full(N, 1e-15)
        for work in (1e2, 1e3, 1e4, np.inf):
            limits = 60, 1, None, ridge, least * (1 + 1e-6), work
            _, found, bound, certified, _ = _core.prove(data, errors, 0, k, [], *limits)
            assert bound <= least * (1 + 1e-10)
        assert certified
        assert found == pytest.approx(least, rel=1e-9)


@cases
def test_the_tree_finds_the_best_support_from_the_second_best(m, ridge, dtype, monkeypatch):
    for name in ("CORE_PROOF_COLUMNS", "BRANCH_WORK", "CORE_BOUNDED_COLUMNS"):
        monkeypatch.setattr(plan, name, 0)
    goal = SynthesisGoal("best_subset", 6, ridge=ridge)
    for seed in range(8):
        data, objectives = problem(seed, m, ridge, dtype, 6)
        best, second = sorted(objectives, key=objectives.get)[:2]
        proof = Tree(data, np.full(N, 1e-15), goal, 1, None).prove(list(second))
        assert (sorted(proof.support), proof.certified) == (list(best), True)


@cases
def test_a_step_of_the_tree_keeps_every_support_below_the_bar(m, ridge, dtype, monkeypatch):
    monkeypatch.setattr(Tree, "_judge", lambda *_: None)
    for seed, rank in itertools.product(range(8), (1, 5, 30)):
        data, objectives = problem(seed, m, ridge, dtype, 4)
        tree = Tree(data, np.full(N, 1e-15), SynthesisGoal("best_subset", 4, ridge=ridge), 1, None)
        better = sorted(objectives, key=objectives.get)[:rank]
        tree._objective = objectives[better[-1]] * (1 + 1e-6)
        tree._relax(Perspective(data, ridge), _Branch(0, 0, [], np.arange(N), Point.at([])), 4)
        for T in better:
            assert any(set(b.kept) <= set(T) <= {*b.kept, *b.free} for b in tree._open)
