import pickle

import numpy as np
import pytest
from problems import gaussian, phantom_problem, psnr, relative_error, with_noise
from scipy.optimize import linprog

import lrgreedy
from bench.images import brain_slice, centred_kspace, radial_kspace, variable_density
from lrgreedy import reconstruct
from lrgreedy.datasets import radial_mask, shepp_logan


def boxes(shape, seed=0):
    rng = np.random.default_rng(seed)
    image = np.zeros(shape)
    for _ in range(3):
        image[tuple(slice(*sorted(rng.integers(n + 1, size=2))) for n in shape)] += rng.random()
    return image + 0.5


@pytest.mark.parametrize(
    ("lines", "known"), [(22, {}), (9, {"real": True}), (8, {"real": True, "nonneg": True})]
)
def test_phantom_is_exact_with_no_cosparsity_given(lines, known):
    image = shepp_logan(256)
    result = reconstruct(radial_kspace(image, lines), **known)
    assert result.method == "galsr"
    assert psnr(result.x, image) > 150


@pytest.mark.parametrize("shape", [(301,), (45, 62), (1, 33, 40), (14, 17, 16)])
@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("factor", [1e-120, 3e150 - 1e150j])
def test_any_shape_order_and_scale(shape, centered, factor):
    image, mask = boxes(shape), variable_density(shape, 3)
    kspace = centred_kspace(image) if centered else np.fft.fftn(image, norm="ortho")
    mask = mask if centered else np.fft.ifftshift(mask)
    result = reconstruct(np.where(mask, factor * kspace, np.nan), mask, centered=centered)
    assert result.x.shape == shape
    assert relative_error(result.x / factor, image) < 1e-10


@pytest.mark.parametrize("method", ["gap", "gals", "galsr", "igals"])
@pytest.mark.parametrize("size", [{}, {"k": 700}])
def test_each_greedy_method(method, size):
    image = shepp_logan(64)
    result = reconstruct(radial_kspace(image, 14).astype(np.complex64), method=method, **size)
    assert (result.method, result.x.dtype) == (method, np.complex64)
    assert psnr(result.x, image) > 110


@pytest.mark.parametrize("stop", [{"k": 1266}, {"k": 1500}, {"eps": 1e-12}])
def test_relaxed_start_succeeds_where_the_plain_one_fails(stop):
    M, y, Omega, image = phantom_problem(128, 11)
    assert psnr(lrgreedy.igals(M, y, Omega, init="relaxed", **stop).x, image) > 150
    if stop == {"k": 1266}:
        assert psnr(lrgreedy.igals(M, y, Omega, **stop).x, image) < 40


def test_relaxed_start_with_other_filters_and_noise():
    image = np.cumsum(boxes((200,)) - boxes((200,)).mean())
    M = lrgreedy.FourierSampling(variable_density((200,), 3), real=True, centered=True)
    y, noise = with_noise(M @ image, 1e-4)
    Omega = lrgreedy.FilterBank(200, [[1, -2, 1]])
    result = lrgreedy.galsr(M, y, Omega, k=8, init="relaxed", noise_norm=noise)
    assert relative_error(result.x, image) < 1e-3
    assert result.misfit <= noise


def test_tv_reaches_the_optimum_of_the_linear_programme():
    n = 48
    signal = np.cumsum(gaussian(np.random.default_rng(0), n))
    mask = variable_density((n,), 3)
    F = lrgreedy.FourierSampling(mask, centered=True) @ np.eye(n)
    A, D = np.vstack([F.real, F.imag]), lrgreedy.FiniteDifference(n) @ np.eye(n)
    best = linprog(
        np.repeat([0, 1], n),
        np.block([[D, -np.eye(n)], [-D, -np.eye(n)]]),
        np.zeros(2 * n),
        np.hstack([A, 0 * A]),
        A @ signal,
        bounds=(None, None),
    )
    x = reconstruct(centred_kspace(signal), mask, method="tv", real=True).x
    assert np.abs(D @ x).sum() == pytest.approx(best.fun, rel=2e-3)
    assert relative_error(F @ x, F @ signal) < 1e-5


def test_anatomy_gets_a_better_picture_than_total_variation():
    image = brain_slice()
    kspace = radial_kspace(image, 60)
    auto, tv = reconstruct(kspace), reconstruct(kspace, method="tv")
    assert auto.method == "dct"
    assert psnr(tv.x, image) > 46.2  # the best that `bart pics` reaches
    assert psnr(auto.x, image) > 46.2 + 3


@pytest.mark.parametrize("method", ["auto", "tv", "relaxed", "dct", "galsr"])
@pytest.mark.parametrize("nonneg", [False, True])
def test_noise_norm_is_respected(method, nonneg):
    M, y, _, image = phantom_problem(64, 24)
    kspace = np.zeros(image.shape, complex)
    kspace[M.mask], noise = with_noise(y, 0.02)
    result = reconstruct(
        kspace, method=method, centered=False, real=True, nonneg=nonneg, noise_norm=noise
    )
    assert np.linalg.norm(M @ result.x - kspace[M.mask]) == pytest.approx(result.misfit)
    assert result.misfit <= noise
    assert psnr(result.x, image) > 35
    assert not nonneg or result.x.min() >= 0


