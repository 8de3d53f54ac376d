"""method="auto": a proved best subset where that is cheap, and otherwise as much search as is.

The choice goes by the size of the problem, and a proof stops at a count of its work. So the answer
does not depend on the clock.
"""

from __future__ import annotations

import math

import numpy as np

from ..._common import plan
from ..options import METHODS, Options

WITH_AUTO = ("auto", *METHODS)


def resolved(options: Options, shape: tuple[int, int], runs: int = 1) -> Options:
    """With a solver's name in place of "auto", for each of so many runs up to the size k."""
    if options.method != "auto":
        return options
    (m, n), share = shape, plan.AUTO_WORK / runs
    if options.k is None:
        return options._replace(method="iolsr")
    size = options.k
    if options.groups is not None:
        size = math.ceil(size * n / len(np.unique(options.groups)))
    size = min(size, n if options.ridge else min(m, n))
    exchanges = plan.AUTO_CALL_WORK + n * size * (m / 4 + 10 * size)
    if exchanges > share and not options.certify:
        return options._replace(method="iolsr", time_limit=None)
    # Each random start costs about as much as those first exchanges, and a detour several times.
    effort = min(share / plan.AUTO_EFFORT_WORK, 1) if runs == 1 and 20 * exchanges <= share else 0
    search = options._replace(method="best_subset", effort=effort)
    if options.certify or options.nonneg or options.groups is not None or options.costs:
        return search
    return search._replace(certify=True, proof_work=share)
