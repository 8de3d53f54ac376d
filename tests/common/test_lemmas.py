"""The paper's closed forms, against what the solvers return."""

import numpy as np
import pytest
from numpy.linalg import inv, matrix_rank, pinv
from problems import cosparse_problem, sparse_problem
from scipy.linalg import null_space

import lrgreedy

pytestmark = pytest.mark.parametrize("seed", range(5))


def rest(A, v):
    return v - A @ (pinv(A) @ v)


def iolsr_moves(seed, kind):
    """M, y, and for each move the columns before it, its atom, and the change of the rss."""
    M, y, _ = sparse_problem(seed, 25, 60, 12, noise=0.05, coherence=0.5)
    support, rss, moves = [], y @ y, []
    for move in lrgreedy.iolsr(M, y, 12).history:
        assert matrix_rank(M[:, support]) == len(support) if support else True
        if move.move == kind and support:
            moves.append((list(support), move.atom, move.rss - rss))
        support = (
            [*support, move.atom] if move.move == "add" else [i for i in support if i != move.atom]
        )
        rss = move.rss
    assert len(moves) > 1
    return M, y, moves


def fit(M, y, support):
    return lrgreedy.fols(M, y, len(support), include=support).x[support]


def test_lemmas_ii_1_and_3_an_addition(seed):
    M, y, moves = iolsr_moves(seed, "add")
    for support, atom, change in moves:
        A, a = M[:, support], M[:, atom]
        e, r = np.append(pinv(A) @ a, -1), rest(A, a) @ rest(A, a)
        B = np.pad(inv(A.T @ A), (0, 1)) + np.outer(e, e) / r
        assert np.allclose(B @ M[:, [*support, atom]].T @ y, fit(M, y, [*support, atom]))
        assert -change == pytest.approx((rest(A, a) @ y) ** 2 / r)


def test_lemmas_ii_2_4_and_5_a_removal(seed):
    M, y, moves = iolsr_moves(seed, "remove")
    for support, atom, change in moves:
        i, others = support.index(atom), [j for j in support if j != atom]
        B, x = inv(M[:, support].T @ M[:, support]), fit(M, y, support)
        e = np.delete(B[:, i], i)
        smaller = np.delete(np.delete(B, i, 0), i, 1) - np.outer(e, e) / B[i, i]
        assert np.allclose(smaller @ M[:, others].T @ y, fit(M, y, others))
        part = rest(M[:, others], M[:, atom])
        assert x[i] == pytest.approx(part @ y / (part @ part))
        assert np.argmin(x**2 / np.diag(B)) == i
        assert change == pytest.approx(x[i] ** 2 / B[i, i])


def analysis_case(seed):
    M, y, Omega, _ = cosparse_problem(seed, 12, 14, d=20, p=26, noise=0.1)
    freed = np.random.default_rng(seed).choice(26, 5, replace=False).tolist()
    kept = np.delete(Omega, freed, axis=0)
    assert matrix_rank(np.vstack([M, kept])) == 20  # the lower bound of the Omega-RIP
    return M, y, Omega, kept, freed, lambda rows: lrgreedy.gals(M, y, Omega, k=len(rows), init=rows)


def test_lemmas_iv_3_and_4_the_minimiser_and_its_objective(seed):
    M, y, _, kept, freed, solve = analysis_case(seed)
    B = M.T @ M + kept.T @ kept
    C = inv(M @ inv(B) @ M.T)
    result = solve(freed)
    assert np.allclose(result.x, inv(B) @ M.T @ C @ y)
    assert result.objective == pytest.approx(y @ (C - np.eye(len(y))) @ y)
    assert result.objective == pytest.approx(
        np.sum(rest(kept @ null_space(M), kept @ pinv(M) @ y) ** 2)
    )


def test_lemmas_iv_5_and_6_the_change_for_any_row(seed):
    M, y, Omega, kept, freed, solve = analysis_case(seed)
    Q = null_space(M)
    L, before = Q.T @ kept.T, solve(freed).objective
    for i, row in enumerate(Omega):
        q = Q.T @ row
        alpha = q @ inv(L @ L.T) @ q
        gap = row @ pinv(M) @ y - q @ pinv(L).T @ kept @ pinv(M) @ y
        if i in freed:
            after = solve([j for j in freed if j != i]).objective
            assert after - before == pytest.approx(gap**2 / (1 + alpha))
        else:
            assert before - solve([*freed, i]).objective == pytest.approx(gap**2 / (1 - alpha))
