"""The average over supports, against enumeration and against data drawn from its model."""

import pickle
import threading
from _thread import interrupt_main

import dask.array
import numpy as np
import pytest
from plans import every_plan
from reference.posterior import OWN
from reference.posterior import posterior as enumerated
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from lrgreedy import Dictionary, from_gram, posterior

GIVEN = {"ridge": 0.05, "share": 0.3, "noise_std": 1.0}
GROUPS = [0, 0, 1, 2, 2, 2, 3, 4, 5, 5, 6, 7]


def problem(seed=0, m=40, n=12, correlation=0.9, is_complex=False):
    rng = np.random.default_rng(seed)

    def normal(*shape):
        values = rng.standard_normal(shape)
        return (values + 1j * rng.standard_normal(shape)) / 2**0.5 if is_complex else values

    mixing = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(range(n), range(n))))
    M = normal(m, n) @ mixing.T
    y = M[:, [1, n // 2, n - 2]] @ [1, -0.7, 0.5] + normal(m)
    return M * np.geomspace(0.1, 10, n), y


def assert_near(found, exact, M, tolerance=0.02):
    probability, mean, std, noise_std = exact
    norms = np.linalg.norm(M, axis=0)
    sizes = norms * np.sqrt((np.abs(mean) ** 2 + std**2) / np.maximum(probability, 1e-300))
    assert np.abs(found.probability - probability).max() < tolerance
    assert np.abs(norms * (found.x - mean)).max() < tolerance * sizes.max()
    assert np.abs(norms * (found.std - std)).max() < tolerance * sizes.max()
    assert found.noise_std == pytest.approx(noise_std, rel=tolerance)


@pytest.fixture
def sampled(monkeypatch):
    """Small problems are sampled too."""
    monkeypatch.setattr("lrgreedy._common.plan.enumerates_supports", lambda *_: False)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("given", [{"ridge": 0.05}, GIVEN], ids=["inferred", "given"])
@pytest.mark.parametrize(("n", "correlation"), [(11, 0), (11, 0.9), (12, 0.99)])
def test_it_equals_enumeration(n, correlation, given, is_complex, request):
    M, y = problem(n, 40, n, correlation, is_complex)
    exact, found = enumerated(M, y, **given), posterior(M, y, **given)
    assert_near(found, exact, M, 1e-8)
    assert found.error == 0
    request.getfixturevalue("sampled")
    assert_near(posterior(M, y, effort=3, **given), exact, M)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("strong", [0, 30, 1000])
@pytest.mark.parametrize(
    "options",
    [{}, {"noise_std": 1, "include": [0]}, {"share": 0.3, "groups": [0, 1, 1, 2, 2, 2, 3]}],
)
def test_inferred_scales_equal_enumeration(options, strong, is_complex):
    M, y = problem(1, n=7 if "groups" in options else 4, correlation=0.7, is_complex=is_complex)
    y = y + strong * M[:, 0] / M[:, 0].std()
    found, exact = posterior(M, y, effort=3, **options), enumerated(M, y, **options)
    assert_near(found, exact, M)
    assert np.abs((found.x - exact[1]) / exact[2]).max() < 0.08


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", GIVEN)
def test_groups_and_include_equal_enumeration(name, is_complex, sampled):
    M, y = problem(1, is_complex=is_complex)
    options = {"ridge": 0.01, name: GIVEN[name], "groups": GROUPS, "include": [3]}
    assert_near(posterior(M, y, effort=3, **options), enumerated(M, y, **options), M)


@every_plan
def test_more_columns_than_rows_under_every_plan(plan, sampled):
    M, y = problem(2, m=6, n=8)
    assert_near(posterior(M, y, **GIVEN), enumerated(M, y, **GIVEN), M)


def test_the_error_is_honest(sampled):
    M, y = problem(3, n=10, correlation=0.99)
    exact = enumerated(M, y, ridge=0.01)[0]
    runs = [posterior(M, y, ridge=0.01, seed=seed, effort=0.3) for seed in range(12)]
    actual = np.mean([np.abs(run.probability - exact).max() for run in runs])
    assert 1 / 3 < actual / np.mean([run.error for run in runs]) < 3


@pytest.mark.parametrize("given", [{}, {"ridge": 0.1, "share": 0.2, "noise_std": 1}])
@pytest.mark.filterwarnings("ignore:the chains disagree")
def test_probabilities_are_frequencies(given):
    rng, chances, truths = np.random.default_rng(0), [], []
    for _ in range(250):
        M = problem(rng.integers(2**30), 50, 20, 0.5)[0]
        share = given.get("share", rng.beta(1, 1.5))
        shared = rng.gamma(1) / rng.gamma(4) if rng.random() > 0.2 else 10 ** rng.uniform(-10, -1)
        ridge = given.get("ridge", rng.choice([shared, *OWN], 20, p=[0.73, *OWN.values()]))
        x = (rng.random(20) < share) * rng.normal(0, ridge**-0.5, 20) / np.linalg.norm(M, axis=0)
        chances.append(
            posterior(M, M @ x + rng.standard_normal(50), effort=0.1, **given).probability
        )
        truths.append(x != 0)
    chances, truths = np.ravel(chances), np.ravel(truths)
    for low, high in [(0, 0.1), (0.1, 0.3), (0.3, 0.7), (0.7, 1)]:
        inside = (chances > low) & (chances <= high)
        allowed = (1.5 if given else 2.5) / inside.sum() ** 0.5  # one problem's columns go together
        assert truths[inside].mean() == pytest.approx(chances[inside].mean(), abs=allowed)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csc_array])
