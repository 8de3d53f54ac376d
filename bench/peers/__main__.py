"""Prints the tables of docs/benchmarks.md: `python -m bench.peers [TABLE ...]`."""

import argparse
import importlib
import time
from importlib import metadata

from threadpoolctl import threadpool_limits

import lrgreedy
from bench.common import THREADS

# In the order of the guides.
TABLES = [
    *("recovery", "single", "batch", "sweep", "cliffs", "operators", "unmixing", "deconvolution"),
    *("off_grid", "recordings", "spectra"),
    *("regression", "prediction", "classes", "subsets", "proofs"),
    *("averaging", "trust"),
    *("equations", "surrogates"),
    "changes",
    *("series", "regions"),
    *("fourier", "scanner"),
    "tables",
    *("limits", "growth"),
]
PEERS = [
    *("abess", "astropy", "fastcan", "fastcpd", "lmfit", "numpy", "okridge", "openturns", "pandas"),
    *("pwlf", "pylops", "pysindy", "ruptures", "scikit-learn", "scipy", "spams-bin", "utide"),
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
tables = parser.parse_args().tables or TABLES
if unknown := set(tables) - set(TABLES):
    parser.error(f"no table named {', '.join(unknown)}")
print(lrgreedy.build_info())
installed = {each.name.lower().replace("_", "-"): each.version for each in metadata.distributions()}
print(", ".join(f"{peer} {installed[peer]}" for peer in PEERS if peer in installed))
for table in tables:
    module = importlib.import_module(f"bench.peers.{table}")
    print(f"\n## {module.__doc__}\n")
    start = time.perf_counter()
    with threadpool_limits(THREADS):
        module.main()
    print(f"`{table}` took {time.perf_counter() - start:.0f} s.", flush=True)
