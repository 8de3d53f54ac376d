"""Our calls and the peers' on one problem, each peer at its best settings and memory order."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import spams
from sklearn import config_context
from sklearn.linear_model import orthogonal_mp

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, let_idle_threads_sleep

Call = Callable[[], object]
_LEAST_TURN = 0.02  # seconds: a quicker call is repeated, as a program that cares would
_MOST_GRAM = 3000


@dataclass(frozen=True)
class Case:
    method: str
    m: int
    n: int
    k: int
    signals: int = 1
    dtype: str = "float64"
    order: str = "F"
    masked: bool = False

    def __str__(self) -> str:
        parts = [f"`{self.method}`", f"{self.m:,} x {self.n:,}", f"k = {self.k}"]
        parts += [f"{self.signals:,} signals"] * (self.signals > 1) + ["masked"] * self.masked
        return ", ".join(parts + [self.dtype] * (self.dtype != "float64"))

    def calls(self) -> tuple[Call, dict[str, Call]]:
        """Only our M comes in `order`. A mask hides three entries in ten."""
        M, Y, _ = gaussian_problem(self.m, self.n, self.k, signals=self.signals)
        M, Y = np.asfortranarray(M, self.dtype), np.asfortranarray(Y, self.dtype)
        solve = getattr(lrgreedy, self.method)
        ours = partial(solve, np.asarray(M, order=self.order), Y, self.k, threads=THREADS)
        columns = Y.reshape(self.m, -1, order="F")
        # Without an explicit eps, SPAMS may return no atoms at all in float32.
        settings = {"L": self.k, "eps": 0.0, "numThreads": THREADS}
        if self.masked:
            mask = np.asfortranarray(np.random.default_rng(1).random(columns.shape) < 0.7)
            peer = partial(spams.ompMask, columns, M, mask, **settings)
            return partial(ours, weights=mask), {"SPAMS": peer}
        peers = {"SPAMS": partial(spams.omp, columns, M, **settings)} if self.n <= 20_000 else {}
        if self.signals <= 100:  # beyond that, its loop in Python is hopeless
            # copy_X=False permutes the columns of its own copy, at no harm to the timing.
            omp = partial(_unchecked, M.copy(order="F"), Y, n_nonzero_coefs=self.k, copy_X=False)
            peers["scikit-learn"] = omp
            if self.n <= _MOST_GRAM and (self.m > self.n or self.signals > 1):
                peers["scikit-learn, Gram"] = partial(omp, precompute=True)
        return ours, peers


def _unchecked(*arguments: object, **options: object) -> object:
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return orthogonal_mp(*arguments, **options)


def race(ours: Call, peers: dict[str, Call], budget: float = 4) -> tuple[float, str, float]:
    """Our median seconds, and the name and the median seconds of the fastest peer.

    A peer sits out only if it is far behind and slow too: a brief first timing can be far off.
    """
    calls = {"": ours, **peers}
    first = {name: _warm_seconds(call) for name, call in calls.items()}
    fastest = min(first[name] for name in peers)
    repeats = {
        name: max(1, int(_LEAST_TURN / seconds))
        for name, seconds in first.items()
        if not name or seconds < max(2 * fastest, _LEAST_TURN)
    }
    turn = sum(count * first[name] + 0.05 for name, count in repeats.items())
    turns = {name: partial(_repeat, calls[name], count) for name, count in repeats.items()}
    medians = interleaved(turns, rounds=max(3, min(15, int(budget / turn))))
    seconds = {name: total / repeats[name] for name, total in medians.items()}
    own = seconds.pop("")
    peer = min(seconds, key=seconds.__getitem__)
    return own, peer, seconds[peer]


def _repeat(call: Call, count: int) -> None:
    for _ in range(count):
        call()


def _warm_seconds(call: Call) -> float:
    let_idle_threads_sleep()
    times: list[float] = []
    while len(times) < 9 and sum(times) < 0.5:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)
