"""What holds for every input, on seeded draws of shapes, dtypes, layouts, scales and options."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import ANALYSIS_METHODS, DTYPES, METHODS, gaussian
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import lrgreedy

pytestmark = pytest.mark.filterwarnings("ignore:.*was not reached")
seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)
generators = st.integers(0, 2**32).map(np.random.default_rng)

LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    lambda a: a[::-1].copy()[::-1],
    lambda a: a.astype(a.dtype.newbyteorder()),
]
FORMS = [*LAYOUTS, sparse.csr_array, aslinearoperator, lrgreedy.Dictionary]


@seeded
@given(st.data(), generators, st.sampled_from(DTYPES), st.sampled_from([*METHODS, "best_subset"]))
def test_synthesis(data, rng, dtype, method):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    m, n, rank = (data.draw(st.integers(1, most)) for most in (24, 40, 30))
    precision, wide = np.finfo(dtype).eps, np.result_type(dtype, np.float64)
    decades = draw(0, 8 if precision > 1e-10 else 80)
    M = gaussian(rng, (m, rank), wide) @ gaussian(rng, (rank, n), wide)
    M = M[:, rng.integers(n, size=n)] * rng.integers(draw(0, 1), 3, n) if draw(False, True) else M
    signals = draw(1, 3)
    y = M @ (gaussian(rng, (n, signals), wide) * (rng.random((n, 1)) < 0.15))
    y = (y + draw(0, 1e-3, 1) * gaussian(rng, y.shape, wide)) * 10.0 ** draw(0, -decades, decades)
    M, y = (M * 10.0 ** rng.uniform(-decades, decades, n)).astype(dtype), y.astype(dtype)

    weights = draw(None, rng.integers(3, size=m), rng.random(y.shape))
    options = {"k": data.draw(st.integers(1, n + 2)), "threads": draw(1, 3), "weights": weights}
    options["joint"] = np.ndim(weights) < 2 and draw(False, True)
    options["exclude"] = list(range(1, draw(1, min(n, 4))))
    roots = np.sqrt(np.ones(m) if weights is None else weights).reshape(m, -1) + np.zeros(y.shape)
    if (roots * M[:, :1]).any(axis=0).all():
        options[draw("include", "init")] = draw([], [0])
    if method not in {"olsr", "best_subset"}:
        options |= draw({}, {"rtol": 0.1}, {"eps": 0.0, "k": None})
    before = M.copy(), y.copy()
    result = getattr(lrgreedy, method)(draw(*FORMS)(M), draw(*LAYOUTS)(y), **options)

    assert np.array_equal(M, before[0])
    assert np.array_equal(y, before[1])
    assert result.x.dtype == dtype
    assert np.isfinite(result.x).all()
    for c in range(signals):
        support = result.support[:, c][result.support[:, c] >= 0]
        assert len(support) <= min(options["k"] or n, m, n)
        assert (
            set(options.get("include", []))
            <= set(support)
            <= set(range(n)) - set(options["exclude"])
        )
        A, x = roots[:, [c]] * M[:, support].astype(wide), result.x[support, c]
        residual, norms = roots[:, c] * y[:, c] - A @ x, np.linalg.norm(A, axis=0)
        rounding = 100 * precision * (np.linalg.norm(roots[:, c] * y[:, c]) + norms @ np.abs(x))
        assert abs(np.linalg.norm(residual) - np.sqrt(result.rss[c])) <= rounding
        assert (np.abs((A / norms).conj().T @ residual) <= rounding).all()


@seeded
@given(st.data(), generators, st.sampled_from(DTYPES), st.sampled_from(ANALYSIS_METHODS))
def test_analysis(data, rng, dtype, method):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    shape = tuple(data.draw(st.lists(st.integers(1, 6), min_size=1, max_size=3)))
    real = np.dtype(dtype).kind == "f"
    image = draw(np.round, np.asarray)(gaussian(rng, shape, dtype)) * draw(1, 2.0**-40, 2.0**40)
    mask = rng.random(shape) < draw(0.2, 0.6, 1)
    mask.flat[0] = True
    M, Omega = lrgreedy.FourierSampling(mask, real=real), lrgreedy.FiniteDifference(shape)
    options = {"k": data.draw(st.integers(0, Omega.shape[0])), "threads": draw(1, 3)}
    if draw(False, True):
        M = gaussian(rng, (M.shape[0], image.size), dtype)
    else:
        options["init"] = draw(None, "relaxed")
    y = M @ image.ravel()
    size = float(np.linalg.norm(y.astype(complex)))
    bound, before = draw(None, 0.05 * size), y.copy()
    result = getattr(lrgreedy, method)(M, y, Omega, noise_norm=bound, **options)

    assert np.array_equal(y, before)
    assert np.isfinite(result.x).all()
    assert len(result.support) <= options["k"]
    x = result.x.ravel().astype(np.result_type(dtype, np.float64))
    rounding = 1000 * np.finfo(dtype).eps * (size + np.linalg.norm(x) * np.sqrt(image.size))
    assert abs(np.linalg.norm(M @ x - y) - result.misfit) <= rounding
    assert result.misfit <= (bound or 0) + rounding
    assert abs(np.linalg.norm((Omega @ x)[result.cosupport]) - result.objective**0.5) <= rounding