@pytest.mark.filterwarnings("ignore:the chains disagree")
def test_the_seed_decides_and_the_threads_do_not(kind):
    M, y = problem(4, 60, 300, 0.5)
    one, three, other = (
        posterior(kind(M), y, effort=0.3, seed=seed, threads=threads)
        for seed, threads in [(5, 1), (5, 3), (6, 1)]
    )
    assert np.array_equal(one.x, three.x)
    assert np.array_equal(one.probability, three.probability)
    assert not np.array_equal(one.x, other.x)


@pytest.mark.parametrize(
    "kind", [sparse.csr_array, aslinearoperator, Dictionary, np.asfortranarray]
)
def test_every_kind_of_matrix(kind):
    M, y = problem(5, n=4)
    assert_near(posterior(kind(M), y), enumerated(M, y), M)


@pytest.mark.parametrize("kind", [np.asarray, lambda M: dask.array.from_array(M, (700, -1))])
def test_tall_data_keep_their_number_of_rows(kind):
    M, y = problem(6, 2000, 4)
    assert_near(posterior(kind(M), y), enumerated(M, y), M)


def test_inner_products_need_the_noise():
    M, y = problem(6, n=8)
    small = from_gram(M.T @ M, M.T @ y)
    assert np.allclose(posterior(*small, **GIVEN).x, posterior(M, y, **GIVEN).x, atol=1e-3)
    with pytest.raises(ValueError, match=r"from_gram.*noise_std"):
        posterior(*small)


def test_what_is_ignored_has_no_effect():
    M, y = problem(7, n=9)
    weights = np.random.default_rng(0).uniform(0.5, 2, 40) * (np.arange(40) >= 5)
    roots = weights[5:] ** 0.5
    exact = enumerated(M[5:, 1:] * roots[:, None], y[5:] * roots, groups=GROUPS[1:9], ridge=0.1)
    M[:5], M[:, 0], y[:5] = np.inf, np.nan, np.nan
    M = np.column_stack([M, np.zeros(40)])
    found = posterior(M, y, weights=weights, exclude=[0], groups=[9, *GROUPS[1:9], 4], ridge=0.1)
    assert not np.any([found.probability[[0, 9]], found.x[[0, 9]], found.std[[0, 9]]])
    assert np.abs(found.probability[1:9] - exact[0]).max() < 0.02
    assert found.noise_std == pytest.approx(exact[3], rel=0.01)


def test_each_signal_gets_its_own_average():
    M, y = problem(8)
    Y, weights = np.column_stack([y, 0 * y, 5 * y[::-1]]), np.ones((40, 3))
    weights[:9, 2], include = 0, np.eye(12, 3, dtype=bool)
    found = pickle.loads(
        pickle.dumps(posterior(M, Y, weights=weights, include=include, effort=0.2))
    )
    for c in range(3):
        single = posterior(M, Y[:, c], weights=weights[:, c], include=[c], effort=0.2)
        assert np.array_equal(found.x[:, c], single.x)
        assert np.array_equal(found.support[found.support[:, c] >= 0, c], single.support)
        assert (found.noise_std[c], found.error[c]) == (single.noise_std, single.error)
    assert not found.x.flags.writeable


