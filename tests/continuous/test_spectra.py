"""Whole spectra with nothing set: real ones with known lines, and simulated ones."""

import numpy as np
import pytest
from scipy import stats

from bench.peers.spectra import KNOWN_LINES, atoms_at_lines, separate_peaks
from lrgreedy import fit_peaks

AUTO = {"shape": "auto", "baseline": "auto"}
T = np.arange(600.0)
NOISE = np.random.default_rng(0).standard_normal(600)


def bell(centre, width):
    return np.exp2(-4 * ((T - centre) / width) ** 2)


@pytest.mark.parametrize(
    ("name", "found", "once"),
    [("xrd_nacl", 6, 6), ("raman_paracetamol", 20, 18), ("gamma_hpge_kelp", 34, 34)],
)
def test_known_lines_are_found_once(data, name, found, once):
    t, y = np.loadtxt(data / "peaks" / f"{name}.csv", delimiter=",", skiprows=1).T
    fit = fit_peaks(y, t=t, **AUTO)
    counts = atoms_at_lines(fit, *KNOWN_LINES[name])
    assert (counts > 0).sum() >= found
    assert (counts == 1).sum() >= once
    assert len(fit.amplitudes) <= 70


@pytest.mark.parametrize("options", [{}, AUTO], ids=["exact", "auto"])
def test_many_peaks_have_their_centres_and_areas_within_their_deviations(options):
    y, truth = separate_peaks(6000)
    table = fit_peaks(y, **options).to_frame()
    assert len(table) == 60
    areas = truth[:, 1] * truth[:, 2] * np.sqrt(np.pi / np.log(16))
    for name, values in {"centre": truth[:, 0], "area": areas}.items():
        assert np.mean(np.abs(table[name] - values) < 2 * table[f"{name}_std"]) > 0.85


@pytest.mark.parametrize("noise", [None, "poisson"])
@pytest.mark.parametrize("options", [{}, AUTO], ids=["exact", "auto"])
def test_counts_do_not_split_a_tall_peak(noise, options):
    y = np.random.default_rng(1).poisson(10 + 3000 * bell(120, 9) + 150 * bell(300, 9))
    assert fit_peaks(y, noise=noise, **options).parameters[:, 0] == pytest.approx(
        [120, 300], abs=0.6
    )


def test_a_tailing_peak_is_one_or_the_shape_is_named():
    curve = stats.exponnorm.pdf(T, 0.8, 200, 16)
    y = curve / curve.max() + 0.001 * NOISE
    fit = fit_peaks(y, **AUTO)
    assert fit.to_frame()["area"].max() == pytest.approx(1 / curve.max(), rel=0.08)
    assert np.sum(fit.amplitudes > 0.03) == 1
    with pytest.warns(RuntimeWarning, match='shape="auto"'):
        fit_peaks(y)


@pytest.mark.parametrize("options", [{}, AUTO], ids=["exact", "auto"])
@pytest.mark.parametrize("k", [None, 1])
def test_dips_have_negative_heights_or_are_named(options, k):
    y = np.float32(1e4 - 50 * bell(240, 30) + NOISE)
    fit = fit_peaks(y, k, sign=-1, **options)
    assert [*fit.parameters[0, :2], *fit.amplitudes] == pytest.approx([240, 30, -50], abs=1.5)
    assert fit.predict(T[::-7]) == pytest.approx(fit.fitted[::-7])
    with pytest.warns(RuntimeWarning) as said:
        fit_peaks(y, k, **options)
    assert any("sign=-1" in str(each.message) for each in said)


def test_a_curved_baseline_makes_no_peaks_and_widths_bound_them():
    y = 40 * np.sin(T / 90) + 30 * bell(100, 8) + 60 * bell(350, 10) + 20 * bell(480, 9) + NOISE
    fit = fit_peaks(y, **AUTO)
    assert fit.parameters[:, 0] == pytest.approx([100, 350, 480], abs=1)
    assert fit.residual.std() == pytest.approx(1, abs=0.15)
    assert fit_peaks(y, 2, **AUTO).parameters[:, 0] == pytest.approx([100, 350], abs=1)
    assert fit_peaks(y, 3, widths=(3, 7), **AUTO).parameters[:, 1].max() <= 7 + 1e-9


@pytest.mark.parametrize(
    "y", [np.zeros(50), np.ones(3), NOISE, 1e-200 * NOISE, 1e200 * NOISE, np.r_[1.0, 2]]
)
def test_nothing_gets_no_peak(y):
    assert len(fit_peaks(y, **AUTO).amplitudes) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"widths": (5, 2)}, "low < high"),
        ({"sign": 0}, "sign must be"),
        ({"baseline": "flat"}, "baseline must be"),
        ({"noise": "poisson"}, "needs counts"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        fit_peaks(NOISE, **options)
