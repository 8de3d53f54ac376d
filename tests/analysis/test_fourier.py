"""The Fourier path equals the dense one, and recovers the paper's images."""

import numpy as np
import pytest
from problems import (
    ANALYSIS_METHODS,
    gaussian,
    phantom_problem,
    psnr,
    relative_error,
    with_noise,
)
from scipy.sparse.linalg import aslinearoperator

import lrgreedy
from lrgreedy import FilterBank, FiniteDifference, FourierSampling
from lrgreedy.datasets import radial_mask, shepp_logan

SHAPES = [(37,), (48,), (8, 8), (7, 10), (9, 5), (1, 30), (4, 3, 5), (3, 4, 4)]


def operators(rng, shape, kind, bank):
    mask = rng.random(shape) < (0.25 if kind == "symmetric" else 0.4)
    mask.flat[0] = True
    if kind == "symmetric":
        mask |= np.roll(np.flip(mask), 1, range(mask.ndim))
    if kind == "centered":
        mask = np.fft.fftshift(mask)
    M = FourierSampling(mask, real=kind == "real", centered=kind == "centered")
    if not bank:
        return M, FiniteDifference(shape)
    dtype = complex if kind == "complex" else float
    return M, FilterBank(shape, [gaussian(rng, np.minimum(shape, s), dtype) for s in (2, 3)])


def matrix(operator):
    return operator @ np.eye(operator.shape[1])


@pytest.mark.parametrize("bank", [False, True])
@pytest.mark.parametrize("kind", ["real", "complex", "symmetric", "centered"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_fourier_path_equals_the_dense_one(shape, kind, bank):
    rng = np.random.default_rng(0)
    M, Omega = operators(rng, shape, kind, bank)
    y = M @ gaussian(rng, shape, float if M.real else complex)
    dense = matrix(M), y, matrix(Omega)
    if M.real:
        dense = np.vstack([dense[0].real, dense[0].imag]), np.append(y.real, y.imag), dense[2]
    for method in ANALYSIS_METHODS:
        expected = getattr(lrgreedy, method)(*dense, k=6)
        for dtype, accuracy in (("c16", 1e-9), ("c8", 1e-3)):
            result = getattr(lrgreedy, method)(M, y.astype(dtype), Omega, k=6)
            assert result.support.tolist() == expected.support.tolist()
            assert result.x.shape == shape
            assert result.x.dtype == (np.finfo(dtype).dtype if M.real else dtype)
            assert relative_error(result.x.ravel(), expected.x) < accuracy
            assert result.objective == pytest.approx(expected.objective, rel=accuracy)


@pytest.mark.parametrize("kind", ["real", "complex", "centered"])
@pytest.mark.parametrize("shape", SHAPES)
def test_operators_pass_the_adjoint_test(shape, kind):
    rng = np.random.default_rng(1)
    for operator in (*operators(rng, shape, kind, True), FiniteDifference(shape)):
        x = gaussian(rng, operator.shape[1], float if kind == "real" else complex)
        y = gaussian(rng, operator.shape[0], complex)
        wrapped = aslinearoperator(operator)
        left, right = np.vdot(y, operator @ x), np.vdot(operator.H @ y, x)
        assert (
            (left.real == pytest.approx(right.real))
            if kind == "real"
            else left == pytest.approx(right)
        )
        assert np.allclose(wrapped.H @ y, operator.rmatvec(y))


def test_operators_follow_their_definitions():
    rng = np.random.default_rng(2)
    image, mask = gaussian(rng, (5, 6), complex), rng.random((5, 6)) < 0.5
    assert np.allclose(FourierSampling(mask) @ image, np.fft.fftn(image, norm="ortho")[mask])
    centred = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(image), norm="ortho"))
    assert np.allclose(FourierSampling(mask, centered=True) @ image, centred[mask])
    differences = [image - np.roll(image, 1, axis) for axis in (0, 1)]
    assert np.allclose(FiniteDifference((5, 6)) @ image, np.ravel(differences))
    taps = gaussian(rng, (2, 3), complex)
    convolved = np.fft.ifft2(np.fft.fft2(image) * np.fft.fft2(taps, image.shape))
    assert np.allclose(FilterBank((5, 6), [taps]) @ image, convolved.ravel())


def test_the_datasets_have_the_published_counts():
    assert [radial_mask(256, lines).sum() for lines in (10, 17, 22)] == [2521, 4257, 5481]
    assert np.count_nonzero(FiniteDifference((256, 256)) @ shepp_logan(256)) == 2546


def test_the_phantom_is_exact_from_15_lines():
    M, y, Omega, image = phantom_problem(256, 15)
    assert psnr(lrgreedy.galsr(M, y, Omega, cosparsity=128014).x, image) > 150


