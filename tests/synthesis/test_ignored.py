"""What a caller says to ignore has no effect, and the scale of the weights has none either."""

import dask.array
import numpy as np
import pytest
from plans import every_plan
from problems import accuracy, sparse_problem
from scipy import sparse

import lrgreedy
from lrgreedy.sklearn import GreedyRegressor, GreedyRegressorCV

EXCLUDED = [1, 6]


def fills(dtype):
    info = np.finfo(dtype)
    return [-9999, 1e20, 1e30, info.min, info.max, info.tiny, np.inf, np.nan]


def pair(seed, m, dtype, fill):
    """A problem, the same with the fill value wherever it is ignored, and the weights."""
    rng = np.random.default_rng(seed)
    M, Y, _ = sparse_problem(seed, m, 14, 4, dtype=dtype, noise=0.1, coherence=0.3, signals=2)
    M = np.asarray(M * 10.0 ** rng.integers(-9, 2, 14), dtype, order="CF"[seed % 2])
    weights = rng.integers(1, 4, m) * (rng.random(m) < rng.choice([0.45, 0.95]))
    weights[: m // 4 * (seed % 2) + 1] = 0
    filled, spoiled = M.copy(order="K"), Y.copy()
    filled[weights == 0] = filled[:, EXCLUDED] = spoiled[weights == 0] = fill
    return (M, Y), (filled, spoiled), weights


def assert_same(found, expected, dtype):
    assert np.array_equal(found.support, expected.support)
    np.testing.assert_allclose(found.coef, expected.coef, rtol=accuracy(dtype))
    np.testing.assert_allclose(found.rss, expected.rss, rtol=accuracy(dtype))
    assert np.array_equal(found.certified, expected.certified)


@every_plan
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("m", [70, 1100])
def test_no_ignored_value_changes_an_answer(plan, m, dtype):
    for seed, fill in enumerate(fills(dtype)):
        clean, filled, weights = pair(seed, m, dtype, fill)
        both = {"weights": weights, "exclude": EXCLUDED}
        masks = {"weights": np.c_[weights, weights > 0], "exclude": EXCLUDED}
        for call in (
            lambda M, Y, both=both: lrgreedy.iolsr(M, Y[:, 0], 4, **both),
            lambda M, Y, masks=masks: lrgreedy.omp(M, Y, 4, **masks),
            lambda M, Y, both=both: lrgreedy.fols(sparse.csc_array(M), Y, 4, joint=True, **both),
            lambda M, Y, both=both: lrgreedy.fols(M, Y[:, 0], 2, groups=np.arange(14) // 2, **both),
            lambda M, Y, both=both: lrgreedy.path(
                M, Y[:, 1], 4, method="olsr", include=[0], **both
            )[3],
            lambda M, Y, both=both: lrgreedy.best_subset(
                M, Y[:, 0], 3, effort=0, certify=True, **both
            ),
        ):
            assert_same(call(*filled), call(*clean), dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("form", ["short", "tall", "chunked"])
def test_no_ignored_value_changes_an_estimator(form, dtype):
    for seed, fill in enumerate(fills(dtype)[: None if form == "chunked" else -2]):
        clean, (X, Y), weights = pair(seed, 90 if form == "short" else 1500, dtype, fill)
        if form == "chunked":
            X = dask.array.from_array(X, chunks=(300, -1))
            options = {"weights": weights, "exclude": EXCLUDED}
            assert_same(*(lrgreedy.iolsr(*data, 3, **options) for data in ((X, Y), clean)), dtype)
        for model in (
            GreedyRegressor(3, exclude=EXCLUDED),
            GreedyRegressor(3, exclude=EXCLUDED, fit_intercept=False),
            GreedyRegressorCV(6, cv=3, exclude=EXCLUDED),
        ):
            expected = model.fit(clean[0], clean[1][:, 0], weights).coef_
            found = model.fit(X, Y[:, 0], weights).coef_
            np.testing.assert_allclose(found, expected, rtol=accuracy(dtype))


def test_a_bad_entry_that_is_not_ignored_is_still_named():
    _, (M, Y), weights = pair(0, 70, float, np.nan)
    M[np.flatnonzero(weights)[0], 9] = np.nan
    with pytest.raises(ValueError, match="NaN or infinity, in column 9"):
        lrgreedy.iolsr(M, Y, 3, weights=weights, exclude=EXCLUDED)


@pytest.mark.parametrize("size", [1e-170, 1e-300, 1e170])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_rare_column_of_any_scale_survives_the_reduction(size, chunked):
    M, y, _ = sparse_problem(0, 3000, 8, 1, noise=0.01)
    M[:, 3] = 0
    M[2001:2004, 3], y[2001:2004] = size, y[2001:2004] + 5
    expected = lrgreedy.iolsr(M, y, 2)
    found = lrgreedy.best_subset(dask.array.from_array(M, (700, 8)) if chunked else M, y, 2)
    assert 3 in found.support
    assert_same(found, expected, float)


@pytest.mark.parametrize("size", [1e-100, 1e-45, 1e45, 1e100])
@pytest.mark.parametrize("m", [40, 1200])
def test_the_scale_of_the_weights_does_not_matter_in_single_precision(size, m):
    M, Y, _ = sparse_problem(0, m, 12, 3, dtype=np.float32, noise=0.1, signals=2)
    weights = np.random.default_rng(0).random(Y.shape)
    for solve in (lrgreedy.iolsr, lrgreedy.best_subset):
        for own in (weights, weights[:, 0]):
            found, expected = solve(M, Y, 3, weights=own * size), solve(M, Y, 3, weights=own)
            assert found.coef.dtype == np.float32
            np.testing.assert_allclose(found.x, expected.x, rtol=1e-4)
            np.testing.assert_allclose(found.rss, expected.rss * size, rtol=1e-4)
    for intercept in (False, True):
        model = GreedyRegressor(3, fit_intercept=intercept)
        coefs = [model.fit(M, Y[:, 0], weights[:, 0] * s).coef_ for s in (size, 1)]
        np.testing.assert_allclose(*coefs, rtol=1e-4)
