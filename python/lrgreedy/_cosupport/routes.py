"""Chooses the search that suits M and Omega, and brings it to the target."""

from __future__ import annotations

import math

import numpy as np

from .._analysis.kinds.cholesky import Pattern, grounded
from .._analysis.kinds.pair import LacksPrecision
from .._analysis.linear import unit_rows
from .._analysis.splitting import Target
from .._common.system import require_memory, total_memory
from .problem import Fit, Problem
from .series import Series, line_search, noise_variance, ring_search, sampled_series
from .sizes import Search, fewest, likeliest
from .synthesis import Basis, SynthesisSearch

_MOST_DENSE = 2500  # rows of Omega and unknowns together, for the search with dense factors
_SMALL_GRAPH = 64  # nodes, up to which that search is quick, and surer than the one by regions
_SMALL_RING = 16
_MOST_ATOM_ENTRIES = 2e9  # that a search for z must read for their norms


def best_fit(problem: Problem, target: Target | None) -> Fit:
    """Without a target, k is chosen from the data."""
    series = Series.of(problem.rows)
    if series is None and target is None:
        raise ValueError(
            "best_cosupport needs k or noise_norm: it chooses k itself only for the differences "
            "of a series"
        )
    search, variance = None, None
    if series is not None:
        values = sampled_series(problem)
        variance = None if values is None else noise_variance(values, series.order)
        if values is not None or math.prod(problem.M.shape) <= _MOST_ATOM_ENTRIES:
            if not series.is_ring:
                search = line_search(problem, series, values)
            elif series.order == 1 and (values is not None or len(series.rows) > _SMALL_RING):
                search = ring_search(problem, series, values)
    try:
        if search is not None:
            return _reach(search, problem, target, variance)
        return _beyond_series(problem, target, series, variance)
    except LacksPrecision:
        raise ValueError(
            "Omega is too ill-conditioned for a problem of this size: rounding hides its null space"
        ) from None


def _reach(search: Search, problem: Problem, target: Target | None, variance: float | None) -> Fit:
    if target is None:
        return likeliest(search, problem, variance)
    if target.rows is not None:
        return search(target.rows, False)
    return fewest(search, problem, problem.most_rss(target))


def _beyond_series(
    problem: Problem, target: Target | None, series: Series | None, variance: float | None
) -> Fit:
    # These load more of SciPy than a series needs.
    from .partition import Graph  # noqa: PLC0415
    from .redundant import DenseSearch, RelaxedSearch  # noqa: PLC0415
    from .regions import RegionSearch  # noqa: PLC0415

    (p, n), graph = problem.Omega.shape, Graph.of(problem.rows)
    if graph is not None and n > _SMALL_GRAPH:
        parts = graph.regions(np.zeros(len(graph.rows), bool)).max() + 1
        is_forest = len(graph.rows) + parts == n
        if is_forest and math.prod(problem.M.shape) <= _MOST_ATOM_ENTRIES and parts <= 100:
            edges = unit_rows(problem.Omega.as_sparse())[graph.rows]
            factor, null = grounded(Pattern(edges), edges)
            basis = Basis(
                lambda z: factor.solve(edges.conj().T @ z),
                lambda x: edges @ factor.solve(x),
                null,
                graph.rows,
            )
            return _reach(SynthesisSearch(problem, basis), problem, target, variance)
        if target is not None:
            return RegionSearch(problem, graph, target).find()
    if p + n > _MOST_DENSE and series is not None:
        raise ValueError(
            f"a series of {n} entries is too long for this search: "
            + (
                f"with wrap=True and order={series.order} the most is {_MOST_DENSE // 2}; use "
                "wrap=False"
                if series.is_ring and series.order > 1
                else f"with this M the most is {int(_MOST_ATOM_ENTRIES / len(problem.y))}, or any "
                "number with order=1 and k or noise_norm"
            )
        )
    if p + n > _MOST_DENSE and problem.rows is not None and p > n:
        assert target is not None
        return _reach(RelaxedSearch(problem, target), problem, target, variance)
    needed = 24 * (p + n) ** 2 * problem.y.itemsize if p > n else 10 * n * n * problem.y.itemsize
    fitting = int(n * math.sqrt(total_memory() / needed))
    subject = f"the dense factors of a {p} x {n} Omega"
    require_memory(needed, subject, f"{fitting:,} unknowns in these proportions would fit")
    dense = DenseSearch(problem)
    search = dense if dense.basis is None else SynthesisSearch(problem, dense.basis)
    return _reach(search, problem, target, variance)
