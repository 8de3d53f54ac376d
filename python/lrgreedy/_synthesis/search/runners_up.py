"""The next best supports of one size, by Lawler's division of the others into parts."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..options import Options
from ..result import Result


def runners_up(
    solve: Callable[[Options], Result], options: Options, best: Result, count: int
) -> list[Result]:
    """Each is `certified` if its rank is proved. Only supports as large as the best one count.

    Any other support lacks a first atom of the best, and holds those before it. So one solve for
    each such atom finds the second best, whose own part is then divided in the same way.
    """
    labels = np.arange(best.n_atoms) if options.groups is None else np.asarray(options.groups)
    size = len(set(labels[best.support]))
    waiting: list[tuple[float, int, Result, Options]] = []
    found, numbers, proved = list[Result](), itertools.count(), bool(best.certified)
    result, part = best, options._replace(k=size)
    while len(found) < count:
        held = list(np.asarray(part.include, int))
        for atom in result.support.tolist():
            if labels[atom] in labels[held]:
                continue
            other = part._replace(
                include=list(held), exclude=[*np.asarray(part.exclude, int), atom]
            )
            candidate = solve(other)
            proved &= bool(candidate.certified)
            if len(set(labels[candidate.support])) == size:
                heapq.heappush(
                    waiting, (float(candidate.objective), next(numbers), candidate, other)
                )
            held.append(atom)
        if not waiting:
            break
        *_, result, part = heapq.heappop(waiting)
        found.append(replace(result, certified=proved))
    return found
