"""The analysis solvers give the paper's answers for any M and Omega."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from problems import (
    ANALYSIS_METHODS,
    DTYPES,
    accuracy,
    cosparse_problem,
    gaussian,
    near_tie,
    relative_error,
)
from reference.analysis import Paper, brute_force_picks, minimizer
from scipy.sparse.linalg import aslinearoperator

import lrgreedy


def small(seed=0, **options):
    return cosparse_problem(seed, 18, 24, d=30, p=40, **options)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_gals_matches_brute_force_pick_for_pick(dtype):
    for seed in range(8):
        M, y, Omega, _ = small(seed, dtype=dtype, noise=0.1)
        picks = brute_force_picks(M, y, Omega, 12)
        result = lrgreedy.gals(M, y, Omega, k=12)
        assert [move.atom for move in result.history] == picks
        x, objective = minimizer(M, y, Omega, picks)
        assert relative_error(result.x, x) < 1e-10
        assert result.objective == pytest.approx(objective) == result.history[-1].rss


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ANALYSIS_METHODS)
def test_every_rule_matches_the_reference(method, dtype, noisy):
    compared = 0
    for seed in range(12 if noisy else 40):
        M, y, Omega, _ = small(seed, dtype=dtype, noise=0.1)
        bound = 0.01 * float(np.linalg.norm(y)) if noisy else None
        init = [seed % 40] * (seed % 2)
        paper = Paper(M, y, Omega, bound, init)
        expected = getattr(paper, method)(8)
        if paper.margin < near_tie(dtype):
            continue
        compared += 1
        result = getattr(lrgreedy, method)(M, y, Omega, cosparsity=32, noise_norm=bound, init=init)
        assert result.support.tolist() == expected, f"seed {seed}"
        assert result.x.dtype == dtype
        assert relative_error(result.x, paper.x()) < 10 * accuracy(dtype)
        assert result.objective == pytest.approx(paper.objective(), rel=10 * accuracy(dtype))
        assert result.misfit == pytest.approx(bound or 0, abs=1e-6)
    assert compared >= 8


def test_galsr_recovers_most_tight_frame_draws_where_gap_fails():
    recovered = dict.fromkeys(["gap", "galsr"], 0)
    for seed in range(100):
        M, y, Omega, x = cosparse_problem(seed, 50, 110)
        model = lrgreedy.AnalysisModel(M, Omega)
        for method in recovered:
            result = getattr(lrgreedy, method)(model, y, cosparsity=110)
            recovered[method] += relative_error(result.x, x) < 1e-6
    assert recovered["galsr"] >= 70
    assert recovered["gap"] < 60


@pytest.mark.parametrize("method", ["gap", "gals", "igals"])
def test_eps_stops_at_the_first_size_that_meets_it(method):
    M, y, Omega, _ = small(noise=0.1)
    solve = getattr(lrgreedy, method)
    eps = 1.001 * solve(M, y, Omega, k=7).objective
    result = solve(M, y, Omega, eps=eps)
    assert result.stop_reason == "eps"
    assert result.objective <= eps < solve(M, y, Omega, k=len(result.support) - 1).objective


def test_sparse_matrices_operators_and_a_model_equal_the_arrays():
    M, y, Omega, _ = small(noise=0.1)
    expected = lrgreedy.galsr(M, y, Omega, k=8).x
    for form in (scipy.sparse.csr_array, aslinearoperator, np.ndarray.tolist):
        assert relative_error(lrgreedy.galsr(form(M), y, form(Omega), k=8).x, expected) < 1e-10
    model = pickle.loads(pickle.dumps(lrgreedy.AnalysisModel(M, Omega)))
    assert relative_error(lrgreedy.galsr(model, y, k=8).x, expected) < 1e-12


def test_a_complex_y_with_real_matrices_matches_the_reference():
    M, y, Omega, _ = small(noise=0.1)
    y = y + 1j * small(1)[1]
    paper = Paper(M, y, Omega)
    result = lrgreedy.galsr(M, y, Omega, k=8)
    assert result.support.tolist() == paper.galsr(8)
    assert relative_error(result.x, paper.x()) < 1e-10


@pytest.mark.parametrize("scales", [(1e-80, 1, 1), (1, 1e120, 1), (1e30, 1e-30, 1e-60)])
def test_scales_change_nothing_else(scales):
    M, y, Omega, _ = small(noise=0.1)
    a, b, c = scales
    plain, scaled = lrgreedy.galsr(M, y, Omega, k=8), lrgreedy.galsr(a * M, b * y, c * Omega, k=8)
    assert relative_error(scaled.x * a / b, plain.x) < 1e-10


def test_dependent_rows_are_handled_unless_y_contradicts_them():
    M, y, Omega, _ = small(noise=0.1)
    expected = lrgreedy.galsr(M, y, Omega, k=8).x
    M, y = np.vstack([M, M[0] + M[1]]), np.append(y, y[0] + y[1])
    assert relative_error(lrgreedy.galsr(M, y, Omega, k=8).x, expected) < 1e-10
    y[-1] += 0.1
    with pytest.raises(ValueError, match="inconsistent with M: M has dependent rows"):
        lrgreedy.galsr(M, y, Omega, k=8)
    assert lrgreedy.galsr(M, y, Omega, k=8, noise_norm=0.2).misfit == pytest.approx(0.2)


@pytest.mark.parametrize("method", ANALYSIS_METHODS)
def test_degenerate_problems_end_cleanly(method):
    M, y, Omega, _ = small(noise=0.1)
    solve = getattr(lrgreedy, method)
    assert not solve(M, 0 * y, Omega, k=5).x.any()
    assert relative_error(solve(M, y, Omega, k=0).x, minimizer(M, y, Omega, [])[0]) < 1e-10
    everything = solve(M, y, Omega, cosparsity=0)
    assert (everything.objective < 1e-20, everything.misfit < 1e-9) == (True, True)
    assert relative_error(solve(np.eye(30), np.arange(30), Omega, k=3).x, np.arange(30)) < 1e-12
    assert not solve(M, y, Omega, k=5, noise_norm=1e3).x.round(9).any()


def test_the_result_unpacks_pickles_and_is_immutable():
    M, y, Omega, _ = small(noise=0.1)
    steps = []
    result = pickle.loads(pickle.dumps(lrgreedy.igals(M, y, Omega, k=8, callback=steps.append)))
    x, cosupport = result
    assert sorted([*cosupport, *result.support]) == list(range(40))
    assert result.objective == pytest.approx(np.sum((Omega[cosupport] @ x) ** 2))
    assert result.n_added - result.n_removed == 8
    assert [step.atom for step in steps] == [move.atom for move in result.history]
    assert "\n" not in repr(result)
    with pytest.raises(ValueError, match="read-only"):
        result.x[0] = 0
    stopped = lrgreedy.gals(M, y, Omega, k=8, callback=lambda step: len(step.support) == 3)
    assert (len(stopped.support), stopped.stop_reason) == (3, "callback")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(17)}, "length 18.* got 17"),
        ({"y": np.full(18, np.nan)}, "y contains NaN"),
        ({"Omega": np.full((40, 30), np.inf)}, "Omega contains NaN"),
        ({"Omega": np.ones((40, 29))}, "M has 30 columns, but Omega has 29"),
        ({"Omega": np.eye(30)[:9]}, "common null space"),
        ({"Omega": None}, "needs Omega"),
        ({"cosparsity": 32}, "cosparsity or k, not both"),
        ({"k": None}, "give cosparsity or k"),
        ({"k": 41}, "at most the 40 rows"),
        ({"noise_norm": -1}, "noise_norm must be"),
        ({"init": "random"}, "init must be one of 'relaxed'"),
        ({"init": range(9)}, "init is longer than k"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    M, y, Omega, _ = small()
    with pytest.raises((ValueError, TypeError), match=message):
        lrgreedy.galsr(**{"M": M, "y": y, "Omega": Omega, "k": 8, **change})


@pytest.mark.parametrize(("dtype", "weight"), [("d", 1e9), ("D", 1e11), ("f", 1e4)])
@pytest.mark.parametrize("method", ["gals", "galsr", "igals"])
def test_rows_of_very_unequal_weight_are_freed_as_if_it_were_moderate(method, dtype, weight):
    """Far beyond the others, a row's weight no longer changes the picks."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        M, y, Omega = (gaussian(rng, shape, dtype) for shape in [(6, 12), 6, (16, 12)])
        heavy = np.arange(16)[:, None] % 6 == 5
        expected = getattr(Paper(M, y, Omega * np.where(heavy, 1e3, 1)), method)(3)
        weighted = (Omega * np.where(heavy, weight, 1)).astype(dtype)
        assert getattr(lrgreedy, method)(M, y, weighted, k=3).support.tolist() == expected
