"""The search when Omega holds the edges of a graph, as the differences of an image do.

The relaxation gives a first cut into regions. These are merged and their borders moved, to lower
rss + price * edges, while the price goes to the one that meets the target. The relaxation then
goes on from the result, which can bring regions that were missing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._analysis.relaxation.products import ProductRelaxation
from ..._analysis.relaxation.stages import Target
from ..._common.arguments import NO_LIMIT
from ..._common.arrays import norm
from ..._common.errors import Undetermined
from ..._common.lazy import sparse, sparse_linalg
from ..._common.types import Array
from ..._common.waiting import OutOfTime, is_cut_off, tick
from ..._operators.entries import squares
from ..._operators.stored import Sparse
from ..problem import CannotMeet, Fit, Problem
from ..search import Search
from .borders import BorderMover, Sweeps
from .partition import Graph, Partition, indicators

_FLAT = 0.05  # of the RMS difference: what the relaxation leaves within a region
_FUSING = 0.05  # of its square: the price at which its specks are merged
_FINENESS = 1, 2, 4  # which divides that difference, if a cut must meet the bound as it is
_TEMPERATURES = (*np.geomspace(0.8, 0.2, 12), 0, 0)  # of a round, in units of the price
_ROUNDS = 4

# In units of the variance of the residual.
_FIRST_PRICE = 3.0
_LEAST_PRICE = 1.5
_BIRTH = 16.0

# For each unit of effort: the most times that the relaxation goes on, while each brings this share.
_CYCLES = 6
_PROGRESS = 0.02
_PATIENT = 2  # the effort from which a size also gets the long search, and no fit is set aside

_EDGES_PER_ROW = 0.8  # beyond which exact fits are many, and none is evidence
_PROMISING = 1.4  # the rows that a relaxation leaves, over those that are wanted
_LONG = 5  # times the iterations of the short try
_AT_LEAST_SQUARES = 0, 2, 5  # of the reasons for which LSQR stops

_SPECK = 4  # nodes
_MANY_SPECKS = 12


class Priced(NamedTuple):
    partition: Partition
    price: float  # of an edge


class RegionSearch(Search):
    def __init__(self, problem: Problem, graph: Graph) -> None:
        self._problem, self._graph = problem, graph
        self._has_few_rows = 2 * len(problem.y) < graph.nodes
        self._most_certain = int(_EDGES_PER_ROW * len(problem.y))
        self._mover = BorderMover(graph, problem.M, problem.y.dtype)

    def find(self) -> Fit:
        target = self._problem.target
        self._sized = target.rows is not None
        self._most_edges = NO_LIMIT if target.rows is None else target.rows
        self._aim = target.rows  # the edges that the price is steered to, if not to the bound
        self._most_rss = self._problem.most_rss
        whole = self._unbroken()
        if self._most_edges == 0 or whole.rss <= self._most_rss:
            return self._fit(whole.x)
        demands_exact = not self._sized and self._most_rss <= 1e-8 * whole.rss
        if demands_exact and self._has_few_rows:
            self._aim = self._most_certain
        may_be_exact = self._has_few_rows and (self._sized or demands_exact)
        is_patient = self._problem.effort >= (1 if demands_exact else _PATIENT)

        found = [*self._without_noise(1)] if may_be_exact and self._problem.effort else []
        if not self._has_exact(found):
            relaxation = self._problem.relaxation()
            relaxation.approach(target)
            first = self._annealed(self._first_cut(relaxation.x))
            if not demands_exact and (plain := self._in_place_of(first.partition, relaxation.x)):
                return self._fit(plain.x)
            found.append(self._cycled(relaxation, first))
        if may_be_exact and is_patient and not self._has_exact(found):
            with suppress(OutOfTime):
                found += self._without_noise(_LONG * self._problem.effort)
        return self._fit(self._best_on_target(found))

    def _has_exact(self, found: list[Priced]) -> bool:
        return any(self._is_exact(each.partition) for each in found)

    def _best_on_target(self, found: list[Priced]) -> Array:
        price = max(each.price for each in found)
        best, price = min(found, key=lambda each: self._cost(each.partition, price))
        if self._sized:
            return self._to_size(best, price).x
        close = self._to_bound(best, price)
        if close.rss <= self._most_rss and (self._is_exact(close) or not _is_noise(close, best)):
            return close.x
        self._fit(best.x)  # the answer if the time runs out
        self._require_reachable(close.x)
        return self._nearest_to_bound(best).x

    def _nearest_to_bound(self, best: Partition) -> Partition:
        """A search for a bound far below the noise goes astray. So the bound comes down by steps,
        for as long as a few regions follow it."""
        for _ in range(8):
            self._most_rss = 0.7 * best.rss
            relaxation = self._problem.relaxation()
            relaxation.approach(Target(noise_norm=math.sqrt(self._most_rss)))
            found = self._annealed(self._first_cut(relaxation.x)).partition
            price = _FIRST_PRICE * self._variance(found)
            if self._cost(found, price) > self._cost(best, price):
                break
            best = found
        return best

    def _without_noise(self, patience: float) -> Iterator[Priced]:
        """A short try goes on only if it has left few enough rows to be right."""
        relaxation = self._problem.relaxation()
        relaxation.run_without_noise(patience)
        if patience > 1 or relaxation.kept <= _PROMISING * min(
            self._most_edges, self._most_certain
        ):
            yield self._cycled(relaxation, self._annealed(self._first_cut(relaxation.x)))

    def _fit(self, x: Array) -> Fit:
        return self._problem.fit(x, self._graph.rows[self._graph.cut(x)])

    def _unbroken(self) -> Partition:
        """Refuses an x that is not determined."""
        problem, graph = self._problem, self._graph
        labels = graph.regions(np.zeros(len(graph.rows), bool))
        null = indicators(labels) @ sparse.diags_array(np.bincount(labels) ** -0.5)
        if null.shape[1] <= 200:
            problem.seen(null.toarray())
        elif null.shape[1] > len(problem.y) or not squares(problem.M.times_sparse(null), 0).all():
            raise Undetermined.with_detail()
        return Partition.of(graph, labels, problem.M, problem.y, np.zeros(graph.nodes)).polished()

    def _is_exact(self, partition: Partition) -> bool:
        return partition.rss <= self._problem.negligible and partition.edges <= self._most_edges

    def _in_place_of(self, annealed: Partition, relaxed: Array) -> Partition | None:
        """The relaxation's own regions, if the annealed ones are overfitted.

        Where an object's borders cross pixels, few measurements let specks and ragged borders make
        up for that. They lower the rss and raise the error.
        """
        specks = np.count_nonzero(np.bincount(annealed.labels) <= _SPECK)
        is_settled = self._is_exact(annealed) or self._problem.effort >= _PATIENT
        if is_settled or not self._has_few_rows or specks < max(_MANY_SPECKS, annealed.edges / 60):
            return None
        for fineness in _FINENESS:
            plain = self._first_cut(relaxed, fineness)
            if self._sized or plain.rss <= self._most_rss:
                return self._merged_to_target(plain)
        return None

    def _variance(self, partition: Partition) -> float:
        return max(partition.rss, self._problem.negligible, 1e-300) / len(self._problem.y)

    def _cost(self, partition: Partition, price: float) -> float:
        return -math.inf if self._is_exact(partition) else partition.rss + price * partition.edges

    def _first_cut(self, x: Array, fineness: float = 1) -> Partition:
        graph = self._graph
        steps = np.abs(x[graph.first] - x[graph.second])
        level = math.sqrt(np.mean(steps**2)) / fineness
        identity = Sparse(sparse.eye_array(len(x), format="csr"))
        specks = Partition.of(graph, graph.regions(steps > _FLAT * level), identity, x, x)
        labels = specks.all_merged(_FUSING * level**2).labels
        return Partition.of(graph, labels, self._problem.M, self._problem.y, x)

    def _moved(self, partition: Partition, sweeps: Sweeps) -> Partition:
        problem, graph = self._problem, self._graph
        with suppress(OutOfTime):
            x = self._mover.moved(partition, sweeps)
            partition = Partition.of(graph, graph.regions(graph.cut(x)), problem.M, problem.y, x)
        return partition

    def _annealed(self, partition: Partition) -> Priced:
        """Near the target, with the price that leads there."""
        price = _FIRST_PRICE * self._variance(partition)
        partition = partition.all_merged(price)
        while self._aim is not None and partition.edges > 1.2 * self._aim and self._problem.seconds:
            price = max(2 * price, partition.prices()[0].min())
            partition = partition.all_merged(price)
        for _ in range(math.ceil(_ROUNDS * min(self._problem.effort, 4))):
            if self._is_exact(partition) or self._problem.seconds == 0:
                break
            tick()
            births = _BIRTH * self._variance(partition)
            room = int(1.05 * partition.edges) + 16
            sweeps = Sweeps([price] * len(_TEMPERATURES), _TEMPERATURES, births, room)
            partition = self._moved(partition, sweeps).all_merged(price)
            if self._aim is not None:
                excess = (partition.edges + 1) / (self._aim + 1)
            else:
                excess = self._most_rss / max(partition.rss, 1e-300)
            price *= min(max(min(excess, 2) ** 8, 0.5), 2)
            price = max(price, _LEAST_PRICE * self._variance(partition))
        return Priced(partition, price)

    def _cycled(self, relaxation: ProductRelaxation, best: Priced) -> Priced:
        for _ in range(math.ceil(_CYCLES * self._problem.effort)):
            before = best.partition
            if self._is_exact(before) or self._problem.seconds == 0:
                break
            try:
                relaxation.resume(before.x)
                found = self._annealed(self._first_cut(relaxation.x))
            except OutOfTime:
                break
            price = min(best.price, found.price)
            gain = self._cost(before, price) - self._cost(found.partition, price)
            best = found if gain > 0 else best
            if gain < _PROGRESS * before.rss / max(self._problem.effort, 1):
                break
        return best

    def _merged_to_target(self, partition: Partition) -> Partition:
        """The cheapest mergers, until the size is met or no more keeps within the bound."""
        while partition.edges > self._most_edges:
            surplus, prices = partition.edges - self._most_edges, partition.prices()[0]
            price = 2 * prices.min() if self._problem.seconds > 0 else np.median(prices)
            partition = partition.merged(price, enough_edges=surplus) or partition
        share = 1.0
        while (slack := self._most_rss - partition.rss) > 0 and share > 1e-3 and partition.edges:
            if is_cut_off():
                break
            prices, edges = partition.prices()
            affordable = prices[prices * edges <= share * slack]
            price = max(2 * affordable.min(initial=math.inf), slack / (8 * partition.edges))
            if not (merged := partition.merged(price, most_rise=share * slack)):
                break
            if merged.rss <= self._most_rss:
                partition = merged
            else:  # the mergers were priced one by one
                share /= 2
        return partition

    def _to_size(self, partition: Partition, price: float) -> Partition:
        k = self._most_edges
        for _ in range(6 if self._problem.effort else 0):
            if partition.edges <= k or self._problem.seconds == 0:
                break
            partition = self._moved(partition, Sweeps([price], [0], math.inf, 0))
            if partition.edges > k:
                partition = partition.merged(price, partition.edges - k) or partition
            price *= 1.5
        partition = self._merged_to_target(partition)
        for _ in range(3 if self._problem.effort else 0):
            if partition.edges == k or self._is_exact(partition) or self._problem.seconds == 0:
                break
            before = partition.rss
            falling = Sweeps(price / 2.0 ** np.arange(8), [0] * 8, 1e-9 * before, k)
            partition, price = self._moved(partition, falling), price / 16
            if partition.rss > 0.999 * before:
                break
        return self._merged_to_target(partition.polished())

    def _to_bound(self, partition: Partition, price: float) -> Partition:
        start = partition
        for _ in range(60):
            is_dense = len(partition.values) > 1.5 * len(self._problem.y)
            if partition.rss <= self._most_rss or is_dense:
                break
            if _is_noise(partition, start) or is_cut_off():
                return partition
            before = partition.rss
            partition = self._moved(partition, Sweeps([price], [0], 1e-12 * before, NO_LIMIT))
            price /= 1.5 if partition.rss < 2 * self._most_rss else 8
        partition = partition.polished()
        if partition.rss > self._most_rss:
            return partition
        if self._problem.effort and self._problem.seconds and not self._is_exact(partition):
            limit = self._most_rss * (1 - 1e-9)
            rising = Sweeps(price * 1.5 ** np.arange(4), [0] * 4, math.inf, 0, limit)
            moved = self._moved(partition, rising).polished()
            partition = moved if moved.rss <= self._most_rss else partition
        return self._merged_to_target(partition)

    def _require_reachable(self, x: Array) -> None:
        """By any x at all, as far as LSQR can tell."""
        M, y = self._problem.M, self._problem.y

        def times(x: Array) -> Array:
            tick()
            return M.times(x)

        operator = sparse_linalg.LinearOperator(M.shape, times, M.adjoint, dtype=y.dtype)
        rest = y - M.times(x)
        share = 0.99 * math.sqrt(self._most_rss) / float(np.linalg.norm(rest))
        lsqr = partial(sparse_linalg.lsqr, atol=1e-12, conlim=0, iter_lim=2000)
        change, reason = lsqr(operator, rest, btol=share)[:2]
        rss = float(norm(rest - M.times(change))) ** 2
        if rss > self._most_rss and reason in _AT_LEAST_SQUARES:
            raise CannotMeet(rss)


def _is_noise(close: Partition, plain: Partition) -> bool:
    """To meet a bound below the noise, an ill-conditioned M takes a huge change of x."""
    return bool(close.edges > 2 * plain.edges and norm(close.x - plain.x) > norm(plain.x) / 2)
