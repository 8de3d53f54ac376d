"""The limits of this process's control groups on Linux, of version 1 or 2.

A limit on any group above the process's own holds too, which is how Slurm and systemd set them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def core_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that the process may use, or infinity."""
    shares = [math.inf]
    for folder in _groups(root, "cpu"):
        pair = _numbers(folder, "cpu.max") or [
            *_numbers(folder, "cpu.cfs_quota_us"),
            *_numbers(folder, "cpu.cfs_period_us"),
        ]
        if len(pair) == 2 and min(pair) > 0:
            shares.append(pair[0] / pair[1])
    return min(shares)


def memory_quotas(root: Path = Path("/")) -> list[int]:
    """In bytes."""
    names = "memory.max", "memory.limit_in_bytes"
    groups = _groups(root, "memory")
    return [n for folder in groups for name in names for n in _numbers(folder, name) if n > 0]


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""


def _numbers(folder: Path, name: str) -> list[int]:
    """None if the file is missing, or says "max"."""
    try:
        return [int(word) for word in _text(folder / name).split()]
    except ValueError:
        return []


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's groups and of those above them."""
    yield root / "sys/fs/cgroup"
    own = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(root / "proc/self/mountinfo").splitlines():
        place, _, kind = (part.split() for part in line.partition(" - "))
        if len(place) < 5 or not kind or kind[0] not in own:
            continue
        if kind[0] == "cgroup" and controller not in kind[-1].split(","):
            continue
        # A container may have only a part of the tree mounted.
        group, top = own[kind[0]], place[3]
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for folder in (below, *below.parents):
            yield root / place[4].lstrip("/") / folder
