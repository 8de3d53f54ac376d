"""Our calls and the peers' on one problem, each peer at its best settings and memory order."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import spams
from sklearn import config_context
from sklearn.linear_model import orthogonal_mp

from bench.cases import Case
from bench.common import THREADS, interleaved, let_idle_threads_sleep

Call = Callable[[], object]
_LEAST_TURN = 0.02  # seconds: a quicker call is repeated, as a program that cares would
_MOST_GRAM = 3000


def calls(case: Case) -> tuple[Call, dict[str, Call]]:
    ours = case.ours()
    M, Y = map(np.asfortranarray, ours.args[:2])
    columns = Y.reshape(case.m, -1, order="F")
    # Without an explicit eps, SPAMS may return no atoms at all in float32.
    settings = {"L": case.k, "eps": 0.0, "numThreads": THREADS}
    if case.masked:
        mask = ours.keywords["weights"]
        return ours, {"SPAMS": partial(spams.ompMask, columns, M, mask, **settings)}
    peers = {"SPAMS": partial(spams.omp, columns, M, **settings)} if case.n <= 20_000 else {}
    if case.signals <= 100:  # beyond that, its loop in Python is hopeless
        # copy_X=False permutes the columns of its own copy, at no harm to the timing.
        omp = partial(_unchecked, M.copy(order="F"), Y, n_nonzero_coefs=case.k, copy_X=False)
        peers["scikit-learn"] = omp
        if case.n <= _MOST_GRAM and (case.m > case.n or case.signals > 1):
            peers["scikit-learn, Gram"] = partial(omp, precompute=True)
    return ours, peers


def _unchecked(*arguments: object, **options: object) -> object:
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return orthogonal_mp(*arguments, **options)


def race(ours: Call, peers: dict[str, Call], budget: float = 4) -> tuple[float, str, float]:
    """Our median seconds, and the name and the median seconds of the fastest peer.

    A peer sits out only if it is far behind and slow too: a brief first timing can be far off.
    """
    every = {"": ours, **peers}
    first = {name: _warm_seconds(call) for name, call in every.items()}
    fastest = min(first[name] for name in peers)
    repeats = {
        name: max(1, int(_LEAST_TURN / seconds))
        for name, seconds in first.items()
        if not name or seconds < max(2 * fastest, _LEAST_TURN)
    }
    turn = sum(count * first[name] + 0.05 for name, count in repeats.items())
    turns = {name: partial(_repeat, every[name], count) for name, count in repeats.items()}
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
