"""Chooses the search that suits M and Omega."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._analysis.relaxation.stages import Target
from .._common import plan
from .._common.errors import LacksPrecision
from .._common.system import require_memory, total_memory
from .._common.waiting import OutOfTime, cut_off_at
from .general.independent import SynthesisSearch, sparse_basis
from .general.redundant import DenseSearch, RelaxedSearch
from .problem import Fit, Problem
from .regions.partition import Graph
from .regions.search import RegionSearch
from .search import Search
from .series.differences import Series, sampled_series
from .series.search import RingSearch, line_search

_GRACE = 0.7  # seconds past the deadline, in which a search may still finish its answer


def best_fit(problem: Problem) -> tuple[Fit, bool]:
    """And whether the time ran out before the search had finished it."""
    try:
        with cut_off_at(problem.deadline.moment + _GRACE):
            M, Omega = problem.M, problem.Omega.stored()
            M = M.stored() if M.shape[1] <= plan.READ_UNKNOWNS else M
            return _search_for(replace(problem, M=M, Omega=Omega)).find(), False
    except OutOfTime:
        problem.fit(np.zeros(problem.M.shape[1], problem.y.dtype), np.zeros(0, int))
        return problem.best[0], True
    except LacksPrecision:
        raise ValueError(
            "Omega is too ill-conditioned for a problem of this size: rounding hides its null space"
        ) from None


def _search_for(problem: Problem) -> Search:
    """An empty target asks for k to be chosen from the data."""
    (p, n), series, target = problem.Omega.shape, Series.of(problem.rows), problem.target
    if series is None and target == Target():
        raise ValueError(
            "best_cosupport needs k or noise_norm: it chooses k itself only for the differences "
            "of a series"
        )
    has_few_entries = math.prod(problem.M.shape) <= plan.ATOM_ENTRIES
    if series is not None and ((values := sampled_series(problem)) is not None or has_few_entries):
        if not series.is_ring:
            return line_search(problem, series, values)
        if series.order == 1 and (values is not None or n > plan.SMALL_RING):
            return RingSearch(problem, series, values)
    if n > plan.SMALL_GRAPH and (graph := Graph.of(problem.rows)) is not None:
        parts = graph.regions(np.zeros(len(graph.rows), bool)).max() + 1
        is_forest = len(graph.rows) + parts == n and has_few_entries and parts <= 100
        if is_forest and (basis := sparse_basis(problem)) is not None:
            return SynthesisSearch(problem, basis)
        if target != Target():
            return RegionSearch(problem, graph)
    if (
        p + n > plan.QUICK_DENSE_SIZE
        and series is None
        and (basis := sparse_basis(problem)) is not None
    ):
        return SynthesisSearch(problem, basis)
    if p + n > plan.DENSE_SEARCH_SIZE and series is not None:
        cause = f"a series of {n} entries is too long for this search"
        if series.is_ring and series.order > 1:
            most = f"the most is {plan.DENSE_SEARCH_SIZE // 2}; use wrap=False"
            raise ValueError(f"{cause}: with wrap=True and order={series.order} {most}")
        raise ValueError(
            f"{cause}: with this M the most is {int(plan.ATOM_ENTRIES / len(problem.y))}, or any "
            "number with order=1 and k or noise_norm"
        )
    if problem.rows is not None and p > n and target != Target():
        overrun = plan.dense_seconds(p + n) - 1  # a second past the limit is allowed
        if p + n > plan.DENSE_SEARCH_SIZE or problem.deadline.cuts_short(overrun):
            return RelaxedSearch(problem, target)
    needed = 24 * (p + n) ** 2 * problem.y.itemsize if p > n else 10 * n * n * problem.y.itemsize
    fitting = int(n * math.sqrt(total_memory() / needed))
    subject = f"the dense factors of a {p} x {n} Omega"
    require_memory(needed, subject, f"{fitting:,} unknowns in these proportions would fit")
    dense = DenseSearch(problem)
    return dense if dense.basis is None else SynthesisSearch(problem, dense.basis)
