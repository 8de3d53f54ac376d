"""`fit_peaks` and `fit_atoms`, against NIST's certified fits and a start at the truth."""

import warnings

import numpy as np
import pytest
from scipy import optimize

from bench.peers.off_grid import blended
from lrgreedy import fit_atoms, fit_peaks, fit_tones

T = np.linspace(0, 4, 80)


def decay(rate):
    return np.exp(-rate * T)


def nist(data, name):
    return np.loadtxt(data / "nonlinear" / f"{name}.dat", skiprows=60).T


def test_lanczos3_reaches_the_certified_fit(data):
    y, t = nist(data, "Lanczos3")
    fit = fit_atoms(lambda rate: np.exp(-rate * t), np.linspace(0, 10, 21), y, 3)
    assert fit.rss == pytest.approx(1.6117193594e-08, rel=1e-6)
    assert fit.parameters[:, 0] == pytest.approx([0.95498101505, 2.9515951832, 4.9863565084], 1e-4)
    assert fit.parameter_std[:, 0] == pytest.approx([0.097041624, 0.10766313, 0.034436403], 1e-2)
    assert fit.amplitude_std == pytest.approx([0.017197909, 0.041488663, 0.058371576], 1e-2)


def test_enso_is_fitted_as_well_as_certified(data):
    y, t = nist(data, "ENSO")
    fit = fit_tones(y, 3, t=t)
    assert fit.rss <= 788.53978668
    assert 1 / fit.parameters[:, 0] == pytest.approx([44.3, 26.9, 12], rel=0.01)


@pytest.mark.parametrize("k", [2, None])
def test_gauss3_has_the_certified_centres(data, k):
    y, t = nist(data, "Gauss3")
    errors = fit_peaks(y, k, t=t, baseline=3).parameters[:, 0] - [111.63619459, 147.76164251]
    assert np.all(np.abs(errors) < 2 * np.array([0.35317859757, 0.40488183351]))


@pytest.mark.parametrize("seed", [1, 2])
def test_blended_peaks_need_no_start(seed):
    y, truth = blended(seed)

    def misfit(p):
        centres, widths, heights = p[1:].reshape(3, 5)
        return p[0] + np.exp2(-4 * ((np.c_[: len(y)] - centres) / widths) ** 2) @ heights - y

    best = optimize.least_squares(misfit, np.r_[0.2, truth.T.ravel()])
    assert fit_peaks(y, 5).rss <= 1.0001 * 2 * best.cost


@pytest.mark.parametrize(("shape", "share"), [("gaussian", 0), ("lorentzian", 1), ("voigt", 0.3)])
def test_exact_peaks_on_a_falling_axis_give_their_centres_widths_and_heights(shape, share):
    t = 1e9 + np.linspace(400, 0, 150)
    x = 2 * (t[:, None] - 1e9 - [120.3, 171.9]) / [30, 55]
    y = ((1 - share) * 0.5 ** (x * x) + share / (1 + x * x)) @ [2, 5] + 0.01 * (t - 1e9)
    y[40:44] = np.nan
    fit = fit_peaks(y, t=t, shape=shape, baseline=1)
    assert fit.parameters[:, :2] - [1e9, 0] == pytest.approx(np.array([[120.3, 30], [171.9, 55]]))
    assert fit.parameters[:, 2:] == pytest.approx(np.full((2, int(shape == "voigt")), share))
    assert fit.amplitudes == pytest.approx([2, 5])
    assert fit.baseline == pytest.approx(0.01 * (t - 1e9), abs=1e-6)


def test_noise_gets_no_peak():
    random = np.random.default_rng(0)
    for m in 3, 10, 50, 400:
        assert len(fit_peaks(100 + random.standard_normal(m)).amplitudes) == 0


def test_complex_atoms_of_two_parameters_beside_a_fixed_column():
    def chirp(frequency, rate):
        return 1e-20 * np.exp(1j * (frequency + rate * T) * T)

    grid = [(f, r) for f in np.arange(0, 12, 0.7) for r in np.arange(-1, 1.1, 0.25)]
    fit = fit_atoms(chirp, grid, 2e20j * chirp(3.3, 0.4) + 1e20 * chirp(9.1, -0.6) + T, fixed=T)
    assert fit.parameters == pytest.approx(np.array([[3.3, 0.4], [9.1, -0.6]]))
    assert fit.amplitudes == pytest.approx([2e20j, 1e20])


def test_an_atom_that_fits_best_alone_is_taken_back():
    """The family passes through seven anchors, of which the middle one resembles y."""
    anchors = np.random.default_rng(0).standard_normal((7, 80))
    y = anchors[1] + anchors[5]
    anchors[3] = y + 0.5 * anchors[3]

    def atom(place):
        return np.exp(-4 * (place - np.arange(7)) ** 2) @ anchors

    y = atom(1) + atom(5)
    assert fit_atoms(atom, np.arange(7), y, 1).parameters[0, 0] == pytest.approx(3, abs=0.3)
    assert fit_atoms(atom, np.arange(7), y, 2).parameters[:, 0] == pytest.approx([1, 5], abs=1e-4)


def test_signs_are_kept():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = fit_atoms(decay, np.arange(9), 2 * decay(1.3) - decay(4.4), nonneg=True)
    assert fit.amplitudes.min() > 0


def test_merging_atoms_and_bounds_get_warnings():
    with pytest.warns(RuntimeWarning, match="merge"):
        fit_atoms(decay, np.arange(9), T * decay(2.5), 2)
    with pytest.warns(RuntimeWarning, match=r"p0 of atoms \[0\] is on a bound"):
        assert fit_atoms(decay, np.arange(4), decay(5), 1).parameters == pytest.approx(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_atoms(lambda p: T * np.nan, [1, 2], T), r"atom\(1\) returned NaN"),
        (lambda: fit_atoms(lambda p: T[1:], [1, 2], T), r"shape \(79,\), but y has \(80,\)"),
        (lambda: fit_atoms(decay, [1j], T), "grid must hold"),
        (lambda: fit_atoms(decay, [1, 2], T, fixed=T[1:]), "fixed must have the 80 rows"),
        (lambda: fit_atoms(decay, [1, 2], 1j * T, nonneg=True), "nonneg needs real"),
        (lambda: fit_peaks(T, shape="square"), "shape must be"),
        (lambda: fit_peaks(T, 30), "too few samples for k=30"),
        (lambda: fit_peaks(T[:3], baseline=5), "too few samples for baseline=5"),
        (lambda: fit_peaks(1j * T), "real y"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
