"""`best_cosupport` equals enumeration on small problems, and recovers images."""

import numpy as np
import pytest
from problems import cosparse_problem, gaussian, psnr, relative_error
from reference.analysis import least_rss
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import aslinearoperator

import lrgreedy
from examples.tomography import projector
from lrgreedy import FilterBank, FiniteDifference, best_cosupport
from lrgreedy.datasets import radial_mask, shepp_logan


def differences(shape, **options):
    return lambda rng: FiniteDifference(shape, **options) @ np.eye(np.prod(shape))


def edges(pairs, nodes):
    rows = np.arange(len(pairs)).repeat(2)
    return sparse.csr_array(
        (np.tile([1, -1], len(pairs)), (rows, np.ravel(pairs))), (len(pairs), nodes)
    )


SMALL = {
    "bends": (differences(12, order=2, wrap=False), 3, None),
    "ring": (differences(10), 3, None),
    "ring of bends": (differences(9, order=2), 4, None),
    "measured steps": (differences(11, wrap=False), 2, 7),
    "measured ring": (differences(9), 3, 6),
    "grid": (differences((2, 4), wrap=False), 4, None),
    "measured grid": (differences((2, 4), wrap=False), 4, 6),
    "frame": (lambda rng: gaussian(rng, (9, 6), complex), 5, 5),
    "wide": (lambda rng: gaussian(rng, (8, 10)), 2, 8),
}


@pytest.mark.parametrize("enumerating", [True, False])
@pytest.mark.parametrize("name", SMALL)
def test_small_problems_equal_enumeration(name, enumerating, monkeypatch):
    if not enumerating:
        monkeypatch.setattr("lrgreedy._common.plan.ENUMERATED_WORK", 0)
    make, k, m = SMALL[name]
    draws, misses = 20 if enumerating else 4, 0
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        Omega = make(rng)
        M = gaussian(rng, (m, Omega.shape[1])) if m else np.eye(Omega.shape[1])
        y = gaussian(rng, len(M))
        result = best_cosupport(M, y, Omega, k)
        assert len(result.support) <= k
        assert np.abs(Omega[result.cosupport] @ result.x).max() < 1e-9
        assert np.linalg.norm(y - M @ result.x) == pytest.approx(result.misfit, abs=1e-9)
        misses += result.misfit**2 != pytest.approx(least_rss(M, y, Omega, k), abs=1e-12)
    assert misses <= (0 if enumerating else 1)


def test_the_papers_frames_are_recovered():
    for seed in range(2):
        M, y, Omega, x = cosparse_problem(seed, 18, 24, d=30, p=40)
        for target in {"k": 16}, {"noise_norm": 1e-9}:
            assert relative_error(best_cosupport(M, y, Omega, effort=0, **target).x, x) < 1e-8


def views(image, count):
    M = projector(len(image), np.arange(count) * np.pi / count, int(1.42 * len(image)) + 2)
    return M, M @ image.ravel()


@pytest.mark.parametrize("target", [{"k": 1266}, {"k": 1500}, {"noise_norm": 0}])
def test_the_phantom_is_exact_from_12_views(target):
    image, Omega = shepp_logan(128), FiniteDifference((128, 128))
    result = best_cosupport(*views(image, 12), Omega, **target)
    assert (psnr(result.x, image.ravel()) > 200, result.stop_reason) == (True, "exact")
    assert result.support.tolist() == np.flatnonzero(Omega @ image).tolist()


def discs(size):
    row, column = np.indices((size, size)) / size
    return sum(
        value * (np.hypot(row - a, column - b) < radius)
        for value, a, b, radius in [
            (1, 0.5, 0.5, 0.4),
            (0.6, 0.4, 0.4, 0.15),
            (-0.4, 0.65, 0.6, 0.1),
        ]
    )


def measurements(name, image):
    if name == "blur":
        return FilterBank(image.shape, [np.ones((5, 5)) / 25])
    if name.endswith("Fourier"):
        return lrgreedy.FourierSampling(radial_mask(len(image), 14), real=name == "real Fourier")
    M = views(image, 10)[0]
    forms = {"operator": aslinearoperator(M), "dense": M.toarray(), "single": M.astype("f4")}
    return forms.get(name, M)


@pytest.mark.parametrize(
    "name", ["views", "operator", "dense", "single", "blur", "real Fourier", "complex Fourier"]
)
def test_a_noisy_object_is_found_within_its_target(name):
    image = discs(66) * (1j if name == "complex Fourier" else 1) + 100 * (name == "views")
    M, Omega = measurements(name, image), FiniteDifference(image.shape, wrap=False)
    clean = M @ image.ravel()
    noise = 0.004 * np.std(M @ discs(66).ravel()) * gaussian(np.random.default_rng(0), len(clean))
    y, k, bound = clean + noise, np.count_nonzero(Omega @ image), np.linalg.norm(noise)
    sized, bounded = best_cosupport(M, y, Omega, k), best_cosupport(M, y, Omega, noise_norm=bound)
    for result in sized, bounded:
        assert np.abs(result.x.ravel() - image.ravel()).max() < 0.01
        assert result.support.tolist() == np.flatnonzero(Omega @ result.x).tolist()
        assert (len(result.support) <= k, result.misfit <= bound) == (True, True)


