"""`fit_tones`, against the Cramer-Rao bound, SciPy's `curve_fit` and the truth."""

import pickle

import numpy as np
import pytest
from scipy import optimize

import lrgreedy
from bench.peers.off_grid import tones
from lrgreedy import fit_tones

F, A = np.array([0.0731, 0.2012, 0.3377]), np.array([1 + 0.5j, -0.7j, 0.6])


def record(t, noise=0.05, d=0.0, seed=0):
    clean = (np.exp(np.outer(t, 2j * np.pi * F - d)) @ A).real
    return 3 + clean + noise * np.random.default_rng(seed).standard_normal(len(t))


@pytest.mark.parametrize("decibels", [20, 40])
def test_close_tones_are_near_the_bound_and_their_deviations_are_it(decibels):
    errors = []
    for seed in range(6):
        y, f, bound = tones(seed, decibels)
        fit = fit_tones(y)
        assert fit.parameter_std[:, 0] == pytest.approx(bound, rel=0.3)
        errors.append((fit.parameters[:, 0] - f) / bound)
    assert np.sqrt(np.mean(np.square(errors))) < 1.4


@pytest.mark.parametrize("damped", [False, True])
def test_uneven_weighted_samples_give_the_fit_and_deviations_of_curve_fit(damped):
    random = np.random.default_rng(1)
    t, weights = random.uniform(5, 100, 150), random.uniform(0.3, 3, 150)
    y = record(t, d=0.01 * damped)

    def model(t, level, *rest):
        f, size, phase, *d = np.reshape(rest, (-1, 3))
        return (
            level + np.cos(2 * np.pi * np.outer(t, f) + phase) * np.exp(-np.outer(t, sum(d))) @ size
        )

    start = np.r_[3, F, np.abs(A), np.angle(A), [0.01] * 3 * damped]
    best, covariance = optimize.curve_fit(model, t, y, start, sigma=weights**-0.5)
    best, std = best[1:].reshape(-1, 3), np.sqrt(covariance.diagonal()[1:]).reshape(-1, 3)
    fit, rows = fit_tones(y, t=t, damped=damped, weights=weights), [0, 3][: 1 + damped]
    assert fit.parameters == pytest.approx(best[rows].T, rel=1e-4)
    assert fit.parameter_std == pytest.approx(std[rows].T, rel=1e-2)
    assert fit.amplitudes == pytest.approx(best[1] * np.exp(1j * best[2]), rel=1e-3)
    assert fit.amplitude_std == pytest.approx(std[1], rel=1e-2)
    assert fit.rss == pytest.approx(weights @ (y - fit.fitted) ** 2)


@pytest.mark.parametrize("m", [60, 3000])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_exact_data_get_no_extra_tone_and_gaps_are_filled(m, dtype):
    y = record(np.arange(m), noise=0)
    holed = np.where(np.arange(m) % 17 == 3, np.nan, y).astype(dtype)
    fit = fit_tones(holed)
    assert fit.parameters[:, 0] == pytest.approx(F, abs=1e-7)
    assert fit.fitted == pytest.approx(y, abs=1e-5)
    assert len(fit_tones(holed, 5).amplitudes) == 3


def test_complex_tones_have_signed_frequencies_and_dampings():
    t = np.arange(700)
    fit = fit_tones(2j * np.exp((-2j * np.pi * 0.499 - 0.01) * t) + np.exp(-0.002 * t), damped=True)
    assert fit.parameters == pytest.approx(np.array([[-0.499, 0.01], [0, 0.002]]), abs=1e-9)
    assert fit.amplitudes == pytest.approx([2j, 1])


@pytest.mark.parametrize(("offset", "step"), [(1.7e9, 0.01), (1.7e18, 1e9), (-3, 1e-12)])
def test_the_units_and_the_offset_of_t_do_not_matter(offset, step):
    y = record(np.arange(200))
    plain, fit = fit_tones(y), fit_tones(1e-30 * y, t=offset + step * np.arange(200))
    assert step * fit.parameters == pytest.approx(plain.parameters, rel=1e-6)
    assert 1e30 * fit.fitted == pytest.approx(plain.fitted, abs=1e-4)


def test_noise_and_constants_get_no_tone():
    random = np.random.default_rng(2)
    for y in *(random.standard_normal(m) for m in (2, 5, 12, 40, 500)), np.ones(30), np.zeros(9):
        fit = fit_tones(y)
        assert fit.parameters.shape == (0, 1)
        assert fit.fitted == pytest.approx(np.full(len(y), y.mean()))


def test_many_tones_of_a_long_record_are_all_found():
    random, t = np.random.default_rng(3), np.arange(8000)
    f = np.sort(random.uniform(0.01, 0.49, 15))
    y = np.cos(2 * np.pi * np.outer(t, f) + random.uniform(0, 7, 15)) @ np.geomspace(1, 0.01, 15)
    fit = fit_tones(y + 0.01 * random.standard_normal(len(t)))
    assert np.all(np.abs(fit.parameters[:, 0] - f) < 4 * fit.parameter_std[:, 0])


def test_a_result_is_a_table_a_picture_and_a_pickle():
    pytest.importorskip("matplotlib").use("Agg")
    fit = pickle.loads(pickle.dumps(fit_tones(record(np.arange(90)))))
    assert isinstance(fit, lrgreedy.AtomFit)
    assert repr(fit).startswith("AtomFit(3 atoms, frequency=[0.07")
    assert fit.to_frame()["phase"].to_numpy() == pytest.approx(np.angle(A), abs=0.1)
    terms = [line.get_ydata() for line in fit.plot().axes[1].lines]
    assert sum(terms) + fit.baseline == pytest.approx(fit.fitted)
    with pytest.raises(ValueError, match="read-only"):
        fit.parameters[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 4}, "too few samples for k=4"),
        ({"k": -1}, "k must"),
        ({"t": np.arange(9)}, "t has 9 entries, but y has 10"),
        ({"t": np.ones(10)}, "two distinct values"),
        ({"t": np.r_[np.nan, :9]}, "t "),
        ({"weights": -np.ones(10)}, "weights must not be negative"),
        ({"y": np.full(10, np.nan)}, "y has no sample"),
        ({"y": np.r_[np.inf, :9]}, "y "),
        ({"y": np.ones((5, 2))}, "y must be 1-D"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_tones(**{"y": record(np.arange(10)), **arguments})
