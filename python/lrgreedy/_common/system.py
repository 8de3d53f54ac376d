"""What the machine has to offer: cores, memory and optional packages."""

from __future__ import annotations

import ctypes
import functools
import importlib
import math
import os
import sys
from pathlib import Path
from typing import Any


class NotEnoughMemory(ValueError, MemoryError):
    """A refusal before anything is allocated, so also a fault of the arguments."""


def _control_group(name: str) -> list[int]:
    """The numbers in a file of the container's limits; none if it sets no limit."""
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text().split()]
    except (OSError, ValueError):
        return []


@functools.cache
def _core_quota() -> float:
    quota = _control_group("cpu.max")
    return quota[0] / quota[1] if quota else math.inf


def default_threads() -> int:
    """The cores this process may use, capped by OMP_NUM_THREADS, which joblib and Dask set."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    wanted = int(cap) if cap.isdecimal() and int(cap) > 0 else math.inf
    return math.ceil(min(cores or 1, _core_quota(), wanted))


@functools.cache
def total_memory() -> int:
    """Bytes of memory in the machine, or in the container or the process if that has less."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size, then the physical memory
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    import resource  # noqa: PLC0415 - Windows has none

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min([physical, *_control_group("memory.max"), *(cap for cap in caps if cap > 0)])


def require_memory(needed: float, subject: str, remedy: str = "") -> None:
    if needed > total_memory():
        raise NotEnoughMemory(
            f"{subject} would need {needed / 1e9:,.1f} GB of memory, and there are "
            f"{total_memory() / 1e9:,.1f} GB{'; ' if remedy else ''}{remedy}"
        )


def import_optional(module: str, extra: str) -> Any:
    """Import a module that the extra `extra` installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs the package {(error.name or module).partition('.')[0]}, which is not "
            f"installed: run `pip install '.[{extra}]'` in the lrgreedy source folder",
            name=error.name,
        ) from error
