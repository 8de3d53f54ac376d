"""Many signals, each with a support of its own."""

from __future__ import annotations

import numpy as np

from .._common.monitor import Monitor
from .._common.moves import STOP_REASONS
from .._common.types import Array
from .goal import SynthesisGoal
from .prepare.inputs import Problem
from .result import Result, with_objective

# A batch goes to the core in waves, so that no scratch space grows with the number of signals.
_WAVE_ENTRIES = 2**20
_WAVE_SIGNALS = 12_000
_LEAST_WAVE = 16  # not by the threads: the waves decide how sums are rounded
_FEW_ROWS = 32
REASON_NAMES = np.array(STOP_REASONS)


def solve_batch(problem: Problem, goal: SynthesisGoal, monitor: Monitor) -> Result:
    m, n = problem.shape
    count = problem.signals.shape[1]
    capacity = min(goal.most_atoms((m, n)), n if goal.k is None else max(goal.k, 1))
    wave = min(count, _WAVE_SIGNALS, max(_LEAST_WAVE, _WAVE_ENTRIES // max(m, capacity)))
    core, options = problem.core(), goal.options()

    # Codes of a known small size are written in place. Others go by way of room for one wave.
    in_place = wave == count or (goal.k is not None and capacity <= _FEW_ROWS)
    as_given = problem.weights is None and problem.signals.dtype == problem.dtype
    if in_place and as_given and not monitor.progress:
        wave = count
    kinds = np.int64, problem.dtype
    codes = [np.empty((capacity if in_place else 0, count), kind) for kind in kinds]
    room = [] if in_place else [np.empty((capacity, wave), kind) for kind in kinds]
    per_signal = [
        np.empty((1, count), kind) for kind in (float, np.int64, np.int64, np.uint8, float)
    ]
    largest = 0
    with monitor.counting(count, "signal") as move_to:
        for first in range(0, count, wave):
            columns = slice(first, min(first + wave, count))
            parts = [array[:, : columns.stop - first] for array in room]
            out = parts + [array[:, columns] for array in (codes if in_place else []) + per_signal]
            errors = problem.errors and problem.errors.of_signals(columns)
            masks = (
                mask if mask is None else mask[:, columns]
                for mask in (goal.own_include, goal.own_exclude)
            )
            size, passed_over = core.solve_each(
                *problem.block(columns),
                options,
                problem.threads,
                problem.first + first,
                count - first,
                out,
                errors,
                *masks,
            )
            problem.passed_over.add(passed_over)
            largest = max(largest, size)
            for part, whole, padding in zip(parts, codes, (-1, 0), strict=False):
                _move_wave(part[:largest], whole, columns, padding)
            move_to(columns.stop)
    support, coef = (array if len(array) == largest else array[:largest].copy() for array in codes)
    rss, added, removed, reasons, objective = (array[0] for array in per_signal)
    result = Result(
        support, problem.narrowed(coef), rss, added, removed, None, REASON_NAMES.take(reasons), n
    )
    return with_objective(result, objective)


def _move_wave(wave: Array, whole: Array, columns: slice, padding: int) -> None:
    """Moves a wave's codes into the result, which gains rows in place if it has too few."""
    rows = len(whole)
    if len(wave) > rows:
        whole.resize((len(wave), whole.shape[1]), refcheck=False)
        whole[rows:, : columns.start] = padding
    whole[:, columns] = wave
