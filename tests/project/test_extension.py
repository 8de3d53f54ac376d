"""A new operator, analysis set-up or loss is one class, as docs/architecture.md says."""

import numpy as np
import pytest
from problems import gaussian

import lrgreedy
from lrgreedy._analysis.setups.factored import Factor, FactoredSetup
from lrgreedy._operators.convert import in_double
from lrgreedy._operators.linear import Linear
from lrgreedy._regression.loss import Loss
from lrgreedy._regression.sizes import Chooser
from lrgreedy._regression.table import Table
from lrgreedy._synthesis.options import Options


class RunningSum(Linear):
    shape, dtype = (30, 30), np.dtype(float)

    def times(self, x):
        return np.cumsum(x, axis=0)

    def adjoint(self, u):
        return np.cumsum(u[::-1], axis=0)[::-1]


def test_an_operator_needs_only_its_products():
    y, weights = gaussian(np.random.default_rng(0), 30), np.arange(30.0)
    for options in ({}, {"weights": weights}, {"groups": np.arange(30) // 2}):
        found, expected = (lrgreedy.iolsr(M, y, 3, **options) for M in (RunningSum(), np.tri(30)))
        np.testing.assert_allclose(found.x, expected.x, atol=1e-10)
    np.testing.assert_array_equal(in_double("M", RunningSum()).as_dense(), np.tri(30))


class ByInverse(FactoredSetup):
    kind = "inverse"

    def factor(self, penalty):
        M, Omega, weight = self.M.as_dense(), self.Omega.as_dense(), min(penalty, 1e7)
        S = np.linalg.inv(Omega.T @ Omega + weight * M.T @ M)
        return Factor(
            lambda z, y: S @ (Omega.T @ z + weight * M.T @ y), lambda: np.diag(Omega @ S @ Omega.T)
        )

    def refit_work(self, freed):
        return 1e5


@pytest.mark.parametrize("noise_norm", [None, 0.3])
def test_a_set_up_needs_only_its_factor(noise_norm):
    rng = np.random.default_rng(0)
    M, Omega, y = gaussian(rng, (12, 20)), gaussian(rng, (26, 20)), gaussian(rng, 12)
    model = lrgreedy.AnalysisModel(M, Omega)
    expected = lrgreedy.galsr(model, y, k=4, noise_norm=noise_norm).x
    model._setup = ByInverse(in_double("M", M), in_double("Omega", Omega))
    found = lrgreedy.galsr(model, y, k=4, noise_norm=noise_norm).x
    np.testing.assert_allclose(found, expected, atol=1e-6)


class Gamma(Loss):
    def of_rows(self, y, predicted):
        return 2 * (y * np.exp(-predicted) - np.log(y) + predicted - 1)

    def slopes(self, y, predicted):
        ratios = y * np.exp(-predicted)
        return ratios - 1, ratios


@pytest.mark.parametrize("criterion", ["cv", "bic"])
def test_a_loss_gets_a_search_folds_and_criteria(criterion):
    rng = np.random.default_rng(0)
    X = gaussian(rng, (1200, 8))
    table = Table(X, rng.exponential(np.exp(X[:, 2] - X[:, 5])), loss=Gamma())
    found = Chooser(None, 0.0, criterion, criterion == "cv", None).choose(
        table, Options("iolsr"), None
    )
    expected = np.eye(8)[2] - np.eye(8)[5]
    np.testing.assert_allclose(found.problem.solve(found.options).x, expected, atol=0.08)
