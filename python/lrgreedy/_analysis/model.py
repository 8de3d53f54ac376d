"""An analysis problem without its measurements."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common.arrays import (
    is_operator,
    is_sparse,
    numeric,
    require_finite,
    require_matrix,
    working_dtype,
)
from .._common.matrix_free import MatrixFree
from .._common.system import require_memory
from .._common.types import Array, MatrixLike
from .dense_setup import DensePair, setup_bytes
from .fourier_setup import FourierPair
from .operators import FilterBank, FourierSampling, Operator


class AnalysisModel:
    """M and Omega, set up for many measurements: ``galsr(model, y, k=...)``.

    A `FourierSampling` with a `FilterBank` or `FiniteDifference` takes the Fourier path, which
    stores no matrix. Any other pair is made dense and factorised, which takes O(p n^2) time.

    Parameters
    ----------
    M : array_like, sparse matrix or linear operator, shape (m, n)
        The measurements. Its rows may be dependent.
    Omega : array_like, sparse matrix or linear operator, shape (p, n)
        The analysis operator. No x but 0 may have both ``M x = 0`` and ``Omega x = 0``.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((10, 20))
    >>> model = lrgreedy.AnalysisModel(M, lrgreedy.FiniteDifference(20))
    >>> lrgreedy.galsr(model, M @ np.repeat([1, 4], 10), k=2).support
    array([ 0, 10])
    """

    def __init__(self, M: MatrixLike, Omega: MatrixLike) -> None:
        first, second = _with_shape("M", M), _with_shape("Omega", Omega)
        self._shape = m, n = require_matrix("M", tuple(first.shape))
        self._rows, columns = require_matrix("Omega", tuple(second.shape))
        images = [getattr(operator, "image_shape", None) for operator in (first, second)]
        if None not in images and images[0] != images[1]:
            raise ValueError(f"M is for images of shape {images[0]}, but Omega for {images[1]}")
        if columns != n:
            raise ValueError(f"M has {n} columns, but Omega has {columns}; x must suit both")
        real = isinstance(first, FourierSampling) and first.real
        if real and _dtype(second).kind == "c":
            raise ValueError("Omega must be real if M was made with real=True")

        # Our own operators are exact, and leave the precision to the others.
        self._dtype = working_dtype(
            *(
                np.dtype(_least(a)) if isinstance(a, Operator) else _dtype(a)
                for a in (first, second)
            )
        )
        self._pair: FourierPair | DensePair
        if isinstance(first, FourierSampling) and isinstance(second, FilterBank):
            filters = len(second.filters)
            require_memory(16 * n * (filters * filters + 8 * filters + 12), "this image")
            self._pair = FourierPair(first, second)
            return
        require_memory(
            setup_bytes(m, n, self._rows, 16 if self._dtype.kind == "c" else 8),
            f"the dense set-up of a {m} x {n} M with a {self._rows} x {n} Omega",
            "FourierSampling with FiniteDifference or FilterBank needs none",
        )
        matrices = _dense("M", first), _dense("Omega", second)
        eps = max(float(np.finfo(matrix.dtype).eps) for matrix in matrices)
        self._pair = DensePair(*matrices, eps, real=real)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n), the shape of M."""
        return self._shape

    @property
    def n_rows(self) -> int:
        """p, the number of rows of Omega."""
        return self._rows

    def __repr__(self) -> str:
        path = "Fourier" if isinstance(self._pair, FourierPair) else "dense"
        return f"AnalysisModel(m={self._shape[0]}, n={self._shape[1]}, p={self._rows}, {path})"


def _with_shape(name: str, value: Any) -> Any:
    return value if is_sparse(value) or is_operator(value) else numeric(name, value)


def _dtype(matrix: Any) -> np.dtype[Any]:
    return working_dtype(np.dtype(getattr(matrix, "dtype", None)))


def _least(operator: Operator) -> str:
    return "complex64" if operator.dtype.kind == "c" else "float32"


def _dense(name: str, matrix: Any) -> Array:
    dtype = _dtype(matrix)
    if is_operator(matrix):
        matrix = MatrixFree(matrix, name=name).to_dense()
    array = numeric(name, matrix).astype(dtype, copy=False)
    require_finite(name, array)
    return array
