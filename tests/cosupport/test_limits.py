"""Offsets, limits on the time, bounds that cannot be reached, and sparse filters as Omega."""

import itertools

import numpy as np
import pylops
import pytest
from problems import gaussian, psnr
from scipy import signal, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lrgreedy import FilterBank, FiniteDifference, best_cosupport, best_subset, galsr
from lrgreedy._common import plan
from lrgreedy._cosupport import routes
from lrgreedy.datasets import shepp_logan


@pytest.mark.parametrize("norms_known", [False, True])
@pytest.mark.parametrize(("first_row", "gap"), list(itertools.product((0, 1), (0, 9))))
def test_a_decay_filter_is_a_synthesis_problem(first_row, gap, norms_known, monkeypatch):
    monkeypatch.setattr(routes, "DenseSearch", None)
    monkeypatch.setattr(plan, "STORED_BESIDE_NORMS", 0 if norms_known else 10**9)
    n, rng = 500, np.random.default_rng(0)
    atoms = signal.lfilter([1], [1, -0.9], np.eye(n), axis=0)
    y = atoms[:, [0, 40, 47, 210, 390]].sum(axis=1) + 0.1 * rng.standard_normal(n)
    y[100 : 100 + gap] = np.nan
    Omega = sparse.diags_array([1, -0.9], offsets=[0, -1], shape=(n, n), format="csr")[first_row:]
    found = best_cosupport(None, y, Omega, 5 - first_row, effort=0)
    expected = best_subset(atoms, y, 5, weights=~np.isnan(y), effort=0)
    assert (found.support + first_row).tolist() == expected.support[first_row:].tolist()
    np.testing.assert_allclose(found.x, atoms @ expected.x, atol=1e-8)


@pytest.mark.parametrize(
    "Omega",
    [
        FiniteDifference(24, order=2),
        FiniteDifference(24, order=3, wrap=False),
        FiniteDifference((4, 6)),
        FiniteDifference((4, 6), order=2),
    ],
)
def test_a_constant_changes_no_cosupport(Omega):
    y = np.interp(np.arange(24), [0, 6, 12, 24], [0, 5, 1, 0])
    y += 0.05 * np.random.default_rng(1).standard_normal(24)
    plain, moved = (best_cosupport(None, y + offset, Omega, 5) for offset in (0, 1.7e9))
    assert moved.support.tolist() == plain.support.tolist()
    np.testing.assert_allclose(moved.x - 1.7e9, plain.x, atol=1e-5)


def test_an_operator_is_not_read_after_the_time_is_up(monkeypatch):
    monkeypatch.setattr(routes, "_GRACE", 0)
    n, calls = 60_000, []

    def product(v):
        calls.append(v.size // n)
        return v

    Omega = LinearOperator((n, n), product, product, product, float, product)
    with pytest.warns(RuntimeWarning, match="before it had freed any row"):
        found = best_cosupport(None, np.arange(n) % 7, Omega, 3, time_limit=0)
    assert (sum(calls) < 50, found.x.any()) == (True, False)


@pytest.mark.filterwarnings("ignore:time_limit ended")
@pytest.mark.parametrize("order", [1, 2])
def test_an_answer_that_was_cut_short_still_meets_k(order, monkeypatch):
    monkeypatch.setattr(routes, "_GRACE", 0)
    y = shepp_logan(40) + 0.05 * gaussian(np.random.default_rng(0), (40, 40))
    Omega = FiniteDifference(y.shape, order=order)
    found = best_cosupport(None, y, Omega, 300, time_limit=0)
    assert np.count_nonzero(np.abs(Omega @ found.x) > 1e-9) <= 300
    assert found.misfit == pytest.approx(np.linalg.norm(y - found.x))


def test_a_bound_below_the_noise_gives_regions_and_their_misfit():
    image, bell = shepp_logan(48), np.exp(-(np.arange(-3, 4) ** 2) / 3)
    M = FilterBank(image.shape, [np.outer(bell, bell) / bell.sum() ** 2])
    y = M @ image + 0.01 * gaussian(np.random.default_rng(0), image.size)
    Omega = FiniteDifference(image.shape)
    with pytest.warns(RuntimeWarning, match="a few regions reach only a misfit of 0.4"):
        found = best_cosupport(M, y, Omega, noise_norm=0.1)
    right = best_cosupport(M, y, Omega, noise_norm=0.48)
    assert psnr(found.x, image.ravel()) > psnr(right.x, image.ravel()) - 2


@pytest.mark.parametrize("solver", [best_cosupport, galsr])
def test_y_may_be_an_image_with_any_operators(solver):
    image = np.kron([[0.0, 1], [2, 0]], np.ones((4, 6)))
    blur = pylops.signalprocessing.Convolve2D(image.shape, np.eye(3) + 0.1, offset=(1, 1))
    Omega, y = pylops.Gradient(image.shape, kind="forward"), blur @ image
    for pair in (blur, Omega), (aslinearoperator(blur.todense()), Omega.tosparse()):
        np.testing.assert_allclose(solver(pair[0], y, pair[1], k=20).x, image, atol=1e-6)
    with pytest.raises(ValueError, match="one signal of length 96"):
        solver(blur, y.T, Omega, k=20)
