"""Progress, deadlines and Ctrl-C during long work whose end is not known."""

from __future__ import annotations

import atexit
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .._common.monitor import Monitor

T = TypeVar("T")

_BRIEF = 3e9  # operations of a dense factorisation, about a fifth of a second
_THREAD_NAME = "lrgreedy factorisation"
_advance: ContextVar[Callable[[int], None] | None] = ContextVar("advance", default=None)
_cutoff: ContextVar[float] = ContextVar("cutoff", default=math.inf)


class OutOfTime(Exception):
    pass


@contextmanager
def cut_off_at(moment: float) -> Iterator[None]:
    """After this moment on the monotonic clock, `tick` raises `OutOfTime`."""
    token = _cutoff.set(moment)
    try:
        yield
    finally:
        _cutoff.reset(token)


@contextmanager
def reporting(label: str, progress: bool, unit: str = "step") -> Iterator[None]:
    """Shows the calls of `tick` as a count, if `progress` is set."""
    done = 0
    with Monitor(label, progress=progress).counting(None, unit) as move_to:

        def advance(steps: int) -> None:
            nonlocal done
            done += steps
            move_to(done)

        token = _advance.set(advance)
        try:
            yield
        finally:
            _advance.reset(token)


def tick(steps: int = 1) -> None:
    if advance := _advance.get():
        advance(steps)
    if is_cut_off():
        raise OutOfTime


def is_cut_off() -> bool:
    return time.monotonic() > _cutoff.get()


def interruptibly(operations: float, call: Callable[[], T]) -> T:
    """LAPACK and Eigen do not look for signals, so a long call of theirs gets a thread of its own.

    After Ctrl-C or `OutOfTime` that call runs to its end unseen, and a normal exit waits for it.
    """
    tick(0)
    if operations < _BRIEF:
        return call()
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()
    while not wait([outcome], 0.1).done:
        tick()
    return outcome.result()


@atexit.register
def _wait_for_abandoned_calls() -> None:
    """OpenBLAS frees its memory at exit, and would crash under one. A program that Ctrl-C ends
    skips that step, and need not wait."""
    is_script = not hasattr(sys, "ps1") and "IPython" not in sys.modules
    if is_script and isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        return
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join()
