"""Every kind of solve gives the dense one's answers, and the choice among them is sound."""

import pickle

import numpy as np
import pylops
import pytest
from problems import ANALYSIS_METHODS, gaussian, psnr, relative_error
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lrgreedy
from examples.tomography import projector
from lrgreedy import AnalysisModel, FilterBank, FiniteDifference
from lrgreedy._analysis.given import Given
from lrgreedy._analysis.setups.filters import FilterSetup
from lrgreedy._analysis.setups.low_rank import LowRankSetup
from lrgreedy._analysis.setups.sparse import SparseSetup
from lrgreedy._operators.stored import Sparse

GRID = 5, 6


def matrix(operator):
    return operator @ np.eye(operator.shape[1])


def scattered(rng, shape, dtype):
    return gaussian(rng, shape, dtype) * (rng.random(shape) < 0.2) + np.eye(*shape)


def pairs(name, rng, dtype):
    bank = FilterBank(GRID, [gaussian(rng, s, dtype) for s in ((2, 2), (1, 3))])
    return {
        "blur": (FilterSetup, FilterBank(GRID, [gaussian(rng, (2, 3), dtype)]), bank),
        "blur with zeros": (FilterSetup, FilterBank(GRID, [np.ones((1, 2))]), bank),
        "samples": (SparseSetup, np.eye(30)[rng.permutation(30)[:20]], matrix(bank)),
        "scattered": (
            SparseSetup,
            scattered(rng, (14, 30), dtype),
            scattered(rng, (45, 30), dtype),
        ),
        "rows, filters": (LowRankSetup, gaussian(rng, (14, 30), dtype), bank),
        "rows, ring": (LowRankSetup, gaussian(rng, (14, 30), dtype), FiniteDifference(GRID)),
        "rows, bends": (
            LowRankSetup,
            gaussian(rng, (14, 8), dtype)[[*range(14), 0]] @ gaussian(rng, (8, 30))
            + np.eye(14, 30)[[*range(14), 0]],
            FiniteDifference(GRID, order=2, wrap=False),
        ),
    }[name]


def forced(kind, M, Omega):
    model = AnalysisModel(M, Omega)
    linear = Given.of(M, Omega).linear()
    if kind is SparseSetup:
        linear = (Sparse(sparse.csr_array(each.as_dense())) for each in linear)
    model._setup = kind(*linear)
    return model


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    "name",
    [
        "blur",
        "blur with zeros",
        "samples",
        "scattered",
        "rows, filters",
        "rows, ring",
        "rows, bends",
    ],
)
def test_each_kind_gives_the_dense_picks(name, dtype, noisy):
    for seed, method in enumerate(ANALYSIS_METHODS):
        rng = np.random.default_rng(seed)
        kind, M, Omega = pairs(name, rng, dtype)
        y = M @ gaussian(rng, 30, dtype)
        options = {"k": 5, "noise_norm": 0.05 * np.linalg.norm(y) * noisy, "init": [7] * (seed % 2)}
        solve = getattr(lrgreedy, method)
        expected, found = solve(M, y, Omega, **options), solve(forced(kind, M, Omega), y, **options)
        assert [move.atom for move in found.history] == [move.atom for move in expected.history]
        assert relative_error(found.x, expected.x) < 1e-6
        assert found.objective == pytest.approx(expected.objective, rel=1e-6)
        assert found.misfit == pytest.approx(expected.misfit, abs=1e-6)


