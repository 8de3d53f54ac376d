"""A `FilterBank` of one short kernel as M, which the core applies by itself."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._common import plan
from .._common.arrays import real_dtype
from .._common.types import Array
from .linear import Linear
from .public import FilterBank


class Kernel(Linear):
    bank: FilterBank

    def __init__(self, bank: FilterBank, row_scales: Array | None = None) -> None:
        self.bank, self.shape, self.dtype = bank, bank.shape, bank.dtype
        self._row_scales = row_scales

    @staticmethod
    def of(name: str, given: Any) -> Kernel | None:
        if type(given) is not FilterBank or len(given.filters) > 1:
            return None
        (taps,) = given.filters
        if not taps.any():
            raise ValueError(f"the kernel of {name} is all zeros, so it can fit nothing")
        is_short = (2 * np.array(taps.shape) - 1 <= given.image_shape).all()
        is_full = np.count_nonzero(taps) >= plan.FULL_KERNEL_SHARE * taps.size
        return Kernel(given) if taps.ndim <= 2 and is_short and is_full else None

    def _scaled(self, rows: Array) -> Array:
        return rows if self._row_scales is None else (rows.T * self._row_scales).T

    def times(self, x: Array) -> Array:
        columns = x.reshape(len(x), -1).T
        return self._scaled(self.bank._forward(columns).T.reshape(x.shape))

    def adjoint(self, u: Array) -> Array:
        columns = self._scaled(u).reshape(len(u), -1).T
        return self.bank._backward(columns).T.reshape(u.shape)

    def scale_rows(self, scales: Array) -> Kernel:
        return Kernel(self.bank, self._scaled(scales))

    def new_core(self, dtype: np.dtype[Any]) -> _core.Dictionary:
        scales = np.empty(0) if self._row_scales is None else self._row_scales
        return _core.Dictionary.convolution(
            (1, *self.bank.image_shape)[-2:],
            np.atleast_2d(self.bank.filters[0]).astype(dtype),
            scales.astype(real_dtype(dtype)),
        )
