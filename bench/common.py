"""Timing of whole calls, side by side, and tables of the results."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

THREADS = 2


def interleaved(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each call, over rounds in which all take turns."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            let_idle_threads_sleep()
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(values) for name, values in times.items()}


def let_idle_threads_sleep() -> None:
    """BLAS and OpenMP threads spin after a call, on cores that the next call needs."""
    for _ in range(50):
        busy = time.process_time()
        time.sleep(0.01)
        if time.process_time() - busy < 0.002:
            return


def peak_memory(setup: str, call: str) -> tuple[float, float]:
    """Megabytes of a fresh process on Linux: after `setup`, and at its peak during `call`."""
    program = f"""
import re, sys
sys.path[:0] = {sys.path!r}
def read(name):
    return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024e-6
{setup}
open("/proc/self/clear_refs", "w").write("5")
before = read("VmRSS")
{call}
print(before, read("VmHWM"))
"""
    output = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE)
    before, peak = map(float, output.stdout.split())
    return before, peak


def gaussian_problem(
    m: int, n: int, k: int, *, signals: int = 1, noise: float = 0.01, seed: Any = 0
) -> tuple[Any, Any, Any]:
    """M with unit Gaussian columns, y, and the k-sparse x with Gaussian values behind it."""
    rng = np.random.default_rng(seed)
    M = rng.standard_normal((m, n))
    M /= np.linalg.norm(M, axis=0)
    x = np.zeros((signals, n))
    for row in x:
        row[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    y = M @ x.T
    y += noise * np.linalg.norm(y, axis=0) / np.sqrt(m) * rng.standard_normal(y.shape)
    return (M, y[:, 0], x[0]) if signals == 1 else (M, y, x.T)


def psnr(image: Any, truth: Any) -> float:
    error = np.mean(np.abs(image - truth) ** 2)
    return float(10 * np.log10(np.abs(truth).max() ** 2 / max(error, 1e-300)))


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
