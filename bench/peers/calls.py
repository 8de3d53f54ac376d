"""Our calls and the peers' on one problem, each peer at its best settings and memory order."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import spams
from sklearn import config_context
from sklearn.linear_model import orthogonal_mp

from bench.cases import Case
from bench.common import THREADS, let_idle_threads_sleep

Call = Callable[[], object]
_BRIEF = 0.02  # seconds
_MOST_GRAM = 3000


class Checked(NamedTuple):
    """A peer's call, and a test of its answer."""

    call: Call
    accepts: Callable[[Any], bool]


def calls(case: Case) -> tuple[Call, dict[str, Checked]]:
    ours = case.ours()
    M, Y = map(np.asfortranarray, ours.args[:2])
    columns, mask = Y.reshape(case.m, -1, order="F"), ours.keywords.get("weights")
    accepts = partial(fits_as_omp_does, M, columns, case.k)
    # Without an explicit eps, SPAMS more often returns no atoms at all in float32.
    settings = {"L": case.k, "eps": 0.0, "numThreads": THREADS}
    if case.masked:
        masked = partial(spams.ompMask, columns, M, mask, **settings)
        # Its coefficients are not the least-squares ones, so only their count is judged.
        return ours, {"SPAMS": Checked(masked, partial(_has_atoms, case.k))}
    peers = {}
    if case.n <= 20_000:
        peers["SPAMS"] = Checked(partial(spams.omp, columns, M, **settings), accepts)
    if case.signals <= 100:  # beyond that, its loop in Python is hopeless
        # copy_X=False permutes the columns of its own copy, so its answer is judged by its size.
        omp = partial(_unchecked, M.copy(order="F"), Y, n_nonzero_coefs=case.k, copy_X=False)
        has_atoms = partial(_has_atoms, case.k)
        peers["scikit-learn"] = Checked(omp, has_atoms)
        if case.n <= _MOST_GRAM and (case.m > case.n or case.signals > 1):
            peers["scikit-learn, Gram"] = Checked(partial(omp, precompute=True), has_atoms)
    return ours, peers


def fits_as_omp_does(M: Any, Y: Any, k: int, codes: Any) -> bool:
    """Whether every code has its atoms, and a few of them leave a least-squares residual."""
    if not _has_atoms(k, codes):
        return False
    for column in np.linspace(0, Y.shape[1] - 1, min(Y.shape[1], 3)).astype(int):
        x = codes[:, [column]].toarray()[:, 0]
        atoms = M[:, x != 0].astype(float)
        residual = Y[:, column] - np.einsum("ij,j", atoms, x[x != 0])
        if np.abs(np.einsum("ij,i", atoms, residual)).max() > 0.01 * np.linalg.norm(Y[:, column]):
            return False
    return True


def _has_atoms(k: int, codes: Any) -> bool:
    """In float32 a peer may stop a little early, at the rounding of its residual."""
    return bool(np.min((codes != 0).sum(axis=0)) >= max(k // 2, 1))


def _unchecked(*arguments: object, **options: object) -> object:
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return orthogonal_mp(*arguments, **options)


def race(ours: Call, peers: dict[str, Checked], budget: float = 4) -> tuple[float, str, float]:
    """Our median seconds, and the name and the median seconds of the fastest peer.

    Each call is made singly, after a pause, as a user's is. A peer's turn counts only if its answer
    passes its test. It sits out only if it is far behind and slow too:
    a brief first timing can be far off.
    """
    every = {"": Checked(ours, lambda _: True), **peers}
    first = {name: _warm_seconds(each) for name, each in every.items()}
    fastest = min(first[name] for name in peers)
    racing = [name for name in first if not name or first[name] < max(2 * fastest, _BRIEF)]
    turn = sum(first[name] + 0.02 for name in racing)
    times: dict[str, list[float]] = {name: [] for name in racing}
    for _ in range(max(3, min(15, int(budget / turn)))):
        for name in racing:
            times[name] += _accepted_seconds(every[name], 1)
    seconds = {name: statistics.median(each) for name, each in times.items() if each}
    own = seconds.pop("")
    if not seconds:
        raise RuntimeError(f"none of {', '.join(peers)} gave a right answer")
    peer = min(seconds, key=seconds.__getitem__)
    return own, peer, seconds[peer]


def _accepted_seconds(checked: Checked, count: int) -> list[float]:
    """Of calls in a row. Their answers are tested afterwards, which leaves the caches alone."""
    let_idle_threads_sleep()
    timed = []
    for _ in range(count):
        start = time.perf_counter()
        answer = checked.call()
        timed.append((time.perf_counter() - start, answer))
    return [seconds for seconds, answer in timed if checked.accepts(answer)]


def _warm_seconds(checked: Checked) -> float:
    once = _accepted_seconds(checked, 1)
    more = _accepted_seconds(checked, min(8, int(0.5 / once[0])) if once else 8)
    return min(once + more, default=math.inf)