def steps(n, rng):
    x = np.repeat([0, 3, -1, 2, 5.0], n // 5)
    return x, 0.1 * rng.standard_normal(n)


def test_the_choice_suits_the_pair():
    grid, line = FiniteDifference((24, 24)), FiniteDifference(576, wrap=False)
    rng = np.random.default_rng(0)
    cases = {
        "filters": [(FilterBank((24, 24), [np.ones((5, 5))]), grid), (None, grid)],
        "sparse": [
            (None, line),
            (np.eye(576), matrix(line)),
            (
                pylops.Restriction(576, np.arange(0, 576, 2)),
                pylops.FirstDerivative(576, kind="forward"),
            ),
        ],
        "low rank": [
            (gaussian(rng, (100, 576)), grid),
            (aslinearoperator(rng.random((50, 576))), line),
        ],
        "dense": [(np.eye(20), FiniteDifference(20)), (np.eye(320), gaussian(rng, (330, 320)))],
    }
    for kind, given in cases.items():
        for M, Omega in given:
            model = AnalysisModel(M, Omega)
            assert repr(model).endswith(f"{kind})")
            y = np.cos(np.arange(model.shape[0]) / 30)
            again = pickle.loads(pickle.dumps(model))
            assert np.allclose(*(lrgreedy.gals(each, y, k=2).x for each in (model, again)))


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_long_series_is_denoised(offset):
    x, noise = steps(20_000, np.random.default_rng(0))
    y, bound = x + noise + offset, np.linalg.norm(noise)
    y[100:200] = np.nan
    result = lrgreedy.galsr(None, y, FiniteDifference(len(y), wrap=False), k=6, noise_norm=bound)
    assert result.support.tolist() == np.flatnonzero(np.diff(x)).tolist()
    assert (result.stop_reason, result.misfit <= bound) == ("exact", True)
    assert np.abs(result.x - offset - x).max() < 0.01


def test_a_blurred_image_is_sharpened_within_the_noise_norm():
    image = lrgreedy.datasets.shepp_logan(48)
    M, Omega = FilterBank(image.shape, [np.ones((3, 3)) / 9]), FiniteDifference(image.shape)
    noise = 0.002 * np.random.default_rng(0).standard_normal(image.shape)
    y, bound = (M @ image).reshape(image.shape) + noise, np.linalg.norm(noise)
    for init in None, "relaxed":
        result = lrgreedy.galsr(M, y, Omega, k=460, noise_norm=bound, init=init)
        assert (result.x.shape, result.misfit <= bound) == (image.shape, True)
        assert psnr(result.x, image) > 40


def test_the_relaxed_start_recovers_views_that_the_rules_alone_lose():
    image = lrgreedy.datasets.shepp_logan(48)
    M = projector(48, np.arange(9) * np.pi / 9, 70)
    model = AnalysisModel(M, FiniteDifference(image.shape, wrap=False))
    y = M @ image.ravel()
    assert psnr(lrgreedy.galsr(model, y, k=480).x, image.ravel()) < 40
    assert psnr(lrgreedy.galsr(model, y, k=480, init="relaxed").x, image.ravel()) > 120
    with pytest.raises(ValueError, match="inconsistent with M"):
        lrgreedy.galsr(model, y + 0.01, k=5)
    with pytest.raises(ValueError, match="noise_norm is less than that"):
        lrgreedy.galsr(model, y + 0.01, k=5, noise_norm=1e-3)


def test_nearly_dependent_rows_fall_back_on_the_dense_solve():
    x = steps(400, np.random.default_rng(0))[0]
    M = sparse.diags_array(
        np.exp(-(np.arange(-9, 10) ** 2) / 8), offsets=range(-9, 10), shape=(400, 400)
    )
    result = lrgreedy.galsr(M, M @ x, FiniteDifference(400, wrap=False), k=4)
    assert relative_error(result.x, x) < 1e-6


def test_an_operator_needs_no_adjoint_but_must_not_have_a_wrong_one():
    x, Omega = steps(400, np.random.default_rng(0))[0], FiniteDifference(400, wrap=False)
    forward = LinearOperator((200, 400), lambda v: v[::2], dtype=float)
    assert len(lrgreedy.galsr(forward, x[::2], Omega, k=4).support) == 4
    wrong = LinearOperator(
        (200, 400), lambda v: v[::2], lambda u: np.repeat(u, 2)[::-1], dtype=float
    )
    with pytest.raises(ValueError, match="not the adjoint"):
        lrgreedy.galsr(wrong, x[::2], Omega, k=4)


@pytest.mark.parametrize("n", [400, 6400])
def test_a_common_null_space_is_named(n):
    side = int(n**0.5)
    ring, line = FiniteDifference((side, side)), FiniteDifference(n, wrap=False)
    centred = np.random.default_rng(0).standard_normal((30, n))
    centred -= centred.mean(axis=1, keepdims=True)
    slopes = FilterBank((side, side), [[[1, -1]]])
    for M, Omega in (centred, ring), (centred, line), (line, line), (slopes, ring):
        with pytest.raises(ValueError, match="common null space"):
            AnalysisModel(M, Omega)


def test_what_will_not_fit_is_refused_with_the_size_that_would():
    M = LinearOperator((10**6, 4 * 10**6), lambda x: x[::4], lambda u: np.repeat(u, 4), dtype=float)
    with pytest.raises(MemoryError, match=r"would need [\d,.]+ GB.*or [\d,]+ rows of M"):
        AnalysisModel(M, FiniteDifference((2000, 2000)))


def test_a_long_set_up_shows_progress_and_stops_on_ctrl_c(python, capsys, ctrl_c):
    AnalysisModel(
        np.ones((3, 400)).cumsum(0) ** np.linspace(0, 1, 400), FiniteDifference(400), progress=True
    )
    assert "set-up" in capsys.readouterr().err
    program = """
import os, signal, threading, time, numpy as np, lrgreedy
M, Omega = np.random.default_rng(0).standard_normal((2, 2000, 2000))
def interrupt():
    while not any("lrgreedy" in each.name for each in threading.enumerate()):
        time.sleep(0.01)
    time.sleep(0.05)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt, daemon=True).start()
try:
    lrgreedy.AnalysisModel(M, Omega)
except KeyboardInterrupt:
    print("stopped beside", any("lrgreedy" in each.name for each in threading.enumerate()))
"""
    assert python(program).strip() == "stopped beside True"


@pytest.mark.parametrize("shape", [(9,), (4, 6), (1, 7), (3, 2, 5)])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_differences_follow_their_definition(shape, order):
    x = gaussian(np.random.default_rng(0), shape)
    around = [x] * x.ndim
    for _ in range(order):
        around = [each - np.roll(each, 1, axis) for axis, each in enumerate(around)]
    within = [np.diff(x, order, axis) for axis in range(x.ndim)]
    for wrap, blocks in (True, around), (False, within):
        Omega = pickle.loads(pickle.dumps(FiniteDifference(shape, order=order, wrap=wrap)))
        expected = np.concatenate([block.ravel() for block in blocks])
        assert (Omega.shape, Omega.order, Omega.wrap) == ((len(expected), x.size), order, wrap)
        assert np.allclose(Omega @ x, expected)
        assert np.allclose(matrix(Omega.H), matrix(Omega).T)
        assert np.allclose(Given.of(None, Omega).linear()[1].as_dense(), matrix(Omega))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "at least 1"),
        ({"order": 5, "wrap": False}, "no rows"),
        ({"wrap": 1}, "True or"),
    ],
)
def test_bad_differences_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        FiniteDifference(5, **options)


@pytest.mark.parametrize("target", [{"k": 4}, {"k": 7}, {"eps": 1e-20}])
@pytest.mark.parametrize("method", ["gals", "igals"])
def test_an_exact_fit_within_the_noise_keeps_its_steps(method, target):
    x, noise = steps(400, np.random.default_rng(0))
    given = None, x + noise, FiniteDifference(400, wrap=False)
    result = getattr(lrgreedy, method)(*given, noise_norm=1.05 * np.linalg.norm(noise), **target)
    assert result.support.tolist() == [79, 159, 239, 319]


@pytest.mark.parametrize(("n", "order"), [(2000, 2), (2000, 3), (400, 4)])
def test_a_high_order_finds_its_knot_within_the_noise(n, order):
    noise = 1e-3 * np.random.default_rng(0).standard_normal(n)
    y = np.maximum(np.arange(n) / n - 1 / 3, 0) ** (order - 1) + noise
    Omega, bound = FiniteDifference(n, order=order, wrap=False), 1.05 * np.linalg.norm(noise)
    result = lrgreedy.galsr(None, y, Omega, k=1, noise_norm=bound)
    assert result.support.tolist() == [pytest.approx(n / 3, rel=0.15)]
    assert result.misfit <= bound
