"""The library as a guest in a process: imports, threads, signals and forks."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from problems import sparse_problem

import lrgreedy


def test_importing_needs_only_numpy(python):
    code = """
import sys, numpy
before = set(sys.modules)
import lrgreedy
lrgreedy.iolsr([[1.0]], [1.0], 1)
loaded = {name.split(".")[0] for name in set(sys.modules) - before}
print(sorted(loaded - sys.stdlib_module_names - {"numpy", "_missing_stdlib_info"}))
"""
    assert python(code) == "['lrgreedy']"


def test_an_unknown_instruction_set_is_refused(python):
    code = "try:\n import lrgreedy\nexcept (ImportError, ValueError) as error:\n print(error)"
    assert "must be baseline, avx2 or avx512, got 'sse9'" in python(code, LRGREEDY_SIMD="sse9")


def test_concurrent_calls_agree_with_serial_ones():
    M, Y, _ = sparse_problem(0, 200, 1500, 30, noise=0.01, signals=40)
    expected = lrgreedy.iolsr(M, Y, 30).x
    for matrix in (M, lrgreedy.Dictionary(M)):
        with ThreadPoolExecutor(6) as pool:
            results = pool.map(lambda y, A=matrix: lrgreedy.iolsr(A, y, 30, threads=2).x, Y.T)
        np.testing.assert_allclose(np.array(list(results)).T, expected, atol=1e-10)


def test_other_threads_run_during_a_solve():
    M, y, _ = sparse_problem(0, 1000, 3000, 10, noise=1)
    worker = threading.Thread(target=lrgreedy.fols, args=(M, y, 600), kwargs={"threads": 1})
    turns = 0
    worker.start()
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert turns > 20


LONG_RUNS = {
    "one signal": "M = rng.random((5000, 12000), 'f') - 0.5; call = M, M[:, :9000].sum(1), 4000",
    "batch": "M = rng.random((1500, 3000)) - 0.5; call = M, rng.random((1500, 600)), 1200",
}


@pytest.mark.parametrize("run", LONG_RUNS)
def test_ctrl_c_ends_a_run(run, python, ctrl_c):
    """Each of these would take far longer than the limit if it ran to its end."""
    code = f"""
import os, signal, threading, time, numpy as np, lrgreedy
rng = np.random.default_rng(0)
{LONG_RUNS[run]}
sent = []
def interrupt():
    sent.append(time.monotonic())
    os.kill(os.getpid(), signal.SIGINT)
threading.Timer(1, interrupt).start()
try:
    lrgreedy.iolsr(*call)
except KeyboardInterrupt:
    print(time.monotonic() - sent[0])
"""
    assert float(python(code)) < 1


def test_a_forked_child_can_solve_after_a_threaded_solve(python):
    code = """
import os, lrgreedy, problems
M, y, _ = problems.sparse_problem(0, 400, 3000, 40)
expected = lrgreedy.iolsr(M, y, 40, threads=2).support
if os.fork() == 0:
    os._exit(0 if (lrgreedy.iolsr(M, y, 40, threads=2).support == expected).all() else 1)
print(os.wait()[1])
"""
    assert python(code) == "0"


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_helpers_end_soon_after_a_call_and_a_fork_may_follow_one_at_once(python):
    code = """
import os, time, lrgreedy, problems
M, Y, _ = problems.sparse_problem(0, 40, 90, 6, signals=400)
solve = lambda: lrgreedy.iolsr(M, Y, 6, threads=3).support
expected = lrgreedy.iolsr(M, Y, 6, threads=1).support
for _ in range(20):
    solve()
    if os.fork() == 0:
        os._exit(0 if (solve() == expected).all() else 1)
    assert os.wait()[1] == 0
threads = lambda: set(os.listdir("/proc/self/task"))
before, deadline = threads(), time.monotonic() + 20
solve()
while threads() - before and time.monotonic() < deadline:
    time.sleep(0.01)
print(len(threads() - before))
solve()  # and the process ends while they wait
"""
    assert python(code) == "0"


def test_a_callback_sees_every_move_and_can_end_the_run():
    M, y, _ = sparse_problem(5, 40, 120, 14, noise=0.05, coherence=0.5)
    steps = []
    result = lrgreedy.iolsr(M, y, 14, callback=steps.append)
    assert [(s.move, s.atom) for s in steps] == [move[:2] for move in result.history]
    assert steps[-1].support.tolist() == result.support.tolist()
    assert steps[-1].rss == pytest.approx(result.rss)

    stopped = lrgreedy.iolsr(M, y, 14, callback=lambda step: len(step.support) == 5)
    assert (len(stopped.support), stopped.stop_reason) == (5, "callback")
    assert stopped.rss == pytest.approx(np.sum((y - M @ stopped.x) ** 2))
    assert len(lrgreedy.olsr(M, y, 14, callback=lambda s: len(s.support) > 14).support) == 14


def test_an_exception_in_a_callback_reaches_the_caller_intact():
    error = KeyError("mine")

    def callback(step):
        raise error

    with pytest.raises(KeyError) as caught:
        lrgreedy.fols(np.eye(3), [1, 2, 3], 2, callback=callback)
    assert caught.value is error


def test_progress_draws_a_bar_only_if_asked(capsys):
    M, Y, _ = sparse_problem(0, 20, 50, 4, noise=0.1, signals=7)
    lrgreedy.iolsr(M, Y[:, 0], 4)
    assert capsys.readouterr() == ("", "")
    lrgreedy.iolsr(M, Y[:, 0], 4, progress=True)
    assert "4/4" in capsys.readouterr().err
    lrgreedy.iolsr(M, Y, 4, progress=True)
    assert "7/7" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_thousand_calls_leak_no_memory(python):
    growth = python("""
import contextlib, gc, lrgreedy, numpy as np
from problems import phantom_problem, sparse_problem
from scipy.sparse.linalg import aslinearoperator

M, Y, _ = sparse_problem(0, 20, 40, 3, signals=4)
F, y, Omega, _ = phantom_problem(8, 4)
def refused():
    with contextlib.suppress(ValueError):
        lrgreedy.fols(M * np.nan, Y, 2)
calls = [
    lambda: lrgreedy.iolsr(M, Y[:, 0], 3, callback=lambda step: None),
    lambda: lrgreedy.fols(lrgreedy.Dictionary(M), Y, 3, threads=2),
    lambda: lrgreedy.omp(aslinearoperator(M), Y[:, 0], 3),
    lambda: lrgreedy.galsr(F, y, Omega, k=4),
    refused,
]
def resident_after(count):
    for i in range(count):
        calls[i % len(calls)]()
    gc.collect()
    return int(open("/proc/self/statm").read().split()[1]) * 4096
before = resident_after(1000)
print(resident_after(10_000) - before)
""")
    assert int(growth) < 500_000
