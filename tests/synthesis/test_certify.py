"""Proved best subsets, against enumeration."""

import _thread
import functools
import itertools
import threading
from fractions import Fraction

import numpy as np
import outside
import pytest
from problems import gaussian
from reference.synthesis import with_ridge

import lrgreedy
from lrgreedy._common import plan
from lrgreedy._synthesis.options import Options
from lrgreedy._synthesis.runs import run
from lrgreedy._synthesis.search.runners_up import runners_up


def enumerated(M, y, k, include=(), exclude=()):
    free = [j for j in range(M.shape[1]) if j not in {*include, *exclude}]
    best = np.inf
    for rest in itertools.combinations(free, min(k - len(include), len(free))):
        A = M[:, [*include, *rest]]
        best = min(best, np.linalg.norm(y - A @ np.linalg.lstsq(A, y, rcond=1e-10)[0]) ** 2)
    return best


def correlated(rng, m, n, dtype=float):
    M = gaussian(rng, (m, n), dtype)
    for j in range(1, n):
        M[:, j] = 0.9 * M[:, j - 1] + 0.436 * M[:, j]
    return M, M @ gaussian(rng, n, dtype) + 2 * gaussian(rng, m, dtype)


def awkward(seed):
    """Tall or wide, real or complex, with ties, duplicates, sums, and lists."""
    rng = np.random.default_rng(seed)
    m, n = int(rng.choice([5, 8, 12, 40])), int(rng.integers(4, 13))
    M, y = correlated(rng, m, n, complex if seed % 7 == 0 else float)
    if seed % 3 == 0:
        M, y = rng.integers(-1, 2, (m, n)).astype(float), rng.integers(-2, 3, m).astype(float)
    if seed % 4 == 0:
        M[:, -1] = -2 * M[:, 1]
    if seed % 5 == 0:
        M[:, 2] = M[:, 1] + M[:, 3]
    M[0, 0] += 5
    k = int(rng.integers(1, min(n, 6) + 1))
    lists = {"include": [0] * int(rng.random() < 0.3), "exclude": [1] * int(rng.random() < 0.3)}
    return M * 10.0 ** rng.integers(-2, 3, n), y, k, lists


@pytest.mark.parametrize("first", range(0, 500, 100))
def test_every_certificate_equals_enumeration(first):
    for seed in range(first, first + 100):
        M, y, k, lists = awkward(seed)
        best, tiny = enumerated(M, y, k, **lists), 1e-18 * np.vdot(y, y).real
        result = lrgreedy.best_subset(M, y, k, certify=True, effort=seed % 2, **lists)
        assert result.certified, seed
        assert result.rss == pytest.approx(best, rel=1e-8, abs=tiny), seed
        assert best * (1 - 1e-7) - tiny <= result.lower_bound <= best * (1 + 1e-12), seed
        assert (
            set(lists["include"])
            <= set(result.support)
            <= set(range(M.shape[1])) - set(lists["exclude"])
        )
        hurried = lrgreedy.best_subset(M, y, k, certify=True, time_limit=0, **lists)
        assert hurried.lower_bound <= best * (1 + 1e-12), seed


@pytest.fixture(params=["by the core", "by the relaxation"])
def either_bound(request, monkeypatch):
    if request.param == "by the relaxation":
        monkeypatch.setattr(plan, "CORE_PROOF_COLUMNS", 0)
        monkeypatch.setattr(plan, "BRANCH_WORK", 0)
        monkeypatch.setattr(plan, "CORE_BOUNDED_COLUMNS", 0)


@pytest.mark.parametrize("first", range(0, 140, 70))
def test_every_certificate_with_a_ridge_equals_enumeration(first, either_bound):
    for seed in range(first, first + 70):
        M, y, k, lists = awkward(seed)
        ridge = [1e-7, 1e-3, 0.05, 0.5, 20][seed // 2 % 5]
        best = enumerated(*with_ridge(M, y, ridge), k, **lists)
        options = {"ridge": ridge, "certify": True, "effort": 0, **lists}
        result = lrgreedy.best_subset(M, y, k, **options)
        assert result.certified, seed
        assert result.objective == pytest.approx(best, rel=1e-8, abs=1e-20), seed
        assert best * (1 - 1e-7) - 1e-20 <= result.lower_bound <= best * (1 + 1e-10), seed


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("m", "ridge"), [(60, 0), (12, 0.01)])
def test_either_bound_finds_what_a_poor_search_missed(m, ridge, dtype, either_bound):
    improved = 0
    for seed in range(10):
        M, y = correlated(np.random.default_rng(seed), m, 14, dtype)
        result = lrgreedy.best_subset(M, y, 4, ridge=ridge, certify=True, effort=0)
        assert result.certified
        assert result.objective == pytest.approx(enumerated(*with_ridge(M, y, ridge), 4), rel=1e-9)
        improved += result.objective < 0.9999 * lrgreedy.fols(M, y, 4, ridge=ridge).objective
    assert improved


@pytest.mark.parametrize(("m", "n", "ridge"), [(2500, 700, 0), (400, 1500, 0.2)])
def test_a_clear_signal_is_proved_among_many_columns(m, n, ridge):
    rng = np.random.default_rng(0)
    M = gaussian(rng, (m, n))
    y = M[:, :8].sum(axis=1) + gaussian(rng, m)
    result = lrgreedy.best_subset(M, y, 8, ridge=ridge, certify=True, effort=0, time_limit=100)
    assert (result.certified, result.support.tolist()) == (True, list(range(8)))


