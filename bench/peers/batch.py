"""Many signals, against SPAMS and scikit-learn."""

import warnings
from functools import partial

import numpy as np
import spams
from sklearn.decomposition import sparse_encode

import lrgreedy
from bench.cases import Case
from bench.common import THREADS, gaussian_problem, interleaved, peak_memory, print_table, seconds
from bench.peers.single import compare
from lrgreedy._cli.demo import cosine_dictionary, photograph_patches

CASES = [
    Case("fols", 64, 256, 10, 100_000),
    Case("iolsr", 64, 256, 10, 100_000),
    Case("iolsr", 64, 256, 10, 100_000, "float32"),
    Case("fols", 64, 256, 3, 100_000, "float32"),
    Case("fols", 256, 1024, 32, 5_000),
    Case("fols", 64, 256, 10, 10_000, masked=True),
]
SKLEARN_SHARE = 20  # it is timed on a twentieth of the signals, and its time scaled up


def calls(M, Y, k):
    ours = np.ascontiguousarray(M)
    M, Y = np.asfortranarray(M), np.asfortranarray(Y)
    few = Y[:, : Y.shape[1] // SKLEARN_SHARE]
    return {
        "fols": partial(lrgreedy.fols, ours, Y, k, threads=THREADS),
        "iolsr": partial(lrgreedy.iolsr, ours, Y, k, threads=THREADS),
        # Without an explicit eps, SPAMS may return no atoms at all in float32.
        "spams": partial(spams.omp, Y, M, L=k, eps=0.0, numThreads=THREADS),
        "sklearn": partial(sparse_encode, few.T, M.T, algorithm="omp", n_nonzero_coefs=k),
    }


def patches():
    M, Y = cosine_dictionary(), photograph_patches(20_000)
    solvers = calls(M, Y, 10)
    time = interleaved(solvers, rounds=3)
    time["sklearn"] *= SKLEARN_SHARE
    codes = {name: solvers[name]().x for name in ("fols", "iolsr")}
    codes["spams"] = solvers["spams"]().toarray()
    codes["sklearn"] = sparse_encode(Y.T, M.T, algorithm="omp", n_nonzero_coefs=10).T
    rows = [
        [name, f"{np.sqrt(np.mean((Y - M @ x) ** 2)):.3f}", seconds(time[name])]
        for name, x in codes.items()
    ]
    print_table(["20,000 patches, k = 10", "RMS residual, grey levels", "time"], rows)


def omp_by_blas(atoms, signals, k):
    """Gram-Schmidt for all signals at once. Both arrays have a vector in each row."""
    residuals, directions = signals.copy(), np.empty((len(signals), k, signals.shape[1]), "f4")
    for size in range(k):
        new, old = atoms[np.argmax(np.abs(residuals @ atoms.T), axis=1)], directions[:, :size]
        new -= (new[:, None] @ old.transpose(0, 2, 1) @ old)[:, 0]
        directions[:, size] = new = new / np.linalg.norm(new, axis=1)[:, None]
        residuals -= np.einsum("sm,sm->s", new, residuals)[:, None] * new
    return np.sum(residuals**2)


def wide():
    """The Gram matrix would not fit, as for a dictionary of embeddings."""
    rows = []
    for m, n, k, count in [(768, 30_000, 64, 256), (256, 24_000, 24, 64)]:
        setup = (
            "import lrgreedy, numpy as np; rng = np.random.default_rng(0)\n"
            f"D, Y = (rng.standard_normal((rows, {m}), 'f') for rows in ({n}, {count}))\n"
            "D /= np.sqrt(np.einsum('ij,ij->i', D, D))[:, None]"
        )
        before, peak = peak_memory(setup, f"lrgreedy.fols(D.T, Y.T, {k}, threads={THREADS})")
        M, Y, _ = gaussian_problem(m, n, 2 * k, signals=count)
        D, Y = (np.ascontiguousarray(each.T, "f4") for each in (M, Y))
        ours = partial(lrgreedy.fols, D.T, Y.T, k, threads=THREADS)
        peer = partial(omp_by_blas, D, Y, k)
        assert ours().rss.sum() <= 1.001 * peer()
        time = interleaved({"ours": ours, "peer": peer}, rounds=3)
        speed_up, memory = time["peer"] / time["ours"], (peak - before) / (D.nbytes / 1e6)
        case = Case("fols", m, n, k, count, "float32")
        rows.append([case, *map(seconds, time.values()), f"{speed_up:.1f}x", f"{memory:.2f}"])
    print_table(["problem", "ours", "OMP in NumPy", "speed-up", "extra memory over M's"], rows)


def growth():
    rows = []
    M, Y, _ = gaussian_problem(64, 256, 10, signals=1000)
    for count in (100_000, 1_000_000):
        solve = partial(lrgreedy.fols, M, np.tile(Y, count // 1000), 10, threads=THREADS)
        result = sum(v.nbytes for v in vars(solve()).values() if isinstance(v, np.ndarray)) / 1e6
        before, peak = peak_memory(
            "import lrgreedy, numpy; from bench.common import gaussian_problem\n"
            f"M, Y, _ = gaussian_problem(64, 256, 10, signals=1000)\n"
            f"Y = numpy.tile(Y, {count // 1000})",
            f"lrgreedy.fols(M, Y, 10, threads={THREADS})",
        )
        time = interleaved({"fols": solve}, rounds=5)["fols"]
        rows.append([f"{count:,}", seconds(time), f"{max(peak - before - result, 0):.0f} MB"])
    print_table(["signals", "`fols`", "memory beyond input and result"], rows)


def main():
    warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
    compare(CASES, orders=False)
    patches()
    wide()
    growth()
