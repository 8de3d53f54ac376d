"""Figures that others have published for real data."""

import numpy as np
import outside
import pytest

import lrgreedy


def test_forward_selection_on_hitters(data):
    X, y = outside.centred(*outside.hitters(data))
    assert X.shape == (263, 19)
    assert [round(lrgreedy.fols(X, y, k).rss) for k in range(1, 11)] == outside.HITTERS_FORWARD
    entered = [X.columns[move.atom] for move in lrgreedy.fols(X, y, 6).history]
    assert entered == ["CRBI", "Hits", "PutOuts", "Division_W", "AtBat", "Walks"]


def test_forward_selection_on_prostate(data):
    X, y = outside.centred(*outside.prostate(data))
    published = [58.91478, 51.74218, 46.56844, 45.59547, 44.43668, 43.77597, 43.10756, 43.05842]
    assert [round(lrgreedy.fols(X, y, k).rss, 5) for k in range(1, 9)] == published


def nist(data, name):
    """The response and the other columns."""
    table = np.genfromtxt(data / "regression" / name, delimiter=",")
    table = table[~np.isnan(table).all(axis=1)]
    return table[:, 0], table[:, 1:]


@pytest.mark.parametrize("method", ["omp", "fols", "olsr", "iolsr"])
def test_longley_matches_the_certified_coefficients(data, method):
    y, X = nist(data, "longley.csv")
    certified = [
        -3482258.63459582, 15.0618722713733, -0.0358191792925910, -2.02022980381683,
        -1.03322686717359, -0.0511041056535807, 1829.15146461355,
    ]  # fmt: skip
    result = getattr(lrgreedy, method)(np.column_stack([np.ones(len(y)), X]), y, 7)
    np.testing.assert_allclose(result.x, certified, rtol=1e-9)
    assert result.rss == pytest.approx(836424.055505915, rel=1e-9)


@pytest.mark.parametrize("method", ["fols", "iolsr"])
def test_pontius_matches_to_nine_digits(data, method):
    y, x = nist(data, "Pontius.csv")
    result = getattr(lrgreedy, method)(x ** np.arange(3), y, 3)
    certified = [0.673565789473684e-03, 0.732059160401003e-06, -0.316081871345029e-14]
    np.testing.assert_allclose(result.x, certified, rtol=1e-9)
    assert result.rss == pytest.approx(0.155761768796992e-05, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["omp", "fols", "olsr", "iolsr", "best_subset"])
def test_filip_keeps_every_column_and_gives_the_certified_residual(data, method):
    y, x = nist(data, "Filip.csv")
    result = getattr(lrgreedy, method)(x ** np.arange(11), y, 11)
    assert len(result.support) == 11
    assert result.rss == pytest.approx(0.795851382172941e-03, rel=1e-6)
    assert result.x[[0, 10]] == pytest.approx([-1467.48961422980, -0.402962525080404e-04], rel=1e-6)
