"""Random problems of every shape, against the faster peer, drawn as a map."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import lrgreedy
from bench.cases import LARGE, Case, sweep
from bench.common import print_table, seconds
from bench.peers.calls import calls, race

PICTURE = Path(__file__).parents[2] / "docs/images/sweep.png"


def draw(results: list[tuple[Case, float]]) -> None:
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    axes = figure.subplots()
    kinds = {"one signal": "o", "a batch": "s", "a masked batch": "^"}
    for place, (label, marker) in enumerate(kinds.items()):
        chosen = [(c, ratio) for c, ratio in results if (c.signals > 1) + c.masked == place]
        x, y, colours = zip(*((c.n, c.m, ratio) for c, ratio in chosen), strict=True)
        dots = axes.scatter(x, y, 90, colours, marker=marker, norm=LogNorm(0.5, 16), label=label)
        for *point, ratio in zip(x, y, colours, strict=True):
            axes.annotate(f"{ratio:.1f}", point, (6, 4), textcoords="offset points", fontsize=7)
    axes.set(xscale="log", yscale="log", xlabel="columns of M", ylabel="rows of M")
    axes.set_title(f"The faster peer's time over ours, with {lrgreedy.build_info()['simd']}")
    axes.legend()
    bar = figure.colorbar(dots, ticks=[0.5, 1, 2, 4, 8, 16], format="%g")
    bar.minorticks_off()
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
    drawn = sweep(int(os.environ.get("LRGREEDY_SWEEP_SEED", "0")))
    timed = [(c, *race(*calls(c), budget=3)) for c in drawn]
    timed.sort(key=lambda row: row[3] / row[1])
    ratios = np.array([theirs / own for _, own, _, theirs in timed])
    rows = [
        [
            f"{case}, {case.order} order",
            seconds(own),
            f"{peer}, {seconds(theirs)}",
            f"{theirs / own:.2f}x",
        ]
        for rank, (case, own, peer, theirs) in enumerate(timed)
        if rank < 5 or case in LARGE
    ]
    print_table(["the worst, and two large ones", "ours", "the faster peer", "speed-up"], rows)
    print(
        f"{len(ratios)} problems: median {np.median(ratios):.1f}x, "
        f"{np.sum(ratios < 1.5)} below 1.5x, {np.sum(ratios < 0.9)} below 0.9x"
    )
    draw([(row[0], ratio) for row, ratio in zip(timed, ratios, strict=True)])
