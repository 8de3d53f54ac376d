"""The times of the samples: numbers, dates or durations."""

from __future__ import annotations

import datetime
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import numeric, require_finite
from .._common.types import Array


@dataclass(frozen=True)
class Times:
    labels: Array  # in the caller's order. Dates with a zone are in UTC
    zone: Any = None

    @staticmethod
    def checked(t: Any, y: Any, length: int) -> Times | None:
        """Those given, or else a pandas index of numbers or dates. None stands for 0, 1, 2, ..."""
        is_index = t is None and hasattr(y, "iloc")
        if is_index:
            t = y.index
            if hasattr(t, "step") and (t.start, t.step) == (0, 1):
                return None
        if t is None:
            return None
        if hasattr(t, "iloc") and t.ndim == 1:
            t = sys.modules["pandas"].Index(t)
        t = t.to_timestamp() if hasattr(t, "to_timestamp") and t.ndim == 1 else t
        zone = getattr(t, "tz", None)
        try:
            labels = _as_labels(t if zone is None else t.tz_convert(None))
        except TypeError:
            if is_index:  # of names
                return None
            raise
        if labels.shape != (length,):
            raise ValueError(f"t has shape {labels.shape}, but y has {length} samples")
        if labels.dtype.kind in "mM":
            if np.isnat(labels).any():
                raise ValueError(f"t has no time in row {np.argmax(np.isnat(labels))}")
        elif is_index and (is_late := labels[1:] <= labels[:-1]).any():
            raise ValueError(
                f"the index of y serves as t, but does not rise in row {np.argmax(is_late) + 1}. "
                "Pass it as t if it holds times, and else pass y.to_numpy()"
            )
        return Times(labels, zone)

    def since_first(self) -> Array:
        """Whole numbers are subtracted as such, since time stamps exceed the digits of a float."""
        labels = self.labels
        numbers = labels.astype(float if labels.dtype.kind == "f" else np.int64)
        return np.asarray((numbers - numbers.min()).astype(float))

    @property
    def _duration(self) -> str:
        """The dtype of a difference of dates."""
        return self.labels.dtype.str.replace("M8", "m8")

    @property
    def slope_unit(self) -> float:
        """A unit of `since_first` in days, or 1 for numbers."""
        if self.labels.dtype.kind not in "mM":
            return 1
        one = np.ones(1, self._duration)[0]
        is_calendar = np.datetime_data(self.labels.dtype)[0] in "YM"
        return float((one.astype("m8[s]") if is_calendar else one) / np.timedelta64(1, "D"))

    def before(self, rows: Array, backs: Array | None = None) -> Array:
        """The labels of these rows, or the times so far before them, in units of `since_first`."""
        found = self.labels[rows]
        if backs is not None and found.dtype.kind in "mM":
            found = found - np.rint(backs).astype(np.int64).astype(self._duration)
        elif backs is not None:
            found = found - backs
        if self.zone is None:
            return np.asarray(found)
        stamps = sys.modules["pandas"].DatetimeIndex(found.ravel(), tz="UTC").tz_convert(self.zone)
        return np.asarray(stamps, object).reshape(found.shape)


def _as_labels(t: Any) -> Array:
    labels = np.asarray(t)
    first = labels.flat[0] if labels.size else None
    if isinstance(first, datetime.timedelta):
        return labels.astype("m8[us]")
    if isinstance(first, datetime.date) or (isinstance(first, str) and first[4:5] == "-"):
        if getattr(first, "tzinfo", None):
            labels = np.array([t.replace(tzinfo=None) - t.utcoffset() for t in labels])
        try:
            return labels.astype("M8")
        except ValueError as error:
            raise TypeError(f"t must hold numbers or dates: {error}") from None
    if labels.dtype.kind in "mM":
        return labels.copy()
    if (labels := numeric("t", t)).dtype.kind == "c":
        raise TypeError("t must be real, got complex numbers")
    require_finite("t", labels)
    return labels.copy()
