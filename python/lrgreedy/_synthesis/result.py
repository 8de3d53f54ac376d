"""What the synthesis solvers return."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import frozen
from .._common.immutable import Immutable
from .._common.lazy import sparse
from .._common.moves import STOP_REASONS, Move, history_from
from .._common.types import Array
from .groups import Grouping

if TYPE_CHECKING:
    from scipy.sparse import csc_array


@dataclass(frozen=True, eq=False, repr=False)
class Result(Immutable):
    """The answer of a synthesis solver. It unpacks as ``x, support``.

    The arrays that it holds are read-only; unpacking gives copies that are yours to change.

    Attributes
    ----------
    x : ndarray, shape (n,) or (n, N)
        All coefficients. Built on first use.
    support : ndarray, shape (size,) or (largest size, N)
        The chosen columns, ascending. With N signals, padded with -1.
    coef : ndarray, shaped like `support`
        Their coefficients, padded with 0.
    rss : float or ndarray of shape (N,)
        ``|y - M x|^2``, weighted if there are weights.
    objective : float or ndarray of shape (N,)
        `rss` plus the penalty of the `ridge`, if there is one. It leaves out the `penalty`.
    n_added, n_removed : int or ndarray of shape (N,)
        The moves made. `include` and `init` are not moves.
    history : tuple of Move, or None
        The moves in order. None with N signals, or with a `total`.
    stop_reason : str or ndarray of shape (N,)
        The first that holds of "callback", "eps", "rtol", "exact" (the residual is rounding
        error), "k", and then "penalty" (no column left is worth it) or "rank" (none can lower the
        residual).
    n_atoms : int
        n, the number of columns of M.
    groups : ndarray, tuple of N ndarrays, or None
        With `groups`, the labels of those chosen, ascending.
    certified : bool, or ndarray of shape (N,) with `certify`
        Whether it is proved that no support of at most k columns has a lower objective, beyond
        a relative 1e-9 or the rounding of the data.
    lower_bound : float, or ndarray of shape (N,) with `certify`
        No such support has an objective below this. It is 0 if nothing more is known.
    timed_out : bool
        Whether `time_limit` ended the search or the proof, for any signal.
    """

    support: Array
    coef: Array
    rss: float | Array
    n_added: int | Array
    n_removed: int | Array
    history: tuple[Move, ...] | None
    stop_reason: str | Array
    n_atoms: int
    groups: Array | tuple[Array, ...] | None = None
    certified: bool | Array = False
    lower_bound: float | Array = 0.0
    _objective: float | Array | None = None  # None if it is the rss
    timed_out: bool = False

    @property
    def objective(self) -> float | Array:
        return self.rss if self._objective is None else self._objective

    @cached_property
    def x(self) -> Array:
        return frozen(self._dense())

    def to_sparse(self) -> csc_array:
        """`x` as a ``scipy.sparse.csc_array`` of shape (n, N), or (n, 1) for one signal."""
        support, coef = np.atleast_2d(self.support.T, self.coef.T)
        used = support >= 0
        starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        index = np.int32 if max(self.n_atoms, starts[-1]) < 2**31 else np.int64
        parts = (coef[used], support[used].astype(index), starts.astype(index))
        return sparse.csc_array(parts, shape=(self.n_atoms, len(support)))

    def _dense(self) -> Array:
        x = np.zeros((self.n_atoms, *self.support.shape[1:]), self.coef.dtype)
        if self.support.ndim == 1:
            x[self.support] = self.coef
            return x
        for atoms, values in zip(self.support, self.coef, strict=True):
            signals = np.flatnonzero(atoms >= 0)
            x[atoms[signals], signals] = values[signals]
        return x

    def __iter__(self) -> Iterator[Array]:
        return iter((self._dense(), self.support.copy()))

    def __repr__(self) -> str:
        late = ", timed out" * self.timed_out
        if self.support.ndim == 1:
            return (
                f"Result({len(self.support)} of {self.n_atoms} atoms, rss={self.rss:.6g}, "
                f"stop_reason={self.stop_reason!r}{', certified' if self.certified else ''}{late})"
            )
        return (
            f"Result({self.support.shape[1]} signals, up to {len(self.support)} of "
            f"{self.n_atoms} atoms, total rss={np.sum(self.rss):.6g}{late})"
        )


def result_from(
    solution: dict[str, Any], n_atoms: int, *, joint: bool, grouping: Grouping | None = None
) -> Result:
    """The core's solution for one signal, or for several with one support."""
    labels: Any = None
    if grouping is not None:
        solution, labels = grouping.in_columns(solution), grouping.chosen(solution["support"])
    support, coef, rss = solution["support"], solution["coef"], solution["rss"]
    counts, history = (solution["n_added"], solution["n_removed"]), None
    reason: Any = STOP_REASONS[solution["stop_reason"]]
    objective = solution["objective"]
    if joint:
        support = np.repeat(support[:, None], len(rss), axis=1)
        coef, reason = coef.reshape(support.shape), np.full(len(rss), reason)
        counts = np.full(len(rss), counts[0]), np.full(len(rss), counts[1])
        labels = None if labels is None else (frozen(labels),) * len(rss)
    else:
        rss, objective, history = (
            float(rss[0]),
            float(objective[0]),
            history_from(*solution["history"]),
        )
    result = Result(support, coef, rss, *counts, history, reason, n_atoms, labels)
    return with_objective(result, objective)


def with_objective(result: Result, objective: Any) -> Result:
    differs = objective != result.rss
    if differs if isinstance(differs, bool) else differs.any():
        return replace(result, _objective=objective)
    return result


def side_by_side(results: Sequence[Result], *, certify: bool = False) -> Result:
    """The results of single signals as the result of one batch."""
    shape = max(len(result.support) for result in results), len(results)
    support = np.full(shape, -1, np.int64)
    coef = np.zeros(shape, results[0].coef.dtype)
    for column, result in enumerate(results):
        support[: len(result.support), column] = result.support
        coef[: len(result.support), column] = result.coef
    names = ["rss", "n_added", "n_removed", "stop_reason", *["certified", "lower_bound"] * certify]
    each: dict[str, Any] = {
        name: np.array([getattr(result, name) for result in results]) for name in names
    }
    groups: Any = None if results[0].groups is None else tuple(result.groups for result in results)
    batch = Result(support, coef, history=None, n_atoms=results[0].n_atoms, groups=groups, **each)
    return with_objective(batch, np.array([result.objective for result in results]))
