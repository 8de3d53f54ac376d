"""An M known only by its products: a SciPy or PyLops `LinearOperator`, or anything like one."""

from __future__ import annotations

import math
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _core
from .arrays import norm, real_dtype, require_matrix, working_dtype
from .types import Array

_BLOCK_ENTRIES = 2**21
_NORM_TOLERANCE = 0.1
_ADJOINT_TOLERANCE = 1e-3
_ADJOINT_TESTS = 8


def require_matching_norm(column: int, given: float, actual: float, negligible: float) -> None:
    """Norms only rank the candidates, so rough ones will do. Wrong ones are refused."""
    if abs(given - actual) > _NORM_TOLERANCE * actual + negligible:
        raise ValueError(f"norms[{column}] is {given:.6g}, but that column has norm {actual:.6g}")


def _raised_by_library(error: Exception) -> bool:
    """Whether the base class of the operator raised this, and not code of the user's."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = {frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames}
    return modules <= {"lrgreedy", "scipy", "pylops"}


class CheapColumns:
    """Marks an operator of our own, all of whose columns may be read if precision needs them."""


class MatrixFree:
    def __init__(
        self,
        operator: Any,
        norms: Array | None = None,
        row_scales: Array | None = None,
        name: str = "M",
    ) -> None:
        self.operator = operator
        self._name = name
        self.shape = require_matrix(name, tuple(operator.shape))
        self.dtype = working_dtype(np.dtype(getattr(operator, "dtype", None)))
        self._norms, self._norms_are_given = norms, norms is not None
        self._row_scales = row_scales

    def scale_rows(self, scales: Array) -> MatrixFree:
        return MatrixFree(self.operator, row_scales=scales)

    def detached(self) -> MatrixFree:
        return self

    def core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        self._require_complex_linear(dtype)
        norms = self.norms()
        negligible = np.finfo(self.dtype).eps * norms.max()
        last_adjoint: list[tuple[Array, Array]] = []
        tests_left = _ADJOINT_TESTS

        def adjoint(vector: Array) -> Array:
            product = self._adjoint(vector)
            last_adjoint[:] = [(vector, product.copy())] if tests_left > 0 else []
            return product

        def column(index: int) -> Array:
            nonlocal tests_left
            values = self._column(index)
            size = norm(values)
            try:
                require_matching_norm(index, norms[index], size, negligible)
            except ValueError:
                if getattr(self, "_norms_are_given", True):
                    raise
                raise ValueError(
                    f"M.rmatvec is not the adjoint of M.matvec: by the one, column {index} has "
                    f"norm {norms[index]:.6g}, and by the other {size:.6g}"
                ) from None
            # The first columns each test an entry of the last adjoint product, at no cost.
            for vector, product in last_adjoint[:]:
                error = abs((values.conj() * vector).sum() - product[index])
                if error > (_ADJOINT_TOLERANCE * size + negligible) * norm(vector):
                    raise ValueError("M.rmatvec is not the adjoint of M.matvec")
                tests_left -= 1
            return values

        typed = np.where(norms < np.finfo(dtype).tiny, 0, norms).astype(real_dtype(dtype))
        cheap = isinstance(self.operator, CheapColumns)
        return _core.Dictionary.matrix_free(dtype, self.shape[0], typed, column, adjoint, cheap)

    def norms(self) -> Array:
        if self._norms is None:
            self._norms = self._compute_norms()
        return self._norms

    def to_dense(self) -> Array:
        return np.hstack([block.copy() for _, block in self._blocks(by_rows=False)])

    def has_adjoint(self) -> bool:
        """Refuses a wrong one."""
        self._require_complex_linear(self.dtype)
        random = np.random.default_rng(0)
        forward = self.products(x := random.standard_normal(self.shape[1]), adjoint=False)
        u = forward + norm(forward) * random.standard_normal(len(forward)) / len(forward) ** 0.5
        try:
            backward = self.products(u, adjoint=True)
        except TypeError as error:
            if "has no adjoint" in str(error):
                return False
            raise
        if abs(np.vdot(u, forward) - np.vdot(backward, x)) > _ADJOINT_TOLERANCE * norm(u) ** 2:
            raise ValueError(f"{self._name}.rmatvec is not the adjoint of {self._name}.matvec")
        return True

    def products(self, vectors: Array, *, adjoint: bool) -> Array:
        """With a vector or with columns, in double precision, and without any scales of rows."""
        if vectors.dtype.kind == "c" and self.dtype.kind != "c":
            real, imaginary = (
                self.products(a, adjoint=adjoint) for a in (vectors.real, vectors.imag)
            )
            return real + 1j * imaginary
        wide, length = np.result_type(self.dtype, np.float64), self.shape[adjoint]
        if vectors.ndim == 1:
            if adjoint:
                return self._adjoint(vectors.astype(wide)).astype(wide)
            product = self.operator.matvec(vectors.astype(wide))
            return self._checked("matvec", product, (length,)).astype(wide)
        blockwise = vars(self).setdefault("_blockwise", {})
        if adjoint not in blockwise:
            blockwise[adjoint] = self._has_block_product(by_rows=adjoint)
        if not blockwise[adjoint]:
            return np.array([self.products(vector, adjoint=adjoint) for vector in vectors.T]).T
        name = "rmatmat" if adjoint else "matmat"
        product = getattr(self.operator, name)(vectors.astype(wide))
        return self._checked(name, product, (length, vectors.shape[1])).astype(wide)

    def _checked(self, name: str, product: Any, shape: tuple[int, ...]) -> Array:
        values = np.asarray(product)
        if values.size != math.prod(shape):
            raise ValueError(f"{self._name}.{name} returned shape {values.shape}, expected {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{self._name}.{name} returned NaN or infinity")
        if values.dtype.kind == "c" and self.dtype.kind != "c":
            if np.abs(values.imag).max() > 1e-6 * np.abs(values.real).max():
                raise ValueError(
                    f"{self._name}.{name} returned complex numbers, but its dtype is {self.dtype}"
                )
            values = values.real
        return values.reshape(shape)  # may be a buffer that the operator's next product overwrites

    def _require_complex_linear(self, dtype: np.dtype[Any]) -> None:
        if (
            dtype.kind == "c" == self.dtype.kind
            and getattr(self.operator, "clinear", True) is False
        ):
            raise TypeError(
                f"{self._name} is linear over the real numbers only (clinear=False), but its "
                "products are complex. Pass a real operator that stacks their real and imaginary "
                "parts, and y stacked alike"
            )

    def _column(self, index: int) -> Array:
        unit = np.zeros(self.shape[1], self.dtype)
        unit[index] = 1
        values = self._checked("matvec", self.operator.matvec(unit), self.shape[:1])
        return values if self._row_scales is None else values * self._row_scales

    def _adjoint(self, vector: Array) -> Array:
        if vector.dtype.kind == "c" and self.dtype.kind != "c":  # it may drop imaginary parts
            real = self._adjoint(vector.real).copy()
            return real + 1j * self._adjoint(vector.imag) if vector.imag.any() else real
        scaled = vector.copy() if self._row_scales is None else vector * self._row_scales
        try:
            product = self.operator.rmatvec(scaled)
        except (NotImplementedError, AttributeError) as error:
            if not _raised_by_library(error):
                raise
            raise TypeError("M has no adjoint: give the operator an rmatvec") from error
        if product is None:
            raise TypeError("M has no adjoint: its rmatvec returned None")
        return self._checked("rmatvec", product, self.shape[1:])

    def _compute_norms(self) -> Array:
        """From blocks of columns, or of rows if there are fewer of those."""
        m, n = self.shape
        by_rows = m < n
        self._adjoint(np.zeros(m, self.dtype))  # fail now if there is none
        norms = np.zeros(n)
        for which, block in self._blocks(by_rows):
            if by_rows:
                norms = np.hypot(norms, norm(block, axis=1))
            else:
                norms[which] = norm(block, axis=0)
        return norms

    def _blocks(self, by_rows: bool) -> Iterator[tuple[range, Array]]:
        count = self.shape[0 if by_rows else 1]
        width = max(1, _BLOCK_ENTRIES // max(self.shape))
        at_once = self._has_block_product(by_rows)
        for first in range(0, count, width):
            which = range(first, min(first + width, count))
            yield which, self._slices(by_rows, which, at_once)

    def _slices(self, by_rows: bool, which: range, at_once: bool) -> Array:
        """Columns of M, or of its adjoint."""
        m, n = self.shape
        units = np.eye(m if by_rows else n, len(which), -which.start, self.dtype)
        if not at_once:
            slices = map(self._adjoint, units.T) if by_rows else map(self._column, which)
            return np.array([np.copy(values) for values in slices]).T
        name = "rmatmat" if by_rows else "matmat"
        product = getattr(self.operator, name)(units)
        block = self._checked(name, product, (n if by_rows else m, len(which)))
        if self._row_scales is None:
            return block
        return block * (self._row_scales[which] if by_rows else self._row_scales[:, None])

    def _has_block_product(self, by_rows: bool) -> bool:
        """SciPy's default hands matvec (n, 1) arrays, which many an operator gets wrong."""
        count = min(self.shape)
        trial = range(count // 2, min(count // 2 + 2, count))
        expected = self._slices(by_rows, trial, at_once=False)
        try:
            block = self._slices(by_rows, trial, at_once=True)
        except (AttributeError, IndexError, TypeError, ValueError, NotImplementedError):
            return False
        return bool(norm(block - expected) < _ADJOINT_TOLERANCE * norm(expected))