def test_the_true_circular_cosparsity_works_too():
    M, y, Omega, image = phantom_problem(128, 18)
    result = lrgreedy.igals(M, y, Omega, cosparsity=int(np.sum(Omega @ image == 0)))
    assert psnr(result.x, image) > 150
    assert result.support.tolist() == np.flatnonzero(Omega @ image).tolist()


def test_the_noisy_phantom_reaches_40_db_within_the_noise_norm():
    M, clean, Omega, image = phantom_problem(256, 30)
    y, bound = with_noise(clean, 0.03, 0)
    result = lrgreedy.galsr(M, y, Omega, cosparsity=128014, noise_norm=bound)
    assert result.misfit == pytest.approx(np.linalg.norm(y - M @ result.x))
    assert result.misfit <= bound
    assert psnr(result.x, image) >= 40


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("method", ANALYSIS_METHODS)
def test_a_binding_noise_norm_gives_the_dense_minimiser_for_the_same_rows(method, real):
    M, clean, Omega, _ = phantom_problem(16, 8, real=real)
    y, bound = with_noise(clean, 0.05)
    result = getattr(lrgreedy, method)(M, y, Omega, k=20, noise_norm=bound)
    assert 0.99 * bound < result.misfit <= bound
    dense = lrgreedy.gals(M, y, matrix(Omega), k=20, init=result.support, noise_norm=result.misfit)
    assert relative_error(result.x.ravel(), dense.x) < 1e-6


def test_eps_with_noise_stops_once_it_is_met():
    M, clean, Omega, _ = phantom_problem(32, 16)
    y, bound = with_noise(clean, 0.02)
    result = lrgreedy.igals(M, y, Omega, eps=1.0, noise_norm=bound)
    assert result.stop_reason == "eps"
    assert (result.objective <= 1, result.misfit <= bound) == (True, True)


def test_the_thread_count_does_not_change_the_answer():
    M, y, Omega, _ = phantom_problem(128, 20)
    one, three = (lrgreedy.galsr(M, y, Omega, k=700, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.x, three.x)


def test_a_mask_without_frequency_zero_is_refused_with_a_hint():
    mask, Omega = radial_mask(32, 3), FiniteDifference((32, 32))
    y = np.ones(mask.sum())
    with pytest.raises(ValueError, match=r"frequency zero.*looks centred"):
        lrgreedy.gals(FourierSampling(np.fft.fftshift(mask)), y, Omega, k=5)
    with pytest.raises(ValueError, match=r"frequency zero.*looks uncentred"):
        lrgreedy.gals(FourierSampling(mask, centered=True), y, Omega, k=5)


def test_samples_of_no_real_image_are_refused():
    M, y, Omega, _ = phantom_problem(32, 8)
    with pytest.raises(ValueError, match="opposite frequencies must be conjugates"):
        lrgreedy.gals(M, with_noise(y, 0.01)[0], Omega, k=5)
    with pytest.raises(ValueError, match=r"pass only the samples"):
        lrgreedy.gals(M, np.ones((32, 32)), Omega, k=5)


def test_memory_bounds_the_size(monkeypatch):
    M, y, Omega, _ = phantom_problem(1024, 22)
    with pytest.raises(MemoryError, match=r"k=2000000 rows would need 16,000.0 GB"):
        lrgreedy.gals(M, y, Omega, k=2_000_000)
    M, y, Omega, _ = phantom_problem(64, 22)
    monkeypatch.setattr("lrgreedy._analysis.runs.total_memory", lambda: 80_000)
    with pytest.warns(RuntimeWarning, match="more than 100 freed rows would not fit"):
        result = lrgreedy.gals(M, y, Omega, eps=1e-20)
    assert (len(result.support), result.misfit < 1e-9) == (100, True)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_projecting_ahead_on_a_large_support_changes_no_pick(dtype):
    """Only the Fourier path does that, from 800 rows on."""
    rng = np.random.default_rng(0)
    mask = rng.random((34, 34)) < 0.7
    mask[0, 0] = True
    M = lrgreedy.FourierSampling(mask, real=dtype is np.float64)
    y, Omega = (
        M @ gaussian(rng, mask.shape, dtype),
        lrgreedy.FilterBank(mask.shape, gaussian(rng, (2, 2, 3))),
    )
    fourier, dense = (
        lrgreedy.galsr(M, y, rows, k=1000) for rows in (Omega, Omega @ np.eye(mask.size))
    )
    assert [move.atom for move in fourier.history] == [move.atom for move in dense.history]
    assert np.allclose([move.rss for move in fourier.history], [move.rss for move in dense.history])
