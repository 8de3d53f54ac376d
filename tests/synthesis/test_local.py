"""The local fit makes the moves of the general one, on a sparse M and on a kernel."""

import pickle

import numpy as np
import pytest
from problems import gaussian
from scipy import sparse

import lrgreedy
from bench.paths import forced

RULES = [lrgreedy.omp, lrgreedy.fols, lrgreedy.olsr, lrgreedy.iolsr]
TIMES = np.arange(-6, 7) / 1.5
RICKER = (1 - TIMES**2) * np.exp(-(TIMES**2) / 2)


def spikes(seed, shape, taps, k, *, clustered=False, noise=0.03, dtype=float):
    rng, bank = np.random.default_rng(seed), lrgreedy.FilterBank(shape, [taps])
    n = bank.shape[1]
    places = rng.choice(n, k, replace=False)
    if clustered:
        places = (places[np.arange(k) // 4] + rng.integers(10, size=k)) % n
    x = np.zeros(n, dtype)
    x[places] = 1 + 0.6 * gaussian(rng, k, dtype)
    return bank, bank @ x + noise * gaussian(rng, n, dtype), x


def both(rule, bank, y, **options):
    """By the local fit on each form of M, and then by the general one on the dense M."""
    dense = bank @ np.eye(bank.shape[1])
    with forced(local_fit=True):
        local = [rule(M, y, **options) for M in (bank, sparse.csc_array(dense))]
    return local, rule(dense, y, **options)


def assert_same(local, general):
    for result in local:
        assert np.array_equal(result.support, general.support)
        assert result.coef == pytest.approx(general.coef, rel=1e-7, abs=1e-9)
        assert result.objective == pytest.approx(general.objective, rel=1e-9, abs=1e-20)
        assert np.array_equal(result.stop_reason, general.stop_reason)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "options",
    [
        {"k": 30},
        {"k": 45, "nonneg": True},
        {"k": 30, "nonneg": True, "include": [3, 500], "exclude": list(range(100, 160))},
        {"k": 30, "ridge": 0.05, "init": [5, 6, 7, 300]},
        {"k": 30, "weights": np.arange(600) % 7 * 1.5},
        {"penalty": 0.02},
        {"eps": 0.8, "ridge": 1e-3},
    ],
    ids=" ".join,
)
def test_the_moves_are_those_of_the_general_fit(rule, options):
    options = {"k": 33} if rule is lrgreedy.olsr and "eps" in options else options
    for seed, taps in enumerate([RICKER, RICKER, np.exp(-np.arange(40) / 8)]):
        bank, y, _ = spikes(seed, 600, taps, 30, clustered=seed > 0)
        local, general = both(rule, bank, y, **options)
        assert_same(local, general)
        assert [move[:2] for move in local[0].history] == [move[:2] for move in general.history]


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("options", [{}, {"weights": np.arange(600) % 5}, {"init": "relaxed"}])
def test_an_image_may_have_any_kernel(dtype, options):
    taps = gaussian(np.random.default_rng(0), (3, 4), dtype)
    bank, y, _ = spikes(1, (20, 30), taps, 25, dtype=dtype)
    assert_same(*both(lrgreedy.iolsr, bank, y, k=25, **options))


def test_signals_of_a_batch_share_the_matrix():
    bank, y, _ = spikes(0, 600, RICKER, 20)
    assert_same(*both(lrgreedy.iolsr, bank, np.c_[y, y[::-1], np.roll(y, 9)], k=20))


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_long_exact_signal_is_recovered(dtype):
    taps = [1, 0.6, -0.2, 0.1]
    _, _, x = spikes(0, 50_000, taps, 1000)
    M = sparse.diags(taps, [0, -1, -2, -3], (50_000, 50_000), format="csc", dtype=dtype)
    result = lrgreedy.iolsr(M, (M @ x).astype(dtype), 1500)
    assert result.stop_reason == "exact"
    assert np.array_equal(result.support, np.flatnonzero(x))
    assert result.x == pytest.approx(x, abs=100 * float(np.finfo(dtype).eps))


def test_a_chain_of_members_is_cut_off_below_rounding():
    bank, y, _ = spikes(0, 900, [1, 0.5, 0.3, 0.2, 0.1], 450)
    assert_same(*both(lrgreedy.iolsr, bank, y, k=400))


def test_overlapping_and_dependent_atoms_go_to_the_general_fit():
    rng = np.random.default_rng(0)
    M = sparse.random(300, 900, 0.03, "csc", random_state=rng, data_rvs=rng.standard_normal)
    y = rng.standard_normal(300)
    for matrix in M, sparse.hstack([M, M]).tocsc():
        with forced(local_fit=True):
            assert_same([lrgreedy.iolsr(matrix, y, 80)], lrgreedy.iolsr(matrix.toarray(), y, 80))


def test_the_relaxed_start_lowers_the_error_under_a_wavelet():
    bank, y, x = spikes(0, 20_000, RICKER, 600)
    plain, relaxed = (lrgreedy.iolsr(bank, y, 600, init=init).x for init in (None, "relaxed"))
    assert np.linalg.norm(relaxed - x) < 0.7 * np.linalg.norm(plain - x)


def test_a_kernel_serves_every_solver_and_can_be_stored():
    bank, y, _ = spikes(0, 60, RICKER, 3)
    kept, dense = pickle.loads(pickle.dumps(lrgreedy.Dictionary(bank))), bank @ np.eye(60)
    for options in {}, {"groups": np.arange(60) // 2}, {"certify": True}, {"total": 3}:
        found, expected = (lrgreedy.best_subset(M, y, 3, **options) for M in (kept, dense))
        assert found.x == pytest.approx(expected.x)


def test_a_useless_kernel_is_named():
    with pytest.raises(ValueError, match="kernel of M is all zeros"):
        lrgreedy.iolsr(lrgreedy.FilterBank(9, [[0, 0]]), np.ones(9), 1)
    with pytest.raises(ValueError, match=r"fit in \(9,\), got shape \(10,\)"):
        lrgreedy.FilterBank(9, [np.ones(10)])
