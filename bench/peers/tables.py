"""`lrgreedy fit -k 2` on a CSV file, against a script with pandas and scikit-learn."""

import statistics
import subprocess
import sys
import tempfile

import numpy as np

from bench.common import print_table, seconds

PEER = """
import sys, pandas
from sklearn.linear_model import OrthogonalMatchingPursuit
table = pandas.read_csv(sys.argv[1])
model = OrthogonalMatchingPursuit(n_nonzero_coefs=2).fit(table.drop(columns="y"), table.y)
print(*table.columns[model.coef_.nonzero()[0]])
"""
# A child's peak counts from its parent's, so the parent is a small process of its own.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True, check=True)
assert "x3" in done.stdout and "x7" in done.stdout
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024e-6)
"""


def measured(arguments):
    command = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    return [float(word) for word in subprocess.check_output(command).split()]


def main():
    rng, rows = np.random.default_rng(0), []
    for m, n in (500_000, 30), (60, 20_000):
        X = rng.standard_normal((m, n))
        y, names = X[:, 3] - X[:, 7] + 0.1 * rng.standard_normal(m), [f"x{i}" for i in range(n)]
        with tempfile.TemporaryDirectory() as folder:
            file = f"{folder}/table.csv"
            np.savetxt(file, np.c_[X, y], "%.5f", ",", header=",".join([*names, "y"]), comments="")
            calls = ["-m", "lrgreedy", "fit", file, "--target", "y", "-k", "2"], ["-c", PEER, file]
            turns = [[measured(call) for call in calls] for _ in range(3)]
        times, peaks = (
            [statistics.median(turn[side][part] for turn in turns) for side in (0, 1)]
            for part in (0, 1)
        )
        rows.append([f"{m:,} x {n:,}", *map(seconds, times), *(f"{peak:.0f} MB" for peak in peaks)])
    print_table(["table", "our time", "the script's", "our memory", "the script's"], rows)
