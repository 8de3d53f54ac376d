"""Columns that share a large part, under a `total`.

If x sums to s, then (M - v 1') x - (y - s v) = M x - y for any vector v. Taking out the part v
that the columns share therefore changes no residual, and leaves the digits for their differences.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._common import plan
from ..._common.arrays import norm
from ..._operators.stored import Dense
from ..goal import SynthesisGoal
from ..options import DataErrors
from .inputs import Problem


def without_common_part(problem: Problem, goal: SynthesisGoal) -> Problem:
    """The problem itself if that part is small, or if a ridge goes by the norms that M had."""
    assert goal.total is not None
    usable = np.delete(np.arange(problem.shape[1]), goal.excluded_columns())
    if goal.ridge or not isinstance(problem.M, Dense) or len(usable) < 2:
        return problem
    matrix = problem.M.as_dense().astype(problem.dtype, copy=False)
    signals = problem.signals.astype(problem.dtype).reshape(len(matrix), -1)
    rows = np.arange(len(matrix))
    if problem.weights is not None:
        rows = rows[problem.weights.reshape(len(matrix), -1).any(axis=1)]
    with np.errstate(all="ignore"):  # the solve names any entry that is not finite
        # The median is not led astray by a column of zeros, such as the shade in unmixing.
        sample = matrix[:, usable[:: len(usable) // plan.COMMON_PART_COLUMNS + 1]]
        common = np.median(sample.real, axis=1)[:, None]
        if matrix.dtype.kind == "c":
            common = common + 1j * np.median(sample.imag, axis=1)[:, None]
        differences = np.median(norm((sample - common)[rows], axis=0))
        if not norm(common[rows, 0]) > plan.LARGE_OFFSET[64] * differences > 0:
            return problem
        rests = matrix - common, signals - goal.total * common
        # A difference keeps the absolute errors of the numbers that it came from.
        growths = [
            np.nan_to_num(norm(before[rows], axis=0) / norm(rest[rows], axis=0), nan=1, posinf=1)
            for before, rest in zip((matrix, signals), rests, strict=True)
        ]
    rounding = np.array(np.finfo(float).eps)
    given = problem.errors or DataErrors(rounding, rounding)
    errors = DataErrors(given.atoms * growths[0], given.signals * growths[1], given.single)
    rest = rests[1].reshape(problem.signals.shape)
    return replace(problem, M=Dense(rests[0]), signals=rest, errors=errors)
