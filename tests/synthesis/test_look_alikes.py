"""The beam, `total`, `penalty` and the relaxed start, against enumeration and SciPy."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from problems import sparse_problem
from scipy import sparse

import lrgreedy

RULES = [lrgreedy.omp, lrgreedy.fols, lrgreedy.olsr, lrgreedy.iolsr, lrgreedy.best_subset]


def fit(M, y, support, total=None, ridge=0):
    """The objective and the coefficients, with the sum solved for the last one."""
    A = M[:, list(support)]
    A = np.vstack([A, np.diag(ridge**0.5 * np.linalg.norm(A, axis=0))])
    y = np.concatenate([y, np.zeros(len(support))])
    if total is None:
        x = np.linalg.lstsq(A, y, rcond=None)[0]
    else:
        x = np.linalg.lstsq(A[:, :-1] - A[:, -1:], y - total * A[:, -1], rcond=None)[0]
        x = np.append(x, total - x.sum())
    return np.linalg.norm(y - A @ x) ** 2, x


def least(M, y, k, penalty=0, total=None, nonneg=False, include=(), ridge=0):
    others, values = [j for j in range(M.shape[1]) if j not in include], []
    for size in range(int(total is not None and not include), k - len(include) + 1):
        for chosen in itertools.combinations(others, size):
            objective, x = fit(M, y, [*include, *chosen], total, ridge)
            if not nonneg or (x[len(include) :] > 0).all():
                values.append(objective + penalty * len(x))
    return min(values)


def look_alikes(seed, dtype=float, n=9):
    M, y, _ = sparse_problem(seed, 14, n, 3, dtype=dtype, noise=0.2, coherence=0.7)
    return M * np.geomspace(0.3, 3, n).astype(M.real.dtype), y


@pytest.mark.parametrize(
    "options",
    [
        {"total": 1},
        {"total": -2, "ridge": 0.05},
        {"total": 1, "nonneg": True},
        {"total": 0.5, "nonneg": True, "include": [4], "penalty": 0.02},
        {"penalty": 0.05},
        {"penalty": 0.01, "nonneg": True, "ridge": 0.01},
        {"nonneg": True, "include": [0, 5]},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", [float, np.float32, complex])
def test_the_search_equals_enumeration(options, dtype):
    options = options | {"nonneg": False} if dtype is complex else options
    for seed in range(4):
        M, y = look_alikes(seed, dtype)
        result = lrgreedy.best_subset(M, y, 4, **options)
        value = result.objective + options.get("penalty", 0) * len(result.support)
        wide, rel = np.result_type(dtype, float), 1e-4 if dtype is np.float32 else 1e-9
        assert value == pytest.approx(least(M.astype(wide), y.astype(wide), 4, **options), rel=rel)
        assert result.rss == pytest.approx(np.linalg.norm(y - M @ result.x) ** 2, rel=rel)
        assert result.x.dtype == dtype
        if "total" in options:
            assert result.x.sum() == pytest.approx(options["total"], abs=rel)


def test_a_column_of_zeros_takes_up_the_rest_of_a_total():
    M = np.abs(look_alikes(0)[0])
    M[:, 7] = 0
    result = lrgreedy.best_subset(M, 0.25 * M[:, 1] + 0.5 * M[:, 3], 5, total=1, nonneg=True)
    assert result.support.tolist() == [1, 3, 7]
    assert result.coef == pytest.approx([0.25, 0.5, 0.25], abs=1e-12)
    assert result.stop_reason == "exact"


@pytest.mark.parametrize("kind", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("options", [{"total": 1, "nonneg": True}, {"penalty": 0.3}], ids=str)
def test_each_signal_of_a_batch_has_its_own_weights_and_size(kind, options):
    M, Y, _ = sparse_problem(1, 14, 9, 3, noise=0.2, coherence=0.7, signals=5)
    weights = np.random.default_rng(0).uniform(2, 30, Y.shape)
    result = lrgreedy.best_subset(kind(M), Y, 4, weights=weights, **options)
    values = result.rss + options.get("penalty", 0) * (result.support >= 0).sum(axis=0)
    for value, y, root in zip(values, Y.T, np.sqrt(weights.T), strict=True):
        assert value == pytest.approx(least(root[:, None] * M, root * y, 4, **options))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("options", [{}, {"nonneg": True}, {"ridge": 0.1}], ids=str)
def test_an_atom_stays_only_if_it_is_worth_its_price(rule, options):
    for seed in range(5):
        M, y, _ = sparse_problem(seed, 60, 90, 8, noise=0.1, coherence=0.5)
        result = rule(M, y, penalty=0.03, **options)
        assert result.stop_reason == "penalty"
        assert len(result.support) >= 2
        for atom in result.support:
            rest = np.setdiff1d(result.support, atom)
            objective, x = fit(M, y, rest, ridge=options.get("ridge", 0))
            assert objective > result.objective + 0.03 or ("nonneg" in options and x.min() <= 0)
        assert rule(M, y, 2, penalty=0.03, **options).stop_reason == "k"
        assert not rule(M, y, penalty=2 * y @ y, **options).support.size


@pytest.mark.parametrize("rule", RULES)
def test_a_price_drops_a_small_term_of_an_exact_fit(rule):
    assert rule(np.eye(4), [3, 0.1, 0, -2], penalty=0.02).support.tolist() == [0, 3]
    assert rule(np.eye(4), [3, 0.1, 0, -2], penalty=0).support.tolist() == [0, 1, 3]


def test_a_price_is_for_a_group_or_for_all_joint_signals():
    y = np.array([1, 1, 1.2, 0])
    for rule in RULES:
        assert rule(np.eye(4), y, penalty=1.5, groups=[0, 0, 1, 1]).support.tolist() == [0, 1]
        assert rule(np.eye(4), np.c_[y, y], penalty=2.5, joint=True).support.tolist() == [[2, 2]]


@pytest.mark.parametrize("rule", RULES)
def test_included_columns_may_be_negative(rule):
    M = np.c_[np.ones(30), np.random.default_rng(0).random((30, 8))]
    result = rule(M, M[:, [0, 2, 5]] @ [-4, 1, 2], 6, nonneg=True, include=[0])
    assert result.x == pytest.approx([-4, 0, 1, 0, 0, 2, 0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("rule", [lrgreedy.olsr, lrgreedy.iolsr])
@pytest.mark.parametrize(
    ("dtype", "nonneg"), [(float, False), (float, True), (np.float32, False), (complex, False)]
)
def test_the_relaxed_start_separates_close_peaks(rule, dtype, nonneg):
    M = np.exp(-((np.subtract.outer(np.arange(120), np.arange(0, 120, 2)) / 4) ** 2) / 2)
    true = [10, 14, 30, 34, 50]
    M, y = M.astype(dtype), M[:, true].sum(axis=1).astype(dtype)
    result = rule(M, y, 5, init="relaxed", nonneg=nonneg)
    assert result.support.tolist() == true
    assert len(result.history) == result.n_added + result.n_removed <= 2
    batch = rule(M, np.c_[y, 2 * y], 5, init="relaxed", nonneg=nonneg, include=[50], exclude=[0])
    assert batch.support.T.tolist() == [true, true]


@pytest.mark.parametrize("stop", [{"eps": 0.02}, {"penalty": 0.01}], ids=str)
@pytest.mark.parametrize("nonneg", [False, True])
def test_the_relaxed_start_needs_no_size(stop, nonneg):
    M, _, x = sparse_problem(0, 100, 200, 8, coherence=0.3)
    y = M @ (x != 0) + 0.01 * np.random.default_rng(0).standard_normal(100)
    result = lrgreedy.iolsr(M, y, init="relaxed", nonneg=nonneg, **stop)
    assert result.support.tolist() == np.flatnonzero(x).tolist()


def test_mineral_mixtures_fit_as_well_as_the_truth(data):
    pytest.importorskip("spams")
    from bench.peers.unmixing import minerals, mixtures

    M = minerals(data / "spectra/USGS_1995_Library.mat")
    X, Y = mixtures(M, 4, 40, 100, seed=5)
    result = lrgreedy.best_subset(M, Y, 4, nonneg=True, total=1)
    assert np.mean(result.rss <= np.sum((Y - M @ X) ** 2, axis=0)) >= 0.97
    assert result.x.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": -1}, "penalty must be"),
        ({"total": np.nan}, "total must be finite"),
        ({"total": [1, 1]}, "total must be one real number"),
        ({"total": -1, "nonneg": True}, "nonneg rules out a negative total"),
        ({"total": 1, "k": 0}, "needs an atom"),
        ({"total": 1, "exclude": [0, 1, 2]}, "can make the total"),
        ({"total": 1, "joint": True}, "total cannot be combined with joint"),
        ({"total": 1, "groups": [0, 0, 1]}, "total cannot be combined with groups"),
        ({"total": 1, "certify": True}, "certify cannot be combined with total"),
        ({"penalty": 1, "certify": True}, "certify cannot be combined with penalty"),
        ({"init": "relaxed"}, "for olsr and iolsr"),
        ({"init": "lasso"}, "init must be"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lrgreedy.best_subset(np.eye(3), np.ones((3, 2)), **{"k": 2} | options)


@pytest.mark.parametrize(
    ("flags", "coef"),
    [("--penalty 0.1 --init relaxed", [0.9, 0.5]), ("-k 2 --total 1 --nonneg", [0.7, 0.3])],
)
def test_the_command_takes_them(tmp_path, flags, coef):
    np.savez(tmp_path / "p.npz", M=np.eye(3), y=[0.9, 0.5, 0.1])
    command = [sys.executable, *f"-m lrgreedy solve p.npz:M p.npz:y --json {flags}".split()]
    assert json.loads(subprocess.check_output(command, cwd=tmp_path))["coef"] == pytest.approx(coef)
