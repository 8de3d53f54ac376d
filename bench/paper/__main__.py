"""Draws the figures of docs/paper.md, and prints their numbers."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bench.paper.analysis import figure2, figure3, figure4
from bench.paper.plan import Plan
from bench.paper.synthesis import figure1, figure1b

FIGURES = {"1": figure1, "2": figure2, "3": figure3, "4": figure4, "1b": figure1b}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=list("1234"))
    parser.add_argument("--quick", action="store_true", help="tiny problems, to see that it runs")
    parser.add_argument("--draws", type=int, default=200, help="in 1(b) to (d); the paper has 1000")
    parser.add_argument("--output", type=Path, default=Path("build/paper"), help="a folder")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    os.environ["OMP_NUM_THREADS"] = "1"  # in each of the processes
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        plan = Plan(arguments.quick, 3 if arguments.quick else arguments.draws, pool)
        for number in arguments.figures:
            FIGURES[number](plan).savefig(arguments.output / f"figure{number}.png", dpi=80)


if __name__ == "__main__":
    main()
