"""How much to run, and on what."""

from concurrent.futures import Executor
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plan:
    quick: bool
    draws: int
    pool: Executor

    def choose(self, full, quick):
        return quick if self.quick else full

    def map(self, function, cases):
        """`function(*case)` for each case, over the processes."""
        return list(self.pool.map(function, *zip(*cases, strict=True)))


def panels(rows, columns, width, height):
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
