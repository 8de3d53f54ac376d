"""The iteration of analysis/relaxation.hpp, run in stages while a weight follows a target."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Stage:
    """Nothing here depends on the scale of the data or of the filters."""

    power: float
    threshold: float  # in units of the RMS row of Omega x
    iterations: int
    step: float = 1.5
    penalty: float = math.inf  # on the misfit, in units of the filters' mean squared response
    surplus: float = 1  # the rows that are kept, over those that are wanted
    grouped: bool = True  # the differences of a pixel shrink together, which favours no direction
    stiffness: float = 0.5  # the weight beyond which an inexact S lags; multipliers supply the rest


@dataclass(frozen=True)
class Target:
    """One of the two."""

    rows: int | None = None
    noise_norm: float | None = None


class Relaxation(ABC):
    """A subclass says how S is applied: by the core's FFTs, or by a few products."""

    checkpoint: int  # iterations between changes of the weight
    deadline = math.inf

    @abstractmethod
    def _iterate(self, stage: Stage) -> None: ...

    @abstractmethod
    def _follow(self, stage: Stage, target: Target) -> None:
        """Moves the weight of the misfit."""

    def run(self, stage: Stage, target: Target | None = None, patience: float = 1) -> None:
        """Without a target the weight stays."""
        for _ in range(math.ceil(patience * stage.iterations / self.checkpoint)):
            if time.monotonic() >= self.deadline:
                return
            self._iterate(replace(stage, iterations=self.checkpoint))
            if target is not None:
                self._follow(stage, target)
