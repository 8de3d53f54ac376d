"""Time and memory at ten times the size."""

from bench.common import THREADS, interleaved, peak_memory, print_table, seconds

SETUP = "import lrgreedy; from bench.common import gaussian_problem; from bench.images import *\n"


def synthesis(m, n, k):
    setup = f"M, y, _ = gaussian_problem({m}, {n}, {k})"
    return f"`iolsr`, {m} x {n}, k = {k}", setup, f"lrgreedy.iolsr(M, y, {k}, threads={THREADS})"


def analysis(side, k):
    setup = f"problem = radial_problem(lrgreedy.datasets.shepp_logan({side}), 22)"
    return (
        f"`gals`, {side} x {side}, k = {k}",
        setup,
        f"lrgreedy.gals(*problem, k={k}, threads={THREADS})",
    )


def main():
    sizes = [(1000, 4000, 30), (10_000, 4000, 30), (1000, 40_000, 30), (1000, 4000, 300)]
    rows = []
    for name, setup, call in [
        *(synthesis(*s) for s in sizes),
        analysis(256, 300),
        analysis(810, 300),
        analysis(256, 3000),
    ]:
        scope = {}
        exec(SETUP + setup, scope)
        time = interleaved({name: lambda call=call, scope=scope: eval(call, scope)}, rounds=3)[name]
        before, peak = peak_memory(SETUP + setup, call)
        rows.append([name, seconds(time), f"{peak - before:.0f} MB"])
    print_table(["problem", "time", "extra memory"], rows)
