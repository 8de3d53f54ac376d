"""One signal and a dense M, against the faster of scikit-learn and SPAMS."""

from __future__ import annotations

from dataclasses import replace

from bench.cases import Case
from bench.common import THREADS, peak_memory, print_table, seconds
from bench.peers.calls import calls, race

ONE = [
    Case("iolsr", 32, 64, 4),
    Case("iolsr", 64, 256, 10),
    Case("iolsr", 200, 600, 40),
    Case("iolsr", 200, 600, 40, dtype="float32"),
    Case("iolsr", 100_000, 100, 10),
    Case("iolsr", 100, 100_000, 10),
    Case("iolsr", 1000, 4000, 100),
    Case("iolsr", 2000, 8000, 200),
]


def compare(cases: list[Case], orders: bool) -> None:
    """Each case as it is, and with both sides a tenth shorter and a tenth longer, and odd."""
    rows = []
    for case in cases:
        own, peer, theirs = race(*calls(case))
        near = [replace(case, m=int(case.m * f) | 1, n=int(case.n * f) | 1) for f in (0.9, 1.1)]
        others = [
            race(*calls(each), budget=2) for each in [replace(case, order="F")] * orders + near
        ]
        ratios = [f"{t / o:.1f}x" for o, _, t in [(own, peer, theirs), *others]]
        rows.append([case, seconds(own), f"{peer}, {seconds(theirs)}", *ratios])
    header = ["problem", "ours", "the faster peer", "speed-up", *["in Fortran order"] * orders]
    print_table([*header, "10% smaller", "10% larger"], rows)


def main() -> None:
    compare(ONE, orders=True)
    before, peak = peak_memory(
        "import lrgreedy; from bench.common import gaussian_problem\n"
        "M, y, _ = gaussian_problem(2000, 8000, 200)",
        f"lrgreedy.iolsr(M, y, 200, threads={THREADS})",
    )
    print(f"Extra memory at 2000 x 8000: {peak - before:.0f} MB (M is 128 MB)")