@pytest.mark.parametrize("effort", [0, 1])
def test_any_target_is_met_on_an_image_without_regions(effort):
    rng = np.random.default_rng(0)
    y, Omega = rng.standard_normal((20, 20)).cumsum(0), FiniteDifference((20, 20))
    misfits = []
    for k in 0, 4, 50, 300, 800:
        result = best_cosupport(None, y, Omega, k, effort=effort)
        assert (result.x.shape, np.count_nonzero(Omega @ result.x) <= k) == (y.shape, True)
        misfits.append(result.misfit)
    assert misfits == sorted(misfits, reverse=True)
    for bound in 0, 5, 30, 1e3:
        assert (
            best_cosupport(None, y, Omega, noise_norm=bound, effort=effort).misfit <= bound + 1e-9
        )
    assert best_cosupport(None, y, Omega, noise_norm=5, time_limit=0).misfit <= 5


def test_borders_that_cross_pixels_are_not_overfitted():
    fine = gaussian_filter(discs(192), 1.5)
    image = fine.reshape(64, 3, 64, 3).mean(axis=(1, 3))
    angles = np.arange(10) * np.pi / 10
    y = (projector(192, angles, 276) @ fine.ravel()).reshape(-1, 3).sum(axis=1) / 9
    given = projector(64, angles, 92), y, FiniteDifference(image.shape), 900
    usual, thorough = best_cosupport(*given), best_cosupport(*given, effort=2)
    assert thorough.misfit < usual.misfit
    assert psnr(usual.x, image.ravel()) > psnr(thorough.x, image.ravel())


def test_graphs_and_trees_are_cut_between_their_groups():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1, 2], 100)
    tree = [(i, rng.integers(i - i % 100, i) if i % 100 else i - 1) for i in range(1, 300)]
    within = [(i, i - i % 100 + (i + rng.integers(1, 100)) % 100) for i in range(300)]
    y = groups + 0.1 * rng.standard_normal(300)
    for pairs in tree, tree + within:
        result = best_cosupport(None, y, edges(pairs, 300), 2)
        assert result.support.tolist() == [99, 199]
        assert result.x == pytest.approx(np.repeat(y.reshape(3, 100).mean(axis=1), 100))
    with pytest.raises(ValueError, match="common null space"):
        best_cosupport(None, np.where(groups == 1, np.nan, y), edges(within * 2, 300), 2)


@pytest.mark.parametrize(("size", "noise"), [(40, 0.01), (64, 0.02)])
def test_an_image_of_slopes_is_denoised(size, noise):
    row, column = np.indices((size, size)) / size
    image = np.where(np.hypot(row - 0.5, column - 0.5) < 0.3, 1 + row, column / 2)
    Omega = FiniteDifference(image.shape, order=2, wrap=False)
    y = image + noise * np.random.default_rng(0).standard_normal(image.shape)
    result = best_cosupport(None, y, Omega, np.count_nonzero(np.abs(Omega @ image) > 1e-9))
    assert (np.std(result.x - image) < noise / 5, result.objective < 1e-20) == (True, True)
    with pytest.raises(ValueError, match=r"too much freedom.*larger noise_norm"):
        best_cosupport(None, y, Omega, noise_norm=noise, effort=0)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_noise_norm_of_0_allows_for_the_rounding_of_hinges(order):
    M, y = gaussian(np.random.default_rng(0), (30, 200)), np.cos(np.arange(30) ** 2)
    Omega = FiniteDifference(200, order=order, wrap=False)
    assert best_cosupport(M, y, Omega, noise_norm=0, effort=0).misfit < 1e-6
    assert len(best_cosupport(M, y, Omega, noise_norm=1e200).support) == 0


@pytest.mark.parametrize("scale", [1e-50, 1e50])
def test_the_scale_of_the_measurements_changes_nothing(scale):
    image, Omega = discs(32), FiniteDifference((32, 32))
    M, y = views(image, 10)
    result = best_cosupport(scale * M, y, Omega, np.count_nonzero(Omega @ image))
    assert relative_error(scale * result.x, image.ravel()) < 1e-9


def test_a_noise_norm_that_no_image_meets_is_refused(capsys):
    M = sparse.vstack([sparse.eye_array(100)] * 2)
    with pytest.raises(ValueError, match=r"cannot be met: no x has .* below 7.07"):
        best_cosupport(
            M, np.repeat([0, 1], 100), FiniteDifference((10, 10)), noise_norm=1, progress=True
        )
    assert "best_cosupport" in capsys.readouterr().err
