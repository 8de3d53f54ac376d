"""Times this build beside another: `python -m bench.beside FOLDER [WORD ...]`.

FOLDER holds the other build, as `pip install --no-deps --target FOLDER SOURCE` leaves it. Each
build has a process of its own, and the two take turns.
Words select rows, and "sweep" those of the sweep.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import lrgreedy
from bench.cases import Case, sweep
from bench.common import THREADS, interleaved, print_table, seconds
from bench.images import brain_slice, radial_kspace, radial_problem
from bench.peers import operators

Call = Callable[[], object]
SECONDS_PER_ROW = 3


def phantom(lines: int) -> Call:
    problem = radial_problem(lrgreedy.datasets.shepp_logan(256), lines)
    return partial(lrgreedy.galsr, *problem, cosparsity=128014, threads=THREADS)


def picture(image: np.ndarray, lines: int) -> Call:
    return partial(lrgreedy.reconstruct, radial_kspace(image, lines), threads=THREADS)


ROWS: dict[str, Callable[[], Call]] = {
    "iolsr 2000 x 8000": Case("iolsr", 2000, 8000, 200).ours,
    "iolsr 1000 x 4000": Case("iolsr", 1000, 4000, 100).ours,
    "fols 200 x 600": Case("fols", 200, 600, 40).ours,
    "iolsr 200 x 600": Case("iolsr", 200, 600, 40).ours,
    "iolsr 200 x 600, F order": Case("iolsr", 200, 600, 40, order="F").ours,
    "best_subset 100 x 300": Case("best_subset", 100, 300, 15).ours,
    "batch fols 64 x 256": Case("fols", 64, 256, 10, 20_000).ours,
    "batch iolsr 64 x 256": Case("iolsr", 64, 256, 10, 100_000).ours,
    "batch iolsr 64 x 256 float32": Case("iolsr", 64, 256, 10, 100_000, "float32").ours,
    "batch fols 256 x 1024": Case("fols", 256, 1024, 32, 2_000).ours,
    "operator": lambda: partial(operators.ours, *operators.sampled_dct()[:3]),
    "galsr phantom, 22 lines": partial(phantom, 22),
    "galsr phantom, 15 lines": partial(phantom, 15),
    "reconstruct phantom": lambda: picture(lrgreedy.datasets.shepp_logan(256), 22),
    "reconstruct brain": lambda: picture(brain_slice(), 60),
}
ROWS |= {f"sweep {case}, {case.order}": case.ours for case in sweep(0)}


def serve() -> None:
    """Times the row that each line of the input names."""
    calls: dict[str, Call] = {}
    for row in map(str.strip, sys.stdin):
        if row not in calls:
            calls = {row: ROWS[row]()}
        print(interleaved(calls, rounds=1)[row], flush=True)


def compare(folder: str, words: list[str]) -> None:
    command = [sys.executable, "-c", "from bench.beside import serve; serve()"]
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    rows, ratios = [], []
    with start(command, env={**os.environ, "PYTHONPATH": folder}) as other, start(command) as this:

        def turn(row: str) -> list[float]:
            times = []
            for build in (other, this):
                print(row, file=build.stdin, flush=True)
                times.append(float(build.stdout.readline()))
            return times

        for row in (row for row in ROWS if not words or any(word in row for word in words)):
            rounds = max(3, int(SECONDS_PER_ROW / (sum(turn(row)) + 0.03)))
            then, now = map(statistics.median, np.transpose([turn(row) for _ in range(rounds)]))
            rows.append([row, seconds(then), seconds(now), f"{now / then:.2f}"])
            ratios.append(now / then)
    print_table(["row", "the other build", "this build", "this over the other"], rows)
    print(f"geometric mean {statistics.geometric_mean(ratios):.3f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    compare(sys.argv[1], sys.argv[2:])