def test_runners_up_equal_enumeration():
    M, y = correlated(np.random.default_rng(0), 30, 9)
    options = Options("best_subset", 4, include=[2], exclude=[7], certify=True)
    solve = functools.partial(run, M, y)
    subsets = [c for c in itertools.combinations([0, 1, 2, 3, 4, 5, 6, 8], 4) if 2 in c]
    expected = sorted(enumerated(M[:, list(c)], y, 4) for c in subsets)
    found = runners_up(solve, options, solve(options), 50)
    assert [result.rss for result in found] == pytest.approx(expected[1:])
    assert all(result.certified for result in found)


def exact_rss(M, y, support):
    """In rational arithmetic."""
    columns = [[Fraction(float(value)) for value in column] for column in (*M[:, support].T, y)]
    G = [[sum(a * b for a, b in zip(u, v, strict=True)) for v in columns] for u in columns]
    while len(G) > 1:
        G = [
            [entry - row[0] * top / G[0][0] for entry, top in zip(row[1:], G[0][1:], strict=True)]
            for row in G[1:]
        ]
    return float(G[0][0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["powers", "offsets", "exponentials", "single"])
def test_bounds_hold_on_badly_conditioned_designs(kind, seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.random(20))[:, None]
    M = {
        "powers": (t + 8) ** np.arange(8),
        "offsets": np.hstack([t**0, 1e9 + gaussian(rng, (20, 7))]),
        "exponentials": np.exp(-t * np.linspace(1, 2, 8)),
        "single": np.hstack([t**0, 1e3 + gaussian(rng, (20, 7))]).astype(np.float32),
    }[kind]
    y = (np.sin(5 * t[:, 0]) + 0.1 * gaussian(rng, 20)).astype(M.dtype)
    best = min(exact_rss(M, y, list(atoms)) for atoms in itertools.combinations(range(8), 4))
    result = lrgreedy.best_subset(M, y, 4, certify=True, effort=0)
    assert result.certified
    assert result.lower_bound <= best
    assert exact_rss(M, y, result.support) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("m", "dtype"), [(20, float), (10, float), (60, complex)])
def test_the_proof_finds_what_a_poor_search_missed(m, dtype):
    improved = 0
    for seed in range(12):
        M, y = correlated(np.random.default_rng(seed), m, 14, dtype)
        result = lrgreedy.best_subset(M, y, 4, certify=True, effort=0)
        assert result.rss == pytest.approx(enumerated(M, y, 4), rel=1e-9)
        assert len(result.support) == result.n_added - result.n_removed
        improved += result.rss < 0.9999 * lrgreedy.best_subset(M, y, 4, effort=0).rss
    assert improved


def test_hitters_and_credit_at_every_size(data):
    path = lrgreedy.path(
        *outside.centred(*outside.hitters(data)), 10, method="best_subset", certify=True, effort=0
    )
    assert all(result.certified for result in path)
    assert path.rss[1:] == pytest.approx(outside.HITTERS_BEST, abs=1)
    X, y = (part.to_numpy() for part in outside.centred(*outside.credit(data)))
    path = lrgreedy.path(X, y, 11, method="best_subset", certify=True)
    assert all(result.certified for result in path)
    assert path.rss[1:] == pytest.approx([enumerated(X, y, k) for k in range(1, 12)])


def test_a_deep_tree_gives_one_answer_on_any_number_of_threads():
    M, y = correlated(np.random.default_rng(0), 200, 45)
    one, many = (lrgreedy.best_subset(M, y, 8, certify=True, effort=0, threads=t) for t in (1, 4))
    assert one.certified
    assert (one.support.tolist(), one.lower_bound) == (many.support.tolist(), many.lower_bound)
    assert one.rss <= lrgreedy.best_subset(M, y, 8, effort=5).rss * (1 + 1e-12)


def test_weights_batches_sparse_and_tall_input():
    from scipy import sparse

    rng = np.random.default_rng(1)
    (M, y), weights = correlated(rng, 3000, 9), rng.integers(0, 3, 3000)
    Y, root = np.stack([y, y[::-1]], axis=1), np.sqrt(weights)
    best = [enumerated(M * root[:, None], one * root, 3) for one in Y.T]
    for matrix in (M, sparse.csc_array(M)):
        result = lrgreedy.best_subset(matrix, Y, 3, certify=True, weights=weights)
        assert result.certified.tolist() == [True, True]
        assert result.lower_bound == pytest.approx(best, rel=1e-8)


def test_a_time_limit_ends_either_search_and_shows_the_gap(capsys):
    M, y = correlated(np.random.default_rng(0), 400, 300)
    result = lrgreedy.best_subset(M, y, 30, certify=True, time_limit=0.5, progress=True)
    assert not result.certified
    assert 0 <= result.lower_bound < result.rss <= lrgreedy.iolsr(M, y, 30).rss * (1 + 1e-12)
    assert "proof" in capsys.readouterr().err
    plain = lrgreedy.best_subset(M, y, 30, effort=1e9, time_limit=0.1)
    assert (plain.certified, plain.lower_bound, len(plain.support)) == (False, 0, 30)


def test_ctrl_c_stops_a_proof(ctrl_c):
    M, y = correlated(np.random.default_rng(0), 200, 150)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        lrgreedy.best_subset(M, y, 40, certify=True, effort=0, time_limit=60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": -1}, "time_limit must be"),
        ({"certify": True, "nonneg": True}, "certify cannot be combined with nonneg"),
        ({"certify": True, "groups": [0, 0, 1]}, "certify cannot be combined with groups"),
        ({"certify": True, "method": "fols"}, "takes no certify"),
        ({"time_limit": 1, "method": "olsr"}, "takes no time_limit"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        lrgreedy.path(np.eye(3), np.ones(3), 2, **{"method": "best_subset", **options})
