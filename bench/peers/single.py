"""One signal and a dense M, against scikit-learn and SPAMS."""

from functools import partial

import numpy as np
import spams
from sklearn.linear_model import orthogonal_mp

import lrgreedy
from bench.common import THREADS, gaussian_problem, interleaved, peak_memory, print_table, seconds

ROWS = [(2000, 8000, 200, "iolsr", 5), (1000, 4000, 100, "iolsr", 9), (200, 600, 40, "fols", 51)]


def main():
    rows = []
    for m, n, k, method, rounds in ROWS:
        M, y, _ = gaussian_problem(m, n, k)
        fortran, column = np.asfortranarray(M), np.asfortranarray(y[:, None])
        ours = partial(getattr(lrgreedy, method), y=y, k=k, threads=THREADS)
        scratch = fortran.copy(order="F")  # copy_X=False permutes its columns, at no harm to timing
        time = interleaved(
            {
                "C": partial(ours, M),
                "F": partial(ours, fortran),
                "sklearn": partial(orthogonal_mp, scratch, y, n_nonzero_coefs=k, copy_X=False),
                "spams": partial(spams.omp, column, fortran, L=k, eps=0.0, numThreads=THREADS),
            },
            rounds,
        )
        peer = min(time["sklearn"], time["spams"])
        ratios = [f"{peer / time[order]:.1f}x" for order in "CF"]
        rows.append([f"{m} x {n}, k = {k}", f"`{method}`", *map(seconds, time.values()), *ratios])
    header = ["problem", "ours", "C order", "Fortran order", "scikit-learn", "SPAMS"]
    print_table([*header, "speed-up, C", "speed-up, Fortran"], rows)

    for order in "CF":
        before, peak = peak_memory(
            "import lrgreedy, numpy; from bench.common import gaussian_problem\n"
            f"M, y, _ = gaussian_problem(2000, 8000, 200); M = numpy.asarray(M, order='{order}')",
            f"lrgreedy.iolsr(M, y, 200, threads={THREADS})",
        )
        print(f"Extra memory at 2000 x 8000, {order} order: {peak - before:.0f} MB (M is 128 MB)")
