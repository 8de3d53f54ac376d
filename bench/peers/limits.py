"""Each speed row as a multiple of what the hardware allows, and with AVX2 alone."""

import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import scipy.fft

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, print_table, seconds
from bench.images import radial_kspace, radial_problem
from bench.peers import batch, operators


def timed(call, rounds=7):
    return interleaved({"": call}, rounds)[""]


def multiply_add(dtype):
    """Seconds for one, within a large matrix product by the BLAS."""
    square = np.ones((1500, 1500), dtype)
    return timed(lambda: square @ (square + 0)) / 1500**3


def rows():
    """The name of each row, our call, and a function for its limit with a word on what that is."""
    for m, n, k in [(2000, 8000, 200), (1000, 4000, 100), (200, 600, 40)]:
        M, y, _ = gaussian_problem(m, n, k)
        yield (
            f"{m} x {n}, k = {k}",
            partial(lrgreedy.iolsr, M, y, k, threads=THREADS),
            lambda M=M, y=y, k=k: timed(lambda: y @ M) + M.size * k * multiply_add("float32"),
            "one read of M, and m n k multiply-adds in float32",
        )
    for m, n, k, count in [(64, 256, 10, 100_000), (256, 1024, 32, 5_000)]:
        M, Y, _ = gaussian_problem(m, n, k, signals=count)
        work = count * n * (m + k * k / 2)
        limit = lambda work=work: work * multiply_add("float64")  # noqa: E731
        yield (
            f"{m} x {n}, {k}, {count:,}",
            batch.calls(M, Y, k)["fols"],
            limit,
            "n (m + k² / 2) multiply-adds a signal",
        )

    operator, norms, y, x = operators.sampled_dct()

    def products():
        for _ in range(operators.K):
            operator.matvec(x)
            operator.rmatvec(y)

    yield (
        "sampled DCT",
        partial(operators.ours, operator, norms, y),
        partial(timed, products, 3),
        "k forward and k adjoint products",
    )

    image = lrgreedy.datasets.shepp_logan(256)
    pair = partial(
        timed, lambda: [scipy.fft.irfft2(scipy.fft.rfft2(image)).size for _ in range(100)]
    )
    solve = partial(lrgreedy.galsr, *radial_problem(image, 22), cosparsity=128014, threads=THREADS)
    yield (
        "phantom, `galsr`",
        solve,
        lambda: len(solve().history) * pair() / 100,
        "one FFT pair a move, by SciPy on one core",
    )
    yield (
        "phantom, `reconstruct`",
        partial(lrgreedy.reconstruct, radial_kspace(image, 22), threads=THREADS),
        lambda: 2546**3 / 3 * multiply_add("float64") + 140 * pair() / 100,
        "k³ / 3 multiply-adds and 140 FFT pairs",
    )


def main():
    program = (
        "from bench.peers.limits import *; print(json.dumps([timed(r[1], 3) for r in rows()]))"
    )
    environment = {**os.environ, "LRGREEDY_SIMD": "avx2"}
    narrow = json.loads(subprocess.check_output([sys.executable, "-c", program], env=environment))
    table = []
    for (name, call, limit, meaning), avx2 in zip(rows(), narrow, strict=True):
        time, least = timed(call, 3), limit()
        table.append(
            [name, meaning, seconds(least), f"{time / least:.1f}x", f"{avx2 / least:.1f}x"]
        )
    print_table(["row", "its limit", "that takes", "ours", "with AVX2 alone"], table)
