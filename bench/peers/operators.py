"""A sampled DCT as a matrix-free operator, against PyLops."""

from functools import partial

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

import lrgreedy
from bench.common import THREADS, interleaved, peak_memory, print_table, seconds

M_ROWS, N, K = 8192, 65_536, 200


def sampled_dct():
    """The operator, its column norms, y with 1% noise, and x."""
    rng = np.random.default_rng(0)
    rows = np.sort(rng.choice(np.arange(1, N), M_ROWS, replace=False))

    def adjoint(vector):
        spectrum = np.zeros(N)
        spectrum[rows] = vector
        return scipy.fft.idct(spectrum, norm="ortho")

    operator = LinearOperator(
        (M_ROWS, N), lambda x: scipy.fft.dct(x, norm="ortho")[rows], adjoint, dtype=float
    )
    # Entry (r, j) squared is (1 + cos(pi r (2 j + 1) / N)) / N, so one FFT sums it over r.
    cosines = np.fft.fft(np.bincount(rows, minlength=2 * N)).real[1::2]
    x = np.zeros(N)
    x[rng.choice(N, K, replace=False)] = rng.standard_normal(K)
    y = operator @ x
    y += 0.01 * np.linalg.norm(y) / np.sqrt(M_ROWS) * rng.standard_normal(M_ROWS)
    return operator, np.sqrt((M_ROWS + cosines) / N), y, x


def ours(operator, norms, y):
    return lrgreedy.iolsr(lrgreedy.Dictionary(operator, norms), y, K, threads=THREADS).x


def main():
    import pylops  # noqa: PLC0415 - kept out of the process whose memory is measured

    operator, norms, y, x = sampled_dct()
    wrapped = pylops.aslinearoperator(operator)
    calls = {"`iolsr`": partial(ours, operator, norms, y)}
    for inner in (40, 5):
        calls[f"PyLops `omp`, niter_inner={inner}"] = lambda inner=inner: (
            pylops.optimization.sparsity.omp(wrapped, y, niter_outer=K, niter_inner=inner, sigma=0)
        )[0]
    time = interleaved(calls, rounds=5)
    rows = [
        [
            name,
            f"{np.linalg.norm(call() - x) / np.linalg.norm(x):.2e}",
            seconds(time[name]),
            f"{time[name] / time['`iolsr`']:.1f}x",
        ]
        for name, call in calls.items()
    ]
    print_table([f"{M_ROWS} x {N}, k = {K}", "relative error", "time", "multiple of ours"], rows)
    _, peak = peak_memory(
        "from bench.peers.operators import *; problem = sampled_dct()", "ours(*problem[:3])"
    )
    print(f"Peak memory of the whole process: {peak:.0f} MB")
