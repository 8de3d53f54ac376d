"""The short way to the core for few signals in plain arrays, where checks cost the most.

It only ever succeeds or steps aside. Anything unusual, wrong or worth a warning takes the long way,
so every check and message stands once.
"""

from __future__ import annotations

from dataclasses import MISSING, fields
from operator import is_, itemgetter

import numpy as np

from .. import _core
from .._common import plan
from .._common.arguments import NO_LIMIT
from .._common.arrays import frozen
from .._common.moves import STOP_REASONS, Move
from .._common.system import default_threads
from .._common.types import Array
from .batches import REASON_NAMES
from .options import Options
from .result import Result

_RULES = {name: int(getattr(_core.Rule, name)) for name in ("omp", "fols", "olsr", "iolsr")}
_TARGETS = ("method", "k", "eps", "rtol", "ridge", "weights", "threads", "first")
_others = itemgetter(*(i for i, name in enumerate(Options._fields) if name not in _TARGETS))
_DEFAULTS = _others(Options(""))
_FIELDS = [field.name for field in fields(Result)]
_LAST_VALUES = tuple(field.default for field in fields(Result) if field.default is not MISSING)


def solve_plain(M: object, y: object, options: Options) -> Result | None:
    if type(M) is not np.ndarray or type(y) is not np.ndarray:
        return None
    if not 1 <= y.ndim <= 2 or M.dtype != y.dtype:
        return None
    if not all(map(is_, _others(options), _DEFAULTS)):
        return None
    if type(options.ridge) is not float or options.ridge != 0:
        return None
    rule, k, threads = _RULES.get(options.method), options.k, options.threads
    eps, rtol = _tolerance(options.eps), _tolerance(options.rtol)
    if rule is None or eps is None or rtol is None:
        return None
    has_tolerance = eps >= 0 or rtol >= 0
    if k is None and has_tolerance:
        k = NO_LIMIT
    if threads is None:
        threads = 1 if M.size <= plan.THREADED_ENTRIES and y.ndim == 1 else default_threads()
    if not (type(k) is int and 0 <= k <= NO_LIMIT and type(threads) is int and threads >= 1):
        return None
    if M.size > plan.PLAIN_ENTRIES and M.size * (k + 2) * y[:1].size > plan.PLAIN_READS:
        return None
    try:
        if y.ndim == 2:
            return None if has_tolerance else _solve_each(M, y, options.weights, rule, k, threads)
        if options.weights is not None:
            return None
        support, coef, rss, added, removed, moves, code, passed_over = _core.solve_plain(
            M, y[:, None], rule, k, eps, rtol, threads, plan.gram_budget(M.nbytes), Move
        )
    except (ValueError, TypeError):
        return None
    reason = STOP_REASONS[code]
    if passed_over >= 0 or (has_tolerance and reason == "rank"):
        return None
    return _result(support, coef, rss, added, removed, moves, reason, M.shape[1])


def _solve_each(M: Array, y: Array, mask: object, rule: int, k: int, threads: int) -> Result | None:
    count = y.shape[1]
    if not 0 < k * count <= plan.PLAIN_CODES:
        return None
    scales = None
    if mask is not None:
        if type(mask) is not np.ndarray or mask.dtype != bool or mask.shape != y.shape:
            return None
        if y.size > plan.PLAIN_MASKED or count == 1:
            return None
        scales = mask.astype(y.real.dtype)
    support, coef, rss, added, removed, codes, size, passed_over = _core.solve_plain_each(
        M, y, scales, rule, k, threads, plan.gram_budget(M.nbytes)
    )
    if passed_over >= 0:
        return None
    reasons = frozen(REASON_NAMES.take(codes))
    return _result(support[:size], coef[:size], rss, added, removed, None, reasons, M.shape[1])


def _result(*values: object) -> Result:
    """Of arrays that are read-only already. `Result(...)` takes as long as a small solve."""
    result = object.__new__(Result)
    vars(result).update(zip(_FIELDS, values + _LAST_VALUES))  # noqa: B905 - strict costs time
    return result


def _tolerance(value: object) -> float | None:
    """As the core takes it, or None if it needs a check."""
    if value is None:
        return -1.0
    return value if isinstance(value, float) and 0 <= value < np.inf else None
