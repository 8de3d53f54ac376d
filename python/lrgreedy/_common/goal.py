"""What the engine is asked to do, once the arguments have been checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import _core
from . import arguments


@dataclass(frozen=True)
class Goal:
    """The rule, its targets, and the constraints on the support."""

    rule: str
    k: int | None
    eps: float | None = None
    rtol: float | None = None
    include: tuple[int, ...] = ()
    exclude: tuple[int, ...] = ()
    init: tuple[int, ...] = ()
    effort: float = 1

    @property
    def start_size(self) -> int:
        return len(self.include) + len(self.init)

    def options(self, **more: Any) -> _core.Options:
        return _core.Options(
            getattr(_core.Rule, self.rule),
            arguments.NO_LIMIT if self.k is None else self.k,
            -1 if self.eps is None else self.eps,
            -1 if self.rtol is None else self.rtol,
            self.include,
            self.exclude,
            self.init,
            self.effort,
            **more,
        )