@pytest.mark.parametrize(("of_M", "of_y"), [(1e-150, 1e120), (1e140, 1e-140)])
def test_the_units_do_not_matter(of_M, of_y):
    M, y = problem(9)
    plain, scaled = posterior(M, y, noise_std=1), posterior(M * of_M, y * of_y, noise_std=of_y)
    assert np.allclose(scaled.probability, plain.probability, atol=0.02)
    assert np.allclose(scaled.std * of_M / of_y, plain.std, rtol=0.15)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision(dtype):
    M, y = (part.astype(dtype) for part in problem(10, n=4, is_complex=dtype is np.complex64))
    found = posterior(M, y)
    assert (found.x.dtype, found.std.dtype) == (dtype, np.float32)
    assert_near(found, enumerated(M * np.float64(1), y.astype(np.result_type(dtype, float))), M)


@pytest.mark.parametrize("noise", [0, 1e-3, 0.3])
def test_duplicates_share_their_probability(noise):
    rng = np.random.default_rng(0)
    M = rng.integers(2, size=(60, 30)).astype(float)
    M[:, 20] = M[:, 10] = M[:, 3]
    found = posterior(M, 3 * M[:, 3] - 2 * M[:, 7] + noise * rng.standard_normal(60), effort=4)
    assert np.ptp(found.probability[[3, 10, 20]]) < 0.04
    assert 0.33 < found.probability[3] < 0.5
    assert found.x[[3, 10, 20]].sum() == pytest.approx(3, abs=1e-6 + noise)


@pytest.mark.parametrize("dtype", [np.float32, float, complex])
@pytest.mark.parametrize(("m", "n", "k"), [(30, 10, 3), (100, 400, 25)])
@pytest.mark.parametrize("noise_std", [None, 1e-14])
def test_without_noise_it_recovers_the_signal(m, n, k, dtype, noise_std):
    rng = np.random.default_rng(1)
    M, x = rng.standard_normal((m, n)).astype(dtype), np.zeros(n, dtype)
    x[:k] = rng.standard_normal(k)
    found = posterior(M, M @ x, effort=0.3, noise_std=noise_std)
    assert found.support.tolist() == list(range(k))
    assert np.allclose(found.x, x, atol=1e-4)
    assert found.noise_std < 1e-3


def test_degenerate_problems():
    M, y = problem(11, n=6)
    nothing = posterior(M, 0 * y, include=[2])
    assert (nothing.support.tolist(), nothing.noise_std, nothing.x.any()) == ([2], 0, False)
    assert_near(posterior(M, 0 * y, **GIVEN), enumerated(M, 0 * y, **GIVEN), M)
    assert_near(posterior(M[:1], y[:1], **GIVEN), enumerated(M[:1], y[:1], **GIVEN), M[:1])
    assert_near(posterior(M[:, :1], y), enumerated(M[:, :1], y), M[:, :1])
    assert posterior(0 * M, y).noise_std == pytest.approx(np.linalg.norm(y) / 38**0.5)
    ridge = np.linalg.solve(M.T @ M + 0.1 * np.diag(np.sum(M**2, axis=0)), M.T @ y)
    assert np.allclose(posterior(M, y, share=1, ridge=0.1).x, ridge)
    for noise_std in (1e-200, 1e200):
        assert np.isfinite(posterior(M, y, noise_std=noise_std).std).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ridge": 0}, "ridge must be at least"),
        ({"ridge": np.nan}, "ridge must be"),
        ({"share": 0}, "share must be above 0"),
        ({"share": 1.5}, "share must be above 0"),
        ({"noise_std": 0}, "noise_std must be above 0"),
        ({"effort": -1}, "effort must be"),
        ({"seed": -1}, "seed must be"),
        ({"include": [1], "exclude": [1]}, "overlap"),
        ({"weights": np.arange(40) < 2}, "too few rows"),
        ({"weights": np.zeros(40)}, "too few rows"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(ValueError, match=words):
        posterior(*problem(), **options)


def test_a_time_limit_gives_an_answer_and_a_warning():
    M, y = problem(12, 50, 400, 0.99)
    with pytest.warns(RuntimeWarning, match="disagree.*effort and time_limit"):
        found = posterior(M, y, time_limit=0, effort=1e9)
    assert np.isfinite([found.x, found.std, found.probability]).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c(threads, ctrl_c):
    threading.Timer(0.3, interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        posterior(*problem(13, 50, 400), effort=1e9, threads=threads)


def test_progress(capsys):
    posterior(*problem(), progress=True)
    assert "100%" in capsys.readouterr().err
