"""Moves the borders of regions, by the core's annealing (see analysis/borders.hpp)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._analysis.setups.cholesky import core_for
from ..._common.lazy import sparse
from ..._common.types import Array
from ..._operators.linear import Linear
from ..._operators.stored import Dense
from .partition import Graph, Partition

# If the columns of M must be computed: the most entries of them that are read, and that are kept.
_MOST_READ = 2e8
_MOST_KEPT = 1e7


class Sweeps(NamedTuple):
    prices: Iterable[float]
    temperatures: Iterable[float]  # each in units of its price
    least_for_birth: float  # the fall in the rss for which a node becomes a region
    most_edges: int
    most_rss: float = math.inf


class BorderMover:
    """An M that is known by its products gives only the columns of the nodes near a border."""

    def __init__(self, graph: Graph, M: Linear, dtype: np.dtype[Any]) -> None:
        self._graph, self._M, self._dtype = graph, M, dtype
        self._nodes = np.zeros(0, np.intp)
        self._columns = sparse.csc_array((M.shape[0], 0))
        self._core: Any = None
        self._entries = 0.0  # of a column, on average
        is_small = isinstance(M, Dense) and math.prod(M.shape) <= _MOST_KEPT
        if is_small or M.as_sparse() is not None:
            self._add(np.arange(graph.nodes))

    def moved(self, partition: Partition, sweeps: Sweeps) -> Array:
        x, residual = partition.x, partition.residual.copy()
        if len(self._nodes) < len(x):
            self._cover(partition)
        limits = sweeps.least_for_birth, sweeps.most_edges, sweeps.most_rss
        for price, temperature in zip(*sweeps[:2], strict=True) if self._core else ():
            self._core.sweep(x, residual, price, temperature * price, *limits)
        return x

    def _cover(self, partition: Partition) -> None:
        graph, cut = self._graph, self._graph.cut(partition.labels)
        correlations = np.abs(self._M.adjoint(partition.residual))
        wanted = np.r_[graph.first[cut], graph.second[cut], np.argsort(-correlations)[:32]]
        wanted = np.setdiff1d(wanted, self._nodes)
        if not self._entries:
            self._entries = self._M.times_sparse(self._units(wanted[:8])).nnz / 8 + 1
        most = min(_MOST_READ / max(self._M.shape), _MOST_KEPT / self._entries)
        room = max(int(most) - len(self._nodes), 0)
        if room and len(wanted):
            self._add(wanted[np.argsort(-correlations[wanted])[: room // 2 + 1]])

    def _units(self, nodes: Array) -> Any:
        entries = np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)
        return sparse.csc_array(entries, (self._graph.nodes, len(nodes)))

    def _add(self, nodes: Array) -> None:
        matrix = self._M.as_sparse()
        found = self._M.times_sparse(self._units(nodes)) if matrix is None else matrix.tocsc()
        self._columns = sparse.hstack([self._columns, found], "csc") if self._core else found
        self._nodes = np.r_[self._nodes, nodes]
        self._core = core_for(self._dtype).Borders(
            self._graph.neighbours, self._nodes, self._columns, self._M.shape[0]
        )
