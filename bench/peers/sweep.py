"""Random problems of every shape, against the faster peer, drawn as a map."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import lrgreedy
from bench.common import print_table, seconds
from bench.peers.calls import Case, race

DRAWS = 64
LARGE = [Case("iolsr", 2000, 4000, 1000), Case("fols", 768, 8192, 32, 1000)]
PICTURE = Path(__file__).parents[2] / "docs/images/sweep.png"


def cases(seed: int) -> Iterator[Case]:
    """Sizes are uniform in their logarithm. A case too large for a quick peer is drawn again."""
    rng = np.random.default_rng(seed)

    def size(least: float, most: float) -> int:
        return round(math.exp(rng.uniform(math.log(least), math.log(most))))

    while True:
        m, n = size(16, 30_000), size(16, 30_000)
        k = size(2, min(m // 3, n // 2, 300))
        signals = 1 if rng.random() < 0.45 else size(2, 20_000)
        masked = signals > 1 and rng.random() < 0.3
        method, dtype, order = (
            str(rng.choice(among))
            for among in (["fols", "iolsr"], ["float64", "float32"], ["C", "F"])
        )
        work = m * n * signals * (k if masked else 1) + n * k * k * signals
        if (
            m * n <= 1e7
            and work <= 4e9
            and (signals == 1 or n <= 5000)
            and max(m, n) * signals <= 2e7
        ):
            yield Case(method, m, n, k, signals, dtype, order, masked)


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
    drawn = cases(int(os.environ.get("LRGREEDY_SWEEP_SEED", "0")))
    timed = [(c, *race(*c.calls(), budget=3)) for c in [next(drawn) for _ in range(DRAWS)] + LARGE]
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
