"""The bound on the least eigenvalue that large proofs rest on."""

import numpy as np
import pytest

from lrgreedy._common import plan
from lrgreedy._synthesis.proof import spectrum


@pytest.mark.parametrize("kind", ["plain", "complex", "orthogonal", "one near twin", "singular"])
def test_the_bound_is_below_the_least_eigenvalue_and_near_it(kind, monkeypatch):
    monkeypatch.setattr(plan, "ALL_EIGENVALUES_COLUMNS", 0)
    rng = np.random.default_rng(0)
    A = rng.standard_normal((600, 150))
    if kind == "complex":
        A = A + 1j * rng.standard_normal(A.shape)
    elif kind == "orthogonal":
        A = np.eye(150)
    elif kind != "plain":
        A[:, 7] = A[:, 90] + (kind != "singular") * 1e-3 * A[:, 7]
    A /= np.linalg.norm(A, axis=0)
    values = np.linalg.eigvalsh(A.conj().T @ A)
    least, largest = spectrum.spectrum(A.conj().T @ A)
    assert 0.7 * values[0] - 1e-10 <= least <= values[0] + 1e-14
    assert largest >= values[-1] * (1 - 1e-12)
