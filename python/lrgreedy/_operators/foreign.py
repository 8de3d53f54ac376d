"""A SciPy or PyLops `LinearOperator`, or anything like one. Its products are not trusted."""

from __future__ import annotations

import math
import traceback
from functools import cached_property
from typing import Any

import numpy as np

from .._common import plan
from .._common.arrays import dtype_of, norm, require_matrix, wide_dtype
from .._common.lazy import sparse
from .._common.types import Array
from .entries import without_roundoff
from .linear import Linear, units
from .products import ADJOINT_TOLERANCE
from .stored import stored_in_double


class NoAdjoint(TypeError):
    pass


class Foreign(Linear):
    def __init__(self, name: str, operator: Any, *, wide: bool = False) -> None:
        """A `wide` one works in double precision, and tests its adjoint before the first use."""
        self._name, self._operator, self._wide = name, operator, wide
        self.shape = require_matrix(name, tuple(operator.shape))
        self._own_dtype = dtype_of(operator)
        self.dtype = wide_dtype(self._own_dtype) if wide else self._own_dtype
        self._takes_blocks: dict[bool, bool] = {}

    def times(self, x: Array) -> Array:
        return self._product(x, adjoint=False)

    def adjoint(self, u: Array) -> Array:
        if self._wide and not self._has_adjoint:
            raise NoAdjoint(f"{self._name} has no adjoint: give the operator an rmatvec")
        return self._product(u, adjoint=True)

    def source(self) -> Any:
        return self._operator

    def stored(self) -> Linear:
        m, n = self.shape
        if m * n > plan.READ_ENTRIES:
            return self
        by_rows = m < n and self._has_adjoint
        count, found, entries = m if by_rows else n, [], 0
        for part, block in self.slices(by_rows):
            found.append(without_roundoff(block))
            entries += found[-1].nnz
            if entries * count > plan.STORED_ENTRIES * part.stop and self._has_adjoint:
                return self
        matrix = sparse.hstack(found, format="csc")
        return stored_in_double(self._name, matrix.T.conj() if by_rows else matrix)

    def require_linear_in(self, dtype: np.dtype[Any]) -> None:
        is_real_linear = getattr(self._operator, "clinear", True) is False
        if is_real_linear and dtype.kind == "c" == self.dtype.kind:
            raise TypeError(
                f"{self._name} is linear over the real numbers only (clinear=False), but its "
                "products are complex. Pass a real operator that stacks their real and imaginary "
                "parts, and y stacked alike"
            )

    @cached_property
    def _has_adjoint(self) -> bool:
        """Refuses a wrong one."""
        self.require_linear_in(self.dtype)
        random = np.random.default_rng(0)
        forward = self.times(x := random.standard_normal(self.shape[1]))
        u = forward + norm(forward) * random.standard_normal(len(forward)) / len(forward) ** 0.5
        try:
            backward = self._product(u, adjoint=True)
        except NoAdjoint:
            return False
        if abs(np.vdot(u, forward) - np.vdot(backward, x)) > ADJOINT_TOLERANCE * norm(u) ** 2:
            raise ValueError(f"{self._name}.rmatvec is not the adjoint of {self._name}.matvec")
        return True

    def _product(self, vectors: Array, adjoint: bool) -> Array:
        if vectors.dtype.kind == "c" and self.dtype.kind != "c":  # it may drop imaginary parts
            real = self._product(vectors.real, adjoint)
            return real + 1j * (self._product(vectors.imag, adjoint) if vectors.imag.any() else 0)
        if vectors.ndim == 2 and not self._has_block_product(adjoint):
            return np.array([self._call(vector, adjoint) for vector in vectors.T]).T
        return self._call(vectors, adjoint)

    def _call(self, vectors: Array, adjoint: bool) -> Array:
        """With copies in and out, since an operator may write into either."""
        name = "r" * adjoint + ("matvec" if vectors.ndim == 1 else "matmat")
        dtype = np.result_type(vectors, self.dtype)
        try:
            product = getattr(self._operator, name)(vectors.astype(dtype))
        except (NotImplementedError, AttributeError) as error:
            if not (adjoint and _raised_by_library(error)):
                raise
            raise NoAdjoint(f"{self._name} has no adjoint: give the operator an rmatvec") from error
        if product is None and adjoint:
            raise NoAdjoint(f"{self._name} has no adjoint: its rmatvec returned None")
        shape = self.shape[adjoint], *vectors.shape[1:]
        return self._checked(f"{self._name}.{name}", np.asarray(product), shape).astype(dtype)

    def _checked(self, name: str, values: Array, shape: tuple[int, ...]) -> Array:
        if values.size != math.prod(shape):
            raise ValueError(f"{name} returned shape {values.shape}, expected {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} returned NaN or infinity")
        if values.dtype.kind == "c" and self.dtype.kind != "c":
            if np.abs(values.imag).max() > 1e-6 * np.abs(values.real).max():
                own = self._own_dtype
                raise ValueError(f"{name} returned complex numbers, but its dtype is {own}")
            values = values.real
        return values.reshape(shape)

    def _has_block_product(self, adjoint: bool) -> bool:
        """SciPy's default hands matvec (n, 1) arrays, which many an operator gets wrong."""
        if adjoint not in self._takes_blocks:
            middle = min(self.shape) // 2
            trial = units(self.shape[not adjoint], slice(middle, middle + 2), self.dtype)
            expected = np.array([self._call(vector, adjoint) for vector in trial.T]).T
            try:
                error = norm(self._call(trial, adjoint) - expected)
            except (AttributeError, IndexError, TypeError, ValueError, NotImplementedError):
                error = math.inf
            self._takes_blocks[adjoint] = bool(error < ADJOINT_TOLERANCE * norm(expected))
        return self._takes_blocks[adjoint]


def _raised_by_library(error: Exception) -> bool:
    """Whether the base class of the operator raised this, and not code of the user's."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = {frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames}
    return modules <= {"lrgreedy", "scipy", "pylops"}
