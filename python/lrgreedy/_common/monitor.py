"""The `callback` and `progress` arguments of every solver."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .arguments import flag
from .moves import Step
from .types import Array

Callback: TypeAlias = Callable[[Step], object]
CoreCallback: TypeAlias = Callable[[bool, int, float, Array], bool]


@dataclass(frozen=True)
class Monitor:
    label: str
    callback: Callback | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        flag("progress", self.progress)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function or None, got {self.callback!r}")

    @contextmanager
    def counting(self, total: int | None, unit: str) -> Iterator[Callable[[int], None]]:
        """Gives a function that moves the progress bar, if there is one, to a position."""
        if not self.progress:
            yield lambda _: None
            return
        from tqdm.auto import tqdm  # noqa: PLC0415 - importing the package needs only NumPy

        with tqdm(total=total, desc=self.label, unit=unit) as bar:

            def move_to(position: int) -> None:
                bar.update(max(0, min(position, total or position) - bar.n))

            yield move_to

    @contextmanager
    def watching(self, total: int | None) -> Iterator[CoreCallback | None]:
        """Gives what the core should call after each move, if anything."""
        if self.callback is None and not self.progress:
            yield None
            return
        with self.counting(total, "atom") as move_to:

            def after_move(added: bool, atom: int, rss: float, support: Any) -> bool:
                move_to(len(support))
                if self.callback is None:
                    return False
                answer = self.callback(
                    Step("add" if added else "remove", atom, rss, np.sort(support))
                )
                return isinstance(answer, bool | np.bool_) and bool(answer)

            yield after_move

    @contextmanager
    def closing_gap(self) -> Iterator[Callable[[float, float], None] | None]:
        """Gives a function that shows how near a lower bound has come to the best rss."""
        if not self.progress:
            yield None
            return
        from tqdm.auto import tqdm  # noqa: PLC0415

        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        with tqdm(total=1.0, desc="proof", bar_format=layout, miniters=0) as bar:

            def report(rss: float, bound: float) -> None:
                share = min(bound / rss, 1) if rss > 0 else 1
                bar.set_postfix_str(f"gap {1 - share:.2%}", refresh=False)
                bar.update(min(share - bar.n, 1 - bar.n))

            yield report
