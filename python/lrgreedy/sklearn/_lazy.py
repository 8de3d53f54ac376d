"""Dask arrays and frames, as arrays that are still not loaded."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._common.arrays import is_dask


def is_lazy_frame(value: object) -> bool:
    """A Series too."""
    frames = sys.modules.get("dask.dataframe")
    return frames is not None and isinstance(value, frames.DataFrame | frames.Series)


def lazy_array(value: Any) -> Any:
    """None if the value is in memory, or is a frame that does not hold only numbers."""
    if not is_lazy_frame(value):
        return value if is_dask(value) else None
    dtypes = list(value.dtypes) if value.ndim == 2 else [value.dtype]
    if not all(dtype.kind in "biuf" for dtype in dtypes):
        return None
    single = all(dtype == np.float32 for dtype in dtypes)
    return value.astype(np.float32 if single else np.float64).to_dask_array()


def heading(X: Any) -> Any:
    """What scikit-learn can read the number and the names of the columns from."""
    return X._meta if is_lazy_frame(X) else X
