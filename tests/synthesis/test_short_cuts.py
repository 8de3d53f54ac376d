"""Each short cut makes the moves that the plain way does: the 16-bit copy, runs in step, condensed
joint signals, bounds on an operator's norms, and dense columns beside the local fit."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import lrgreedy
from bench.dictionaries import spectra
from bench.paths import forced
from lrgreedy import best_subset, fols, iolsr, olsr, omp
from lrgreedy._common import plan

RULES = pytest.mark.parametrize("rule", [omp, fols, olsr, iolsr], ids=lambda rule: rule.__name__)
OPTIONS = [
    {},
    {"ridge": 0.05},
    {"nonneg": True},
    {"include": [3, 5], "exclude": [7], "init": [11]},
    {"penalty": 0.05},
]


def moves(result):
    return [move[:2] for move in result.history]


def wide(kind, rng, m=96, n=700):
    """With structure that rounding could mistake for signal."""
    if kind == "spectra":
        return spectra(m, n, 1)[0]
    M = {
        "gaussian": rng.standard_normal,
        "heavy tails": rng.standard_cauchy,
        "zeros and ones": lambda shape: 1.0 * (rng.random(shape) < 0.2),
        "offset": lambda shape: 3 + rng.standard_normal(shape),
    }[kind]((m, n))
    M[:, 20], M[:, 21] = 0, M[:, 22]
    return M * 10.0 ** rng.uniform(-3, 3, n)


def signals(M, rng, count, k=25):
    unit = M / np.maximum(np.linalg.norm(M, axis=0), 1e-300)
    x = rng.uniform(0.2, 2, (M.shape[1], count)) * (
        rng.random((M.shape[1], count)) < k / M.shape[1]
    )
    return unit @ x + 0.01 * rng.standard_normal((len(M), count))


KINDS = ["gaussian", "heavy tails", "zeros and ones", "offset", "spectra"]


@RULES
@pytest.mark.parametrize("kind", KINDS)
def test_the_rough_fit_makes_the_exact_moves(kind, rule):
    rng = np.random.default_rng(1)
    M = wide(kind, rng)
    for options, order in zip(OPTIONS, itertools.cycle("CF")):
        arguments = np.asarray(M, order=order), signals(M, rng, 1)[:, 0], 30
        with forced(rough_fit=True):
            found = rule(*arguments, **options)
        with forced(rough_fit=False):
            expected = rule(*arguments, **options)
        assert moves(found) == moves(expected)
        assert found.coef == pytest.approx(expected.coef, rel=1e-6)


def test_the_rough_fit_tells_apart_atoms_that_the_copy_cannot():
    rng = np.random.default_rng(2)
    M = rng.standard_normal((200, 300))
    M /= np.linalg.norm(M, axis=0)
    M[:, :30] = np.linalg.qr(M[:, :30])[0]
    y = M[:, :30] @ (1 + 2e-5 * (ranks := rng.permutation(30)))
    with forced(rough_fit=True):
        found = fols(M[:, :40], y, 20)
    assert [move.atom for move in found.history] == list(np.argsort(-ranks)[:20])


@RULES
@pytest.mark.parametrize("kind", KINDS)
def test_runs_in_step_end_where_they_do_alone(kind, rule):
    rng = np.random.default_rng(3)
    M = wide(kind, rng)
    Y = signals(M, rng, 17)
    Y[:, 4] = 0
    own = {"exclude": rng.random((700, 17)) < 0.1}
    for options in [*OPTIONS, own]:
        with forced(in_step=True, threads=True):
            found = rule(M, Y, 20, threads=2, **options)
        with forced(in_step=False):
            expected = rule(M, Y, 20, **options)
        assert np.array_equal(found.support, expected.support)
        assert np.array_equal(found.n_removed, expected.n_removed)
        assert list(found.stop_reason) == list(expected.stop_reason)
        assert found.rss == pytest.approx(expected.rss, rel=1e-6)


def test_a_bad_signal_in_step_is_named():
    Y = np.ones((96, 20))
    Y[5, 13] = np.nan
    with forced(in_step=True), pytest.raises(ValueError, match="column 13 of y"):
        fols(wide("gaussian", np.random.default_rng(0)), Y, 5)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
@pytest.mark.parametrize(
    "options",
    [{}, {"ridge": 0.1}, {"groups": np.arange(60) // 2}, {"weights": np.arange(12) % 4}],
    ids="".join,
)
def test_condensed_joint_signals_get_the_answer_of_all(dtype, options, monkeypatch):
    rng = np.random.default_rng(4)
    M, X, noise = (
        (rng.standard_normal((*shape, 2)) @ [1, 1j * (dtype == "c16")])
        for shape in [(12, 60), (3, 200), (12, 200)]
    )
    Y = (M[:, [4, 9, 30]] @ X + 0.3 * noise) * np.geomspace(1e-6, 1, 200)
    M, Y = ((each if dtype == "c16" else each.real).astype(dtype) for each in (M, Y))
    found = [iolsr(A, Y, 3, joint=True, **options) for A in (M, sparse.csc_array(M))]
    path = lrgreedy.path(M, Y, 3, joint=True, **options)
    monkeypatch.setattr(plan, "condenses", lambda *_: False)
    expected, rel = iolsr(M, Y, 3, joint=True, **options), 1e-3 if dtype == "f4" else 1e-9
    for each in [*found, path[3]]:
        assert np.array_equal(each.support, expected.support)
        assert each.rss == pytest.approx(expected.rss, rel=rel, abs=0)
        assert each.objective == pytest.approx(expected.objective, rel=rel, abs=0)
        assert each.x[:, 0] == pytest.approx(expected.x[:, 0], rel=10 * rel, abs=0)
    assert path.rss[0] == pytest.approx(lrgreedy.path(M, Y, 0, joint=True, **options).rss[0], rel)


def test_exact_joint_signals_stay_exact_when_condensed():
    rng = np.random.default_rng(5)
    M = rng.standard_normal((10, 40))
    found = iolsr(M, M[:, [2, 8]] @ rng.standard_normal((2, 5000)), 6, joint=True)
    assert (list(found.support[:, 0]), found.stop_reason[0]) == ([2, 8], "exact")


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_beam_for_joint_signals_equals_enumeration(seed, is_complex):
    rng = np.random.default_rng(seed)
    M, Y = (rng.standard_normal((9, n, 2)) @ [1, 1j if is_complex else 0] for n in (16, 3))
    M += 2 * M[:, :1]
    best = min(
        np.linalg.lstsq(M[:, atoms], Y, rcond=None)[1].sum()
        for atoms in itertools.combinations(range(16), 4)
    )
    assert best_subset(M, Y, 4, joint=True).rss.sum() == pytest.approx(best)


class Counted(LinearOperator):
    def __init__(self, matrix):
        super().__init__(matrix.dtype, matrix.shape)
        self.matrix, self.products = matrix, 0

    def _matmat(self, X):
        self.products += X.shape[1]
        return self.matrix @ X

    def _rmatmat(self, U):
        self.products += U.shape[1]
        return self.matrix.conj().T @ U


@RULES
@pytest.mark.parametrize("kind", ["gaussian", "heavy tails", "zeros and ones", "complex"])
def test_bounds_on_an_operators_norms_change_no_move(kind, rule):
    rng = np.random.default_rng(6)
    M = wide("gaussian" if kind == "complex" else kind, rng, 700, 900)
    M = M * np.exp(1j * rng.random(M.shape)) if kind == "complex" else M
    y = signals(M, rng, 1, 10)[:, 0]
    for options in OPTIONS[:2] + OPTIONS[3:4]:
        operator = Counted(M)
        found, expected = rule(operator, y, 8, **options), rule(M, y, 8, **options)
        assert moves(found) == moves(expected)
        assert found.coef == pytest.approx(expected.coef, rel=1e-6)
        assert operator.products < 500 or kind == "zeros and ones"  # whose atoms are all alike


def test_an_operator_whose_bounds_tell_little_gets_all_its_norms():
    rng = np.random.default_rng(7)
    M, y = rng.standard_normal((640, 2000)), rng.standard_normal(640)
    operator = Counted(M)
    assert moves(found := fols(operator, y, rtol=0.8)) == moves(fols(M, y, rtol=0.8))
    assert operator.products < plan.NORM_PROBES + 1.25 * 640 + 2 * found.n_added + 10


@RULES
@pytest.mark.parametrize("dtype", ["f8", "c16"])
@pytest.mark.parametrize(
    "options",
    [
        {"include": [2500]},
        {"include": [2500, 2501], "ridge": 0.01},
        {},
        {"init": [2501, 2502], "penalty": 0.3},
        {"include": [2500], "nonneg": True},
        {"nonneg": True},
    ],
    ids=" ".join,
)
def test_dense_columns_beside_the_local_fit_change_no_move(options, dtype, rule):
    if "nonneg" in options and dtype == "c16":
        return
    rng, n, turn = np.random.default_rng(8), 2500, 1j if dtype == "c16" else 0
    taps = np.array([0.2, 0.5 + turn, 1, 0.3, -0.4])
    t = np.linspace(-1, 1, n)[:, None]
    baselines = np.c_[t**0, t + turn * t**2, np.cos(9 * t)]
    M = sparse.hstack([sparse.diags(taps, range(-2, 3), (n, n)), baselines], format="csc")
    x = np.r_[(rng.random(n) < 0.03) * rng.uniform(1, 2, n), 1, 0.03, 0]
    y = M @ x + 0.1 * rng.standard_normal(n)
    with forced(local_fit=True):
        found = rule(M, y, 90, **options)
    with forced(local_fit=False):
        expected = rule(M, y, 90, **options)
    assert moves(found) == moves(expected)
    assert found.coef == pytest.approx(expected.coef, rel=1e-8)
    history = [[move.rss for move in each.history] for each in (found, expected)]
    assert history[0] == pytest.approx(history[1], rel=1e-8)
