"""What the machine has to offer: cores, memory and optional packages."""

from __future__ import annotations

import ctypes
import functools
import importlib
import math
import os
import sys
import warnings
from typing import Any

from . import quotas


class NotEnoughMemory(ValueError, MemoryError):
    """A refusal before anything is allocated, so also a fault of the arguments."""


_core_quota = functools.cache(quotas.core_quota)


def default_threads() -> int:
    """The cores this process may use, capped by OMP_NUM_THREADS and by threadpoolctl."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    wanted = int(cap) if cap.isdecimal() and int(cap) > 0 else math.inf
    allowed = math.ceil(min(cores or 1, _core_quota(), wanted))
    return allowed if allowed == 1 else min([allowed, *_pool_limits()])


def _pool_limits() -> list[int]:
    """`threadpool_limits` sets the pools of BLAS and OpenMP, so that is where its limit shows.

    A pool that has the size which its own variable asks for says nothing of other libraries.
    """
    if not hasattr(sys.modules.get("threadpoolctl"), "ThreadpoolController"):
        return []
    sizes = ((pool.internal_api.upper(), pool.num_threads) for pool in _pools(len(sys.modules)))
    return [n for api, n in sizes if n and n > 0 and os.environ.get(f"{api}_NUM_THREADS") != str(n)]


@functools.lru_cache(maxsize=1)
def _pools(modules: int) -> list[Any]:
    """The search takes milliseconds, and only an import is likely to bring a new pool."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of libraries that clash with each other, and not with us
        return list(sys.modules["threadpoolctl"].ThreadpoolController().lib_controllers)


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
    return min([physical, *quotas.memory_quotas(), *(cap for cap in caps if cap > 0)])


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
