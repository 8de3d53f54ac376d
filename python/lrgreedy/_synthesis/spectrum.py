"""The ends of a Gram matrix's spectrum, for the proofs."""

from __future__ import annotations

import contextlib

import numpy as np

from .._common.types import Array

_FEW_COLUMNS = 1200  # up to which all eigenvalues are cheap enough
_STEPS = 32
_MARGIN = 0.75  # the share of the estimate that is claimed


def spectrum(gram: Array) -> tuple[float, float]:
    """A lower bound on the least eigenvalue, and about the largest. The diagonal must be 1.

    A Cholesky factor confirms an estimate in a third of the time that the eigenvalues take.
    """
    n = len(gram)
    if n > _FEW_COLUMNS:
        least, largest = _estimates(gram)
        shifted = gram.copy()
        shifted.flat[:: n + 1] -= _MARGIN * least
        with contextlib.suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(shifted)
            return _MARGIN * least - n * (n + 2) * float(np.finfo(float).eps), largest
    values = np.linalg.eigvalsh(gram)
    return float(values[0]), float(values[-1])


def _estimates(gram: Array) -> tuple[float, float]:
    """By the method of Lanczos. Both lie inside the spectrum."""
    basis, images = np.zeros((2, _STEPS, len(gram)), gram.dtype)
    random = np.random.default_rng(0)
    vector = np.zeros(len(gram))
    for step in range(_STEPS):
        vector = vector + 1e-9 * random.standard_normal(len(gram))  # so that the space never closes
        for _ in range(2):
            vector = vector - (basis.conj() @ vector) @ basis
        basis[step] = vector / np.linalg.norm(vector)
        vector = images[step] = gram @ basis[step]
    values = np.linalg.eigvalsh(basis.conj() @ images.T)
    return float(values[0]), float(values[-1])
