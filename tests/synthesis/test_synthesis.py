"""The synthesis solvers give the paper's answers."""

import numpy as np
import pytest
from problems import DTYPES, METHODS, accuracy, near_tie, relative_error, sparse_problem
from reference.synthesis import Reference

import lrgreedy


def compare_with_reference(method, dtype, seeds):
    compared = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        m, n = rng.integers(12, 50), rng.integers(12, 130)
        k = int(rng.integers(1, min(m, n) // 2))
        coherence = [0, 0.3, 0.8][seed % 3]
        M, y, _ = sparse_problem(seed, m, n, k, dtype=dtype, noise=0.1, coherence=coherence)
        reference = Reference(M, y)
        expected = getattr(reference, method)(k)
        if reference.margin < near_tie(dtype):
            continue
        compared += 1
        result = getattr(lrgreedy, method)(np.asarray(M, order="CF"[seed % 2]), y, k)
        assert result.support.tolist() == sorted(expected), f"seed {seed}"
        assert result.x.dtype == dtype
        assert relative_error(result.x, reference.x(expected)[:, 0]) < accuracy(dtype)
        assert result.rss == pytest.approx(reference.rss(expected), rel=accuracy(dtype))
        assert result.stop_reason == "k"
    assert compared > 0.7 * len(seeds)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_supports_equal_the_reference(method, dtype):
    compare_with_reference(method, dtype, range(240))


@pytest.mark.parametrize("simd", ["baseline", "avx2"])
def test_supports_equal_the_reference_on_lesser_instruction_sets(simd, python):
    code = """
import lrgreedy, problems
from synthesis import test_synthesis
for method in problems.METHODS:
    for dtype in problems.DTYPES:
        test_synthesis.compare_with_reference(method, dtype, range(120))
print(lrgreedy.build_info()["simd"])
"""
    assert python(code, LRGREEDY_SIMD=simd) in {simd, "baseline"}


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(301, 2111), (9001, 37), (2500, 900)])
def test_large_shapes_equal_the_reference_on_any_thread_count(shape, dtype, order):
    M, y, _ = sparse_problem(1, *shape, 12, dtype=dtype, noise=0.05, coherence=0.2)
    expected = sorted(Reference(M, y).iolsr(12))
    results = [lrgreedy.iolsr(np.asarray(M, order=order), y, 12, threads=t) for t in (1, 2, 5)]
    for result in results:
        assert result.support.tolist() == expected
        assert np.array_equal(result.coef, results[0].coef)


@pytest.mark.parametrize("method", ["omp", "fols", "iolsr"])
def test_tolerances_stop_where_the_reference_stops(method):
    for seed in range(30):
        M, y, _ = sparse_problem(seed, 40, 90, 9, noise=0.1, coherence=0.4)
        eps = 0.02 * (y @ y)
        expected = sorted(getattr(Reference(M, y), method)(eps=eps))
        for name, value in {"eps": eps, "rtol": np.sqrt(0.02)}.items():
            result = getattr(lrgreedy, method)(M, y, **{name: value})
            assert (result.support.tolist(), result.stop_reason) == (expected, name)
            assert result.rss <= eps


def test_the_first_target_met_stops_the_run():
    M, y, _ = sparse_problem(0, 40, 90, 9, noise=0.1)
    assert lrgreedy.iolsr(M, y, 3, eps=1e-9, rtol=1e-9).stop_reason == "k"
    assert lrgreedy.iolsr(M, y, 30, eps=1e-9, rtol=0.5).stop_reason == "rtol"
    assert lrgreedy.iolsr(M, y, 30, eps=0.3 * (y @ y), rtol=1e-9).stop_reason == "eps"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("dtype", "decades"), [("f8", 100), ("c16", 250), ("f4", 25)])
def test_scaling_and_permuting_columns_changes_nothing_else(method, dtype, decades):
    rng = np.random.default_rng(0)
    M, y, _ = sparse_problem(3, 40, 100, 8, dtype=dtype, noise=0.05, coherence=0.3)
    scales = (10 ** rng.uniform(-decades, decades, 100)).astype(M.real.dtype)
    order = rng.permutation(100)
    solve = getattr(lrgreedy, method)
    plain, changed = solve(M, y, 8), solve((M * scales)[:, order], y, 8)
    assert relative_error(changed.x * scales[order], plain.x[order]) < accuracy(dtype)
    assert changed.rss == pytest.approx(plain.rss, rel=accuracy(dtype))


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e150, 1e300])
def test_the_scale_of_y_changes_nothing_else(scale):
    M, y, x = sparse_problem(3, 40, 100, 8)
    assert relative_error(lrgreedy.iolsr(M, scale * y, rtol=1e-9).x / scale, x) < 1e-12


@pytest.mark.parametrize("method", ["omp", "fols", "iolsr"])
def test_coefficients_down_to_a_billionth_are_all_found(method):
    for seed in range(20):
        M, _, x = sparse_problem(seed, 100, 300, 10)
        x[x != 0] = np.logspace(0, -9, 10)
        result = getattr(lrgreedy, method)(M, M @ x, eps=1e-24)
        assert result.stop_reason == "eps"
        np.testing.assert_allclose(result.x, x, rtol=1e-6)


def test_iolsr_recovers_most_draws_where_omp_fails():
    recovered = {"iolsr": 0, "omp": 0}
    for seed in range(200):
        M, y, x = sparse_problem(seed, 200, 600, 70)
        for method in recovered:
            recovered[method] += relative_error(getattr(lrgreedy, method)(M, y, 70).x, x) < 1e-6
    assert recovered["iolsr"] >= 160
    assert recovered["omp"] < 110


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["olsr", "iolsr"])
def test_an_exact_fit_keeps_no_needless_atom(method, dtype):
    for seed in range(20):
        M, y, x = sparse_problem(seed, 100, 200, 24, dtype=dtype, coherence=0.1)
        result = getattr(lrgreedy, method)(M, y, 60)
        assert result.stop_reason == "exact"
        assert result.support.tolist() == np.flatnonzero(x).tolist()


def test_the_history_replays_to_the_result():
    M, y, _ = sparse_problem(5, 40, 120, 14, noise=0.05, coherence=0.5)
    result, reference, support = lrgreedy.iolsr(M, y, 14), Reference(M, y), []
    for move, atom, rss in result.history:
        support.append(atom) if move == "add" else support.remove(atom)
        assert rss == pytest.approx(reference.rss(support), rel=1e-8)
    assert sorted(support) == result.support.tolist()
    assert result.n_removed > 1
    assert (result.n_added, len(result.history)) == (
        14 + result.n_removed,
        14 + 2 * result.n_removed,
    )


def test_omp_equals_scikit_learn():
    from sklearn.linear_model import orthogonal_mp

    for seed in range(20):
        M, y, _ = sparse_problem(seed, 60, 150, 15, noise=0.1, coherence=0.3)
        expected = orthogonal_mp(M, y, n_nonzero_coefs=15)
        np.testing.assert_allclose(lrgreedy.omp(M, y, 15).x, expected, atol=1e-9)


def test_fols_equals_spams():
    spams = pytest.importorskip("spams", reason="spams-bin has no wheel for this platform")
    M, Y, _ = sparse_problem(0, 60, 150, 15, noise=0.1, coherence=0.3, signals=50)
    expected = spams.omp(np.asfortranarray(Y), np.asfortranarray(M), L=15).toarray()
    np.testing.assert_allclose(lrgreedy.fols(M, Y, 15).x, expected, atol=1e-8)
