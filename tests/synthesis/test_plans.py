"""Every plan gives the reference's answer, on problems far too small to be given that plan."""

import numpy as np
import pytest
from plans import PLANS, every_plan
from problems import DTYPES, METHODS, accuracy, near_tie, relative_error, sparse_problem
from reference.synthesis import Reference
from scipy import sparse

import lrgreedy
from lrgreedy import _core


def test_each_path_is_forced_on_by_some_plan_and_off_by_another():
    for taken in (True, False):
        named = {name for plan in PLANS.values() for name in plan if plan[name] is taken}
        assert named == set(_core.paths)


@every_plan
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_every_plan_gives_the_answer_of_the_reference(plan, method, dtype):
    compared = 0
    for seed, (m, n) in enumerate([(37, 59), (101, 21), (43, 50), (70, 33)]):
        M, Y, _ = sparse_problem(seed, m, n, 6, dtype=dtype, noise=0.2, coherence=0.4, signals=3)
        M = np.asarray(M * np.logspace(-2, 2, n).astype(M.real.dtype), order="CF"[seed // 2])
        mask = np.random.default_rng(seed).random(Y.shape) < 0.8
        solve, lists = getattr(lrgreedy, method), {"include": [5], "exclude": [0, 7]}
        answers = [
            (solve(M, Y[:, 2], 6).x, Reference(M, Y[:, 2])),
            (solve(M, Y, 6, **lists).x[:, 2], Reference(M, Y[:, 2], **lists)),
            (solve(M, Y, 6, weights=mask).x[:, 1], Reference(M, Y[:, 1], weights=mask[:, 1])),
            (solve(M, Y, 6, joint=True).x, Reference(M, Y)),
            (solve(sparse.csc_array(M), Y, 6).x[:, 0], Reference(M, Y[:, 0])),
        ]
        for x, reference in answers:
            expected = reference.x(getattr(reference, method)(6)).reshape(x.shape)
            if reference.margin > near_tie(dtype):
                compared += 1
                assert np.array_equal(x != 0, expected != 0)
                assert relative_error(x, expected) < accuracy(dtype)
    assert compared >= 15


@every_plan
def test_every_plan_finds_the_best_subset_and_keeps_signs(plan):
    for seed in range(5):
        M, y, _ = sparse_problem(seed, 35, 16, 4, noise=0.5, coherence=0.6)
        assert lrgreedy.best_subset(M, y, 3).support.tolist() == Reference(M, y).exhaustive(3)
        result = lrgreedy.fols(M, y, 16, nonneg=True)
        assert result.coef.min() > 0
        assert (M.T @ (y - M @ result.x)).max() < 1e-10


@every_plan
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_plan_takes_the_lowest_of_tied_columns(plan, dtype):
    """Beside an intercept, a dummy and its complement have the same gain."""
    for seed in range(10):
        rng = np.random.default_rng(seed)
        dummies = rng.random((60, 12)) < 0.3
        M = np.c_[np.ones(60), dummies, ~dummies, 3 * dummies].astype(dtype)
        y = (dummies @ rng.standard_normal(12) + rng.standard_normal(60)).astype(dtype)
        for solve in (lrgreedy.fols, lrgreedy.olsr, lrgreedy.iolsr):
            assert solve(M, y, 7, include=[0]).support.max() <= 12
