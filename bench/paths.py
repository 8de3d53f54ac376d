"""The price of each fast path: `python -m bench.paths [PATH ...]`.

It is the time of a call with the path forced off, over its time as planned. A path that gains less
than about 15% on every family of problems does not pay for its lines.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import lrgreedy
from bench.cases import Case
from bench.common import THREADS, interleaved, print_table, seconds
from bench.dictionaries import spectra
from lrgreedy import _core


class Grouped(Case):
    def ours(self) -> partial:
        return partial(super().ours(), groups=np.arange(self.n) // 3)


class Spectra(Case):
    def ours(self) -> partial:
        M, Y = (part.astype(self.dtype) for part in spectra(self.m, self.n, self.signals))
        return partial(lrgreedy.fols, M, Y, self.k, threads=THREADS)


class Banded(Case):
    def ours(self) -> partial:
        M = lrgreedy.FilterBank(self.n, [np.hanning(27)])
        y = np.random.default_rng(0).standard_normal(self.n)
        return partial(lrgreedy.iolsr, M, y, self.k, threads=THREADS)


class Searched(Case):
    def ours(self) -> partial:
        M, Y = spectra(self.m, self.n, self.signals)
        return partial(lrgreedy.best_subset, M, Y, self.k, threads=THREADS)


C = partial(Case, "iolsr", order="C")
SERVED = {
    "gram_groups": [Grouped("iolsr", 200, 600, 10), Grouped("iolsr", 1000, 2000, 30)],
    "widen": [Spectra("fols", 224, 500, 8, signals, "float32") for signals in (1, 200)],
    "compact_fit": [C(64, 256, 10), C(64, 256, 10, 5000), C(284, 186, 91, 175)],
    "skip_refinement": [C(19_824, 54, 18, 73), C(3000, 30, 5, 500)],
    "whole_gram": [C(64, 256, 10, 2000)],
    "gram_by_slabs": [C(100_000, 20, 10), C(50_000, 100, 50)],
    "narrow_gram": [C(100_000, 20, 10), C(50_000, 100, 50, order="F")],
    "panels": [C(64, 256, 3, 20_000, "float32"), C(256, 1024, 8, 2000)],
    "screening": [C(1000, 4000, 100), C(400, 3000, 60)],
    "rough_fit": [C(200, 600, 40), C(100, 300, 20, order="F"), C(300, 900, 60)],
    "in_step": [C(256, 24_000, 24, 64, "float32"), C(128, 6000, 16, 100), C(512, 4096, 16, 100)],
    "look_ahead": [C(200, 600, 15), C(1000, 4000, 12)],
    "direct_products": [C(200, 600, 15), C(100_000, 100, 10)],
    "slabs": [C(100_000, 100, 10), C(1000, 2000, 10)],
    "transpose": [C(5000, 300, 10, 300, "float32"), C(1500, 200, 10, 60, masked=True)],
    "masked_rows": [C(64, 256, 10, 2000, masked=True)],
    "threads": [C(1000, 4000, 100), C(64, 256, 10, 5000)],
    "spread_runs": [C(64, 256, 10, 5000)],
    "fetch_together": [C(20_000, 200, 3, 4), C(8000, 1000, 5, 8, order="F")],
    "local_fit": [Banded("iolsr", 2000, 2000, 30), Banded("iolsr", 20_000, 20_000, 300)],
    "beam": [Searched("best_subset", 224, 500, 5, 8)],
}


@contextlib.contextmanager
def forced(**paths: bool) -> Iterator[None]:
    """The core takes each of these paths wherever it can, or never."""
    try:
        for name, taken in paths.items():
            _core.force_path(name, taken)
        yield
    finally:
        for name in paths:
            _core.force_path(name, None)


def main(names: list[str]) -> None:
    rows = []
    for name in names or SERVED:
        for case in SERVED[name]:
            call = case.ours()

            def without(name: str = name, call: partial = call) -> None:
                with forced(**{name: False}):
                    call()

            time = interleaved({"with": call, "without": without}, rounds=21)
            price = f"{time['without'] / time['with']:.2f}"
            rows.append([f"`{name}`", f"{case}, {case.order}", seconds(time["with"]), price])
    print_table(["path", "problem", "time", "without it"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
