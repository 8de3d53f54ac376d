"""Which kind of `Linear` a caller's matrix becomes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common import plan
from .._common.arrays import is_operator
from .filters import Convolution, Sampling, bank_matrix
from .foreign import Foreign
from .kernel import Kernel
from .linear import Linear
from .public import FilterBank, FourierSampling
from .stored import Sparse, stored_as_given, stored_in_double


def as_given(name: str, given: Any) -> Linear:
    """For synthesis: in its own precision, and an array without a copy."""
    if isinstance(given, Linear):
        return given
    if (kernel := Kernel.of(name, given)) is not None:
        return kernel
    return Foreign(name, given) if is_operator(given) else stored_as_given(name, given)


def in_double(name: str, given: Any) -> Linear:
    """For analysis, where our own operators show their structure."""
    if isinstance(given, FourierSampling):
        return Sampling(given)
    if isinstance(given, FilterBank):
        taps = sum(map(np.count_nonzero, given.filters)) / len(given.filters)
        by_fft = given._wraps and taps > plan.SPARSE_TAPS
        return Convolution(given) if by_fft else Sparse(bank_matrix(given), given)
    if isinstance(given, Linear):
        return given
    return Foreign(name, given, wide=True) if is_operator(given) else stored_in_double(name, given)
