"""Prints the tables of docs/benchmarks.md: `python -m bench.peers [TABLE ...]`."""

import argparse
import importlib

from threadpoolctl import threadpool_limits

import lrgreedy
from bench.common import THREADS

TABLES = [
    "single",
    "batch",
    "sweep",
    "regression",
    "prediction",
    "classes",
    "equations",
    "surrogates",
    "averaging",
    "trust",
    "cliffs",
    "operators",
    "recovery",
    "subsets",
    "unmixing",
    "deconvolution",
    "proofs",
    "off_grid",
    "recordings",
    "spectra",
    "fourier",
    "series",
    "changes",
    "regions",
    "scanner",
    "tables",
    "limits",
    "growth",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
tables = parser.parse_args().tables or TABLES
if unknown := set(tables) - set(TABLES):
    parser.error(f"no table named {', '.join(unknown)}")
print(lrgreedy.build_info())
for table in tables:
    module = importlib.import_module(f"bench.peers.{table}")
    print(f"\n## {module.__doc__}\n")
    with threadpool_limits(THREADS):
        module.main()
