"""The options of a synthesis call, as the caller gave them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.deadline import Deadline
from .._common.errors import ArgumentError
from .._common.monitor import Callback, Monitor
from .._common.types import Array, Indices

Method: TypeAlias = Literal["omp", "fols", "olsr", "iolsr", "best_subset"]
METHODS: tuple[str, ...] = get_args(Method)
SIZE_ONLY = frozenset({"olsr", "best_subset"})
"""The methods that need k or a penalty, and take no tolerance."""


class DataErrors(NamedTuple):
    """The relative error of each column of M and of y, if it is more than its dtype's rounding."""

    atoms: Array
    signals: Array
    single: bool = False
    """Whether the data were in single precision, to which the coefficients go back."""
    offsets: bool = False
    """Whether the columns have lost offsets that y need not have had."""

    @staticmethod
    def of_single(atoms: int, signals: int) -> DataErrors:
        """For data in single precision that are solved in double."""
        rounding = float(np.finfo(np.float32).eps)
        return DataErrors(np.full(atoms, rounding), np.full(signals, rounding), single=True)

    def of_signals(self, columns: slice) -> DataErrors:
        return self._replace(signals=self.signals[columns])


class Costs(NamedTuple):
    """A prior on the support. At each size the search lowers rows log(rss) + the sum of these."""

    of_atoms: Array
    """Twice the negative logarithm of each one's prior, less the least of those."""
    rows: int


# With exactly 20 fields, Python 3.11 would hoard 400 KB of spent tuples.
class Options(NamedTuple):
    """As the caller gave them. `lrgreedy.iolsr` says what each means."""

    method: str
    k: int | None = None
    eps: float | None = None
    rtol: float | None = None
    effort: float | None = None
    include: Indices = ()
    exclude: Indices = ()
    init: Indices | str | None = None
    weights: ArrayLike | None = None
    joint: bool = False
    threads: int | None = None
    callback: Callback | None = None
    progress: bool = False
    errors: DataErrors | None = None
    nonneg: bool = False
    groups: ArrayLike | None = None
    certify: bool = False
    time_limit: float | Deadline | None = None
    ridge: float = 0.0
    proof_work: float = math.inf
    """About the most multiplications that `certify` may take."""
    seed: int = 0
    first: int = 0
    """The number by which errors call the first signal."""
    penalty: float | ArrayLike | None = None
    total: float | None = None
    costs: Costs | None = None

    @staticmethod
    def among(given: Mapping[str, Any], **more: Any) -> Options:
        """From the arguments of a function that has others too."""
        return Options(**{name: given[name] for name in Options._fields if name in given} | more)

    @property
    def has_size(self) -> bool:
        """Or a price that settles it."""
        return self.k is not None or self.penalty is not None

    def require_suited(self) -> Options:
        """For callers that take the method by name, whose signature cannot say what it takes."""
        arguments.choice("method", self.method, METHODS)
        has_tolerance = self.eps is not None or self.rtol is not None
        if self.method in SIZE_ONLY and (has_tolerance or not self.has_size):
            raise ArgumentError(f"method={self.method!r} needs `k`, and takes no eps or rtol")
        of_search = {
            "effort": self.effort,
            "time_limit": self.time_limit,
            "certify": self.certify or None,
            "total": self.total,
        }
        for name, value in of_search.items():
            if value is not None and self.method != "best_subset":
                raise ValueError(f"method={self.method!r} takes no {name}")
        return self

    def monitor(self) -> Monitor:
        return Monitor(self.method, self.callback, self.progress)
