"""The ends of a Gram matrix's spectrum, for the proofs."""

from __future__ import annotations

import contextlib

import numpy as np

from ..._common import plan
from ..._common.lazy import sparse_linalg
from ..._common.types import Array

_MARGIN = 0.75  # the share of the estimate that is claimed


def spectrum(gram: Array) -> tuple[float, float]:
    """Bounds on the eigenvalues, the lower one close. The diagonal must be 1.

    A Cholesky factor confirms an estimate in a third of the time that the eigenvalues take.
    """
    n = len(gram)
    if n > plan.ALL_EIGENVALUES_COLUMNS:
        with contextlib.suppress(np.linalg.LinAlgError, sparse_linalg.ArpackError):
            start = np.random.default_rng(0).standard_normal(n)
            one_round = {"v0": start, "ncv": min(32, n), "tol": 1e9}
            least = float(sparse_linalg.eigsh(gram, 1, which="SA", **one_round)[0][0])
            shifted = gram.copy()
            shifted.flat[:: n + 1] -= _MARGIN * least
            np.linalg.cholesky(shifted)
            return _MARGIN * least - n * (n + 2) * float(np.finfo(float).eps), np.linalg.norm(
                gram, 1
            ).item()
    values = np.linalg.eigvalsh(gram)
    return float(values[0]), float(values[-1])
