"""The library keeps to the limits of its process, and never takes it down."""

import sys

import numpy as np
import pytest

from bench.common import peak_memory
from lrgreedy._common import quotas
from lrgreedy._synthesis.search.relaxed_starts import Relaxed

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.mark.parametrize(
    "call",
    [
        "lrgreedy.iolsr(M, y, 10)",
        "lrgreedy.fols(M, M, 10, threads=2)",
        "lrgreedy.iolsr(M, y, 10, callback=lambda step: time.sleep(1e-4))",
    ],
)
def test_the_process_ends_cleanly_while_a_daemon_thread_solves(python, call):
    code = f"""
import threading, time, numpy as np, lrgreedy
M = np.random.default_rng(0).standard_normal((80, 200))
y, started = M[:, :30].sum(axis=1), threading.Event()
def loop():
    while True:
        {call}
        started.set()
threading.Thread(target=loop, daemon=True).start()
started.wait()
print("done")
"""
    assert [python(code) for _ in range(3)] == ["done"] * 3


@linux
def test_short_memory_is_an_error_or_a_call_on_fewer_threads(python):
    codes = python("""
import os, resource, numpy as np, lrgreedy
M = np.random.default_rng(0).standard_normal((900, 2500))
codes = set()
for room in [*range(8200, 9800, 100), *range(32_000, 46_000, 1000)]:
    if not (pid := os.fork()):
        used = int(open("/proc/self/statm").read().split()[0]) * 4096
        resource.setrlimit(resource.RLIMIT_AS, (used + room * 1024,) * 2)
        try:
            lrgreedy.fols(M, M[:, :140], 9, threads=2)
        except MemoryError:
            pass
        os._exit(0)
    codes.add(os.waitpid(pid, 0)[1])
print(codes)
""")
    assert codes == "{0}"


@linux
def test_a_solve_in_another_thread_goes_on_while_the_gil_is_held(python):
    """`PyDLL` keeps the GIL. The solve is far from done at first, and waits for nothing."""
    printed = python("""
import ctypes, threading, time, numpy as np, lrgreedy
rng = np.random.default_rng(0)
M, y = rng.standard_normal((200, 500)), rng.standard_normal(200)
options = {"effort": 1e9, "time_limit": 3, "threads": 1}  # a sampler never calls back into Python
worker = threading.Thread(target=lrgreedy.posterior, args=(M, y), kwargs=options)
worker.start()
time.sleep(0.5)
switches = lambda: int(open(f"/proc/self/task/{worker.native_id}/status").read().split()[-3])
before = switches()
ctypes.PyDLL(None).usleep(500_000)
print(worker.is_alive(), switches() - before)
""")
    alive, waits = printed.split()
    assert alive == "True"
    assert int(waits) < 10  # it would wake every 5 ms to ask for the GIL


@pytest.mark.parametrize("api", [None, "blas", "openmp"])
def test_threadpoolctl_limits_the_default_threads(python, api):
    code = f"""
import os
for name in ("OMP", "OPENBLAS", "MKL"):  # a Dask cluster in an earlier test sets them all
    os.environ.pop(name + "_NUM_THREADS", None)
from lrgreedy._common.system import default_threads
usual = default_threads()
import sklearn, threadpoolctl
with threadpoolctl.threadpool_limits(1, {api!r}):
    limited = default_threads()
print(limited, 1 < default_threads() <= usual or usual == 1)
"""
    assert python(code) == "1 True"


V1 = {
    "proc/self/cgroup": "5:cpuset:/\n4:cpu,cpuacct:/slurm/job/step\n3:memory:/slurm/job/step\n",
    "proc/self/mountinfo": (
        "30 25 0:26 / /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
        "31 25 0:27 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    ),
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "150000",
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/step/cpu.cfs_quota_us": "-1",
    "sys/fs/cgroup/cpu,cpuacct/slurm/job/step/cpu.cfs_period_us": "100000",
    "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "4000",
    "sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712",
}
V2 = {
    "proc/self/cgroup": "0::/user.slice/app.scope\n",
    "proc/self/mountinfo": "30 25 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n",
    "sys/fs/cgroup/user.slice/cpu.max": "max 100000",
    "sys/fs/cgroup/user.slice/app.scope/cpu.max": "150000 100000",
    "sys/fs/cgroup/user.slice/memory.max": "4000",
    "sys/fs/cgroup/user.slice/app.scope/memory.max": "max",
}
CONTAINER = {
    "proc/self/cgroup": "4:cpu,memory:/docker/abc\n",
    "proc/self/mountinfo": "30 25 0:26 /docker/abc /limits rw - cgroup cgroup rw,cpu,memory\n",
    "limits/cpu.cfs_quota_us": "150000",
    "limits/cpu.cfs_period_us": "100000",
    "limits/memory.limit_in_bytes": "4000",
}


@pytest.mark.parametrize("files", [V1, V2, CONTAINER], ids=["v1", "v2", "container"])
def test_the_quotas_of_nested_control_groups_are_found(files, tmp_path):
    assert (quotas.core_quota(tmp_path), quotas.memory_quotas(tmp_path)) == (np.inf, [])
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (quotas.core_quota(tmp_path), min(quotas.memory_quotas(tmp_path))) == (1.5, 4000)


def test_the_relaxed_starts_look_at_the_clock_in_every_pass():
    rng, looks = np.random.default_rng(0), []
    atoms, signals = rng.standard_normal((8, 50)) / 3, rng.standard_normal((8, 5))
    relaxed = Relaxed(atoms, signals, 2, False, lambda: looks.append(0) or len(looks) > 3)
    assert [*relaxed.by_message_passing(0.1), *relaxed.by_reweighting()] == []
    assert len(looks) == 6  # three passes, and one look by each of three starts


@linux
def test_the_whole_gram_matrix_needs_no_copy_of_m():
    before, peak = peak_memory(
        "import lrgreedy, numpy as np; rng = np.random.default_rng(0)\n"
        "M, Y = rng.standard_normal((2000, 3900)).T, rng.standard_normal((200, 3900)).T",
        "lrgreedy.fols(M, Y, 5, threads=2)",
    )
    assert peak - before < 55  # G has 32 MB, and M 62