def test_noise_is_judged_from_the_samples():
    M, y, _, image = phantom_problem(256, 30)
    kspace = np.zeros(image.shape, complex)
    kspace[M.mask], noise = with_noise(y, 0.03)
    result = reconstruct(kspace, centered=False, real=True)
    assert psnr(result.x, image) > 42
    assert result.misfit == pytest.approx(noise, rel=0.1)


def test_a_spiky_spectrum_is_not_taken_for_noise():
    volume = np.zeros((24, 24, 24)) + 0.1 * np.hanning(24)
    volume[5:15, 6:20, 3:12] += 1
    kspace = centred_kspace(volume)
    kspace[np.abs(kspace) < 1e-12] = 0
    assert psnr(reconstruct(kspace, method="dct").x, volume) > 50


def test_coils_share_their_edges():
    gains = np.array([1, 2j, -0.5 + 1j])
    coils = shepp_logan(48)[..., None] * gains
    mask = np.fft.fftshift(radial_mask(48, 14))
    result = reconstruct(centred_kspace(coils, (0, 1)), mask, coil_axis=-1)
    assert relative_error(result.coil_images, coils) < 1e-10
    assert relative_error(result.x, np.linalg.norm(coils, axis=-1)) < 1e-10
    assert np.array_equal(pickle.loads(pickle.dumps(result)).x, result.x)


def test_real_coils_beat_zero_filling(data):
    full = np.fromfile(data / "mri/full.cfl", np.complex64).reshape((230, 180, 8), order="F")
    kspace = full * variable_density((230, 180), 5)[..., None]
    truth = np.linalg.norm(
        np.fft.fftshift(np.fft.ifft2(full, axes=(0, 1), norm="ortho"), (0, 1)), axis=2
    )
    assert relative_error(reconstruct(full, coil_axis=2).x, truth) < 1e-6
    auto, plain = (reconstruct(kspace, coil_axis=2, method=m) for m in ("auto", "zero-filled"))
    assert auto.method == "sense"
    assert psnr(auto.x, truth) > psnr(plain.x, truth) + 2.5


@pytest.mark.parametrize("method", ["auto", "galsr", "tv", "relaxed", "dct"])
@pytest.mark.parametrize("shape", [(2,), (3, 2), (8, 8)])
@pytest.mark.parametrize("value", [0, 2])
def test_a_constant_image(method, shape, value):
    mask = np.zeros(shape, bool)
    mask.flat[0] = True
    kspace = np.fft.fftn(np.full(shape, value), norm="ortho")
    assert np.allclose(reconstruct(kspace, mask, method=method, centered=False).x, value)


def test_the_wrong_order_is_caught():
    full, mask = centred_kspace(shepp_logan(64)), variable_density((64, 64), 4)
    uniform = np.random.default_rng(0).random((64, 64)) < 0.5
    shift = np.fft.ifftshift
    for message, arguments, centered in [
        ("kspace looks centred", (full * mask,), False),
        ("kspace looks uncentred", (shift(full * mask),), True),
        ("kspace looks centred", (full, uniform), False),
        ("mask looks uncentred", (full, shift(mask)), True),
        ("mask looks centred", (shift(full), mask), False),
        ("one of mask and kspace is centred", (full * uniform, shift(uniform)), True),
    ]:
        with pytest.raises(ValueError, match=message):
            reconstruct(*arguments, centered=centered)


def test_a_forgotten_coil_axis_warns():
    kspace = gaussian(np.random.default_rng(0), (8, 1, 1), complex) * radial_kspace(
        shepp_logan(32), 12
    )
    with pytest.warns(RuntimeWarning, match="coil_axis=0"):
        reconstruct(kspace, method="zero-filled")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "fols"}, "method must be one of"),
        ({"method": "tv", "k": 3}, "takes no k"),
        ({"method": "sense"}, "needs coil_axis"),
        ({"coil_axis": 2}, "coil_axis must be below"),
        ({"mask": np.ones((5, 5))}, r"mask has shape \(5, 5\)"),
        ({"kspace": np.zeros((8, 8))}, "all zeros"),
        ({"kspace": np.full((8, 8), np.nan)}, "NaN"),
        ({"kspace": np.ones((2, 2, 2, 2))}, "give coil_axis"),
        ({"noise_norm": -1}, "noise_norm"),
        ({"kspace": -radial_kspace(shepp_logan(16), 6), "nonneg": True}, "no negative pixel"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        reconstruct(**{"kspace": radial_kspace(shepp_logan(16), 6), **arguments})
