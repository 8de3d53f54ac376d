"""A graph cut into regions, with the one value for each that fits y best."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._common.arrays import is_sparse, norm
from ..._common.lazy import csgraph, sparse, sparse_linalg
from ..._common.types import Array, SparseArray
from ..._operators.entries import squares
from ..._operators.linear import Linear

_MOST_DENSE = 400  # regions whose normal equations are solved directly
_MOST_WORK = 3e6  # for a sparse Gram matrix; without it, mergers take it for diagonal
_RIDGE = 1e-11  # holds a value that y does not determine where it is


def components(count: int, first: Array, second: Array) -> Array:
    links = sparse.coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


def indicators(labels: Array) -> SparseArray:
    """A column for each label."""
    count = len(labels)
    places = labels.astype(np.int32), np.arange(count + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(count), *places), (count, labels.max() + 1))


@dataclass(frozen=True)
class Graph:
    """The rows of an Omega that are each a multiple of the difference of two entries."""

    nodes: int
    rows: Array
    first: Array
    second: Array

    @staticmethod
    def of(Omega: SparseArray | None) -> Graph | None:
        if Omega is None or not np.isin(lengths := np.diff(Omega.indptr), (0, 2)).all():
            return None
        if np.any(Omega.data[::2] != -Omega.data[1::2]):
            return None
        ends = Omega.indices.reshape(-1, 2).T.copy()
        return Graph(Omega.shape[1], np.flatnonzero(lengths), ends[0], ends[1])

    @cached_property
    def neighbours(self) -> SparseArray:
        """In CSR form. An edge that is there twice counts twice."""
        ends, others = np.r_[self.first, self.second], np.r_[self.second, self.first]
        starts = np.r_[0, np.cumsum(np.bincount(ends, minlength=self.nodes))]
        order = np.argsort(ends, kind="stable")
        return sparse.csr_array((np.ones(len(ends)), others[order], starts), (self.nodes,) * 2)

    def cut(self, values: Array) -> Array:
        return np.asarray(values[self.first] != values[self.second])

    def regions(self, cut: Array) -> Array:
        return components(self.nodes, self.first[~cut], self.second[~cut])


class Partition:
    def __init__(
        self, labels: Array, borders: SparseArray, columns: SparseArray, y: Array, start: Array
    ) -> None:
        """`borders` counts the edges between two regions, above its diagonal, in COO form.
        `columns` are M's products with the regions, and `start` has a value for each."""
        self.labels, self._borders, self._columns, self._y = labels, borders, columns, y
        self.edges = int(borders.sum())
        rows, count = columns.shape
        dense = count <= _MOST_DENSE and columns.nnz > rows * count / 20
        self._matrix = columns.toarray() if dense else columns
        self._adjoint = self._matrix.conj().T
        self._sizes = squares(columns, 0)
        self._gram = None
        if dense or np.sum(np.bincount(columns.indices) ** 2.0) <= max(_MOST_WORK, columns.nnz):
            self._gram = self._adjoint @ self._matrix
        self.values = start.astype(y.dtype)
        self.residual = y - self._matrix @ self.values
        self._refine()

    @staticmethod
    def of(graph: Graph, labels: Array, M: Linear, y: Array, x: Array) -> Partition:
        """Its values start from the means of x."""
        regions = indicators(labels)
        cut = graph.cut(labels)
        borders = _borders(labels[graph.first[cut]], labels[graph.second[cut]], 1, regions.shape[1])
        means = regions.T @ x / np.bincount(labels)
        return Partition(labels, borders, M.times_sparse(regions), y, means)

    @property
    def x(self) -> Array:
        return np.asarray(self.values[self.labels])

    @property
    def rss(self) -> float:
        return float(norm(self.residual)) ** 2

    def polished(self) -> Partition:
        """With the last digits of its values."""
        self._refine(500)
        return self

    def all_merged(self, price: float) -> Partition:
        partition = self
        while merged := partition.merged(price):
            partition = merged
        return partition

    def _refine(self, most_steps: int = 30) -> None:
        """Many regions get only so many steps of conjugate gradients."""
        sizes = np.where(self._sizes > 0, self._sizes, self._sizes.max() or 1)
        gradient, gram = self._adjoint @ self.residual, self._gram
        if gram is not None and len(sizes) <= _MOST_DENSE:
            gram = gram.toarray() if is_sparse(gram) else gram
            self.values += np.linalg.solve(gram + np.diag(_RIDGE * sizes), gradient)
        else:
            self.values += self._conjugate_gradients(gradient, sizes, most_steps)
        before, self.residual = self.rss, self._y - self._matrix @ self.values
        if 0 < self.rss < 1e-12 * before:  # so close a fit shows the ridge
            self._refine(most_steps)

    def _conjugate_gradients(self, gradient: Array, sizes: Array, most_steps: int) -> Array:
        def product(v: Array) -> Array:
            return np.asarray(self._adjoint @ (self._matrix @ v) + _RIDGE * sizes * v)

        gram = sparse_linalg.LinearOperator((len(sizes),) * 2, product, dtype=gradient.dtype)
        scale, inverse = norm(gradient) or 1, sparse.diags_array(1 / sizes)
        found = sparse_linalg.cg(gram, gradient / scale, rtol=1e-10, maxiter=most_steps, M=inverse)
        return np.asarray(found[0] * scale)

    def prices(self) -> tuple[Array, Array]:
        """For each border: the rise in the rss for each edge if it went, and its edges.

        Only its two regions are fitted again, so the true rise of one merger is no higher.
        """
        a, b, edges = self._borders.row, self._borders.col, self._borders.data
        if not len(a):
            return np.zeros(0), edges
        diagonal = self._sizes
        cross = np.zeros(1) if self._gram is None else np.asarray(self._gram[a, b]).ravel()
        determinant = np.maximum(diagonal[a] * diagonal[b] - np.abs(cross) ** 2, 0)
        whole = np.maximum(diagonal[a] + diagonal[b] + 2 * cross.real, np.finfo(float).tiny)
        return np.abs(self.values[a] - self.values[b]) ** 2 * determinant / whole / edges, edges

    def merged(
        self, price: float, enough_edges: float = math.inf, most_rise: float = math.inf
    ) -> Partition | None:
        """Each region joins its cheapest larger neighbour if that pays, the cheapest first, until
        enough edges have gone. So no two large regions join by way of a small one."""
        prices, edges = self.prices()
        order = np.flatnonzero((prices <= price) & (prices * edges <= most_rise))
        if not len(order):
            return None
        order = order[np.argsort(prices[order], kind="stable")]
        sizes = self._sizes
        a, b = self._borders.row[order], self._borders.col[order]
        smaller = np.where(sizes[a] <= sizes[b], a, b)
        chosen = np.sort(np.unique(smaller, return_index=True)[1])
        gone, rises = edges[order[chosen]], (prices * edges)[order[chosen]]
        chosen = chosen[(np.cumsum(gone) - gone < enough_edges) & (np.cumsum(rises) <= most_rise)]
        groups = components(len(sizes), a[chosen], b[chosen])
        joining, weights = indicators(groups), sizes + 1e-9 * (sizes.max() or 1)
        old = self._borders
        return Partition(
            groups[self.labels],
            _borders(groups[old.row], groups[old.col], old.data, joining.shape[1]),
            sparse.csc_array(self._columns @ joining),
            self._y,
            joining.T @ (weights * self.values) / (joining.T @ weights),
        )


def _borders(a: Array, b: Array, edges: Array | int, count: int) -> SparseArray:
    apart = a != b
    ends = np.minimum(a, b)[apart], np.maximum(a, b)[apart]
    return sparse.csr_array((np.broadcast_to(edges, len(a))[apart], ends), (count, count)).tocoo()
