"""The `time_limit` of a call, and whether it has ended any work."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

from .arguments import amount


@dataclass
class _Record:
    timed_out: bool = False


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock. All shares of one deadline have the same `timed_out`."""

    moment: float = math.inf
    _record: _Record = field(default_factory=_Record)

    @staticmethod
    def after(time_limit: object) -> Deadline:
        """So many seconds from now. A call that is part of another passes on its deadline."""
        if isinstance(time_limit, Deadline):
            return time_limit
        if time_limit is None or time_limit == math.inf:
            return Deadline()
        return Deadline(time.monotonic() + amount("time_limit", time_limit))

    @property
    def is_finite(self) -> bool:
        return self.moment < math.inf

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return max(self.moment - time.monotonic(), 0)

    @property
    def timed_out(self) -> bool:
        return self._record.timed_out

    def share(self, runs: int) -> Deadline:
        """The deadline for the first of so many runs."""
        return replace(self, moment=time.monotonic() + self.seconds / runs)

    def note(self, timed_out: bool = True) -> None:
        """Records that work was left undone for lack of time."""
        if timed_out:
            self._record.timed_out = True

    def cuts_short(self, seconds: float = 0) -> bool:
        """Whether there is no time for work of this length, which the caller then leaves undone."""
        self.note(is_late := self.seconds <= seconds)
        return is_late
