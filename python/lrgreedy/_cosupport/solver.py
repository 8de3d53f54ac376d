"""The public function."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.estimate import Estimate
from .._analysis.model import AnalysisModel
from .._analysis.relaxation.stages import Target
from .._analysis.result import AnalysisResult
from .._analysis.runs import checked_data, checked_size
from .._analysis.setups.setup import without_constant
from .._common import arguments
from .._common.arrays import norm, unit_of, working_dtype
from .._common.deadline import Deadline
from .._common.errors import LimitWarning, ModelWarning, warn
from .._common.types import MatrixLike
from .._common.waiting import reporting
from .problem import CannotMeet, Fit, Problem
from .series.differences import sampled_series


def best_cosupport(
    M: MatrixLike | AnalysisModel | None,
    y: ArrayLike,
    Omega: MatrixLike | None = None,
    k: int | None = None,
    *,
    noise_norm: float | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> AnalysisResult:
    """Search for the x that fits y best, among those with at most k non-zero entries in Omega x.

    The other entries are 0, not merely small, so x has flat or straight pieces. The search is
    deterministic. For steps in a series it ends with dynamic programming; elsewhere it proves
    nothing.

    Parameters
    ----------
    M : array_like, sparse matrix or linear operator of shape (m, n), AnalysisModel, or None
        None is the identity, and y may then be NaN where it is missing.
    y : array_like, shape (m,)
        If M maps an image to one of its size, y may have that shape, and x then has it too.
    Omega : array_like, sparse matrix or linear operator, shape (p, n)
        Such as `FiniteDifference` or the edges of a graph. Left out if `M` is an `AnalysisModel`.
    k : int, optional
        The most rows of Omega x that are not 0. For a series it may be left out, and is then
        chosen by an information criterion, for noise that is independent and of one variance.
    noise_norm : float, optional
        In place of k: free the fewest rows that bring ``|y - M x|`` to at most this.
    effort : float
        Scales the search. At 0 it is a single descent. For the regions of an image it also changes
        what is sought. Below 2, a closer fit that is full of specks gives way to a smoother one.
        From 2 on the closest is kept, and very few measurements get the long search that they need.
    time_limit : float, optional
        Seconds after which the search ends, within about one more. If that is too soon for a first
        answer, x has no pieces, and a warning says so.
    threads : int, optional
        As in `best_subset`, which some of the searches call.
    progress : bool
        Show the count of the steps.

    Returns
    -------
    AnalysisResult
        `support` holds the rows that are not 0, and `misfit` is the root of the rss. There is no
        `history`.

    Warns
    -----
    RuntimeWarning
        If the regions of an image do not come within `noise_norm`. x is then the best fit with few
        regions, and the warning gives its misfit. Also if x fills a gap far outside the data.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> y = [1.1, 0.9, np.nan, 1.0, 4.2, 3.8, 4.0]
    >>> result = lrgreedy.best_cosupport(None, y, lrgreedy.FiniteDifference(7, wrap=False), k=1)
    >>> result.x.round(6), result.support
    (array([1., 1., 1., 1., 4., 4., 4.]), array([3]))
    """
    deadline, bound = Deadline.after(time_limit), arguments.tolerance("noise_norm", noise_norm)
    if k is not None and bound is not None:
        raise ValueError("give k or noise_norm, not both: each decides the other")
    effort, threads = arguments.amount("effort", effort), arguments.thread_count(threads)
    given, signal, shape = checked_data("best_cosupport", M, y, Omega)
    size = checked_size(given.Omega.shape[0], None, k)

    from .routes import best_fit  # noqa: PLC0415 - most programs need none of the searches

    first, second = given.linear()
    y, constant = without_constant(first, second, wide := first.signal(signal))
    unit = unit_of(y)
    y = (y / unit).astype(np.result_type(y, second.dtype))
    precision = float(np.finfo(working_dtype(signal.dtype)).eps)
    rounding = float(precision * norm(wide) / unit)
    target = Target(size, None if bound is None else min(bound / unit, 1e100))
    problem = Problem(first, second, y, min(rounding, 1e100), effort, deadline, threads, target)
    with reporting("best_cosupport", progress):
        try:
            fit, is_cut_short = best_fit(problem)
            if _has_coarse_misses(problem, fit, precision * np.abs(wide).max() / unit):
                fit, is_cut_short = best_fit(problem := replace(problem, rounding=0, best=[fit]))
        except CannotMeet as error:
            raise ValueError(
                f"noise_norm={bound:g} cannot be met: no x has |y - M x| below "
                f"{math.sqrt(error.args[0]) * unit:.3g}"
            ) from None
    deadline.note(fit.rss > problem.negligible and deadline.seconds == 0)
    misfit = math.sqrt(fit.rss) * unit
    reason = "exact" if fit.rss <= problem.negligible else "k" if bound is None else "noise_norm"
    if bound is not None and fit.rss > max(problem.most_rss, 4 * problem.as_good_as_exact):
        reason = "rank"
        cause = "time_limit ended the search at" if is_cut_short else "a few regions reach only"
        warn(
            LimitWarning(f"noise_norm={bound:g} was not reached: {cause} a misfit of {misfit:.3g}")
        )
    elif is_cut_short and not len(fit.freed):
        warn(LimitWarning("time_limit ended the search before it had freed any row"))
    _check_gaps(problem, fit)
    rest = float(norm(np.delete(second.times(fit.x * unit), fit.freed)))
    estimate = Estimate((fit.x * unit + constant)[None], fit.freed, rest * rest, misfit, (), reason)
    result = estimate.result(shape, working_dtype(given.dtype, signal.dtype), second.shape[0])
    return replace(result, n_added=len(fit.freed), timed_out=deadline.timed_out)


def _has_coarse_misses(problem: Problem, fit: Fit, rounding: float) -> bool:
    """Whether a fit passed for exact only since a few large errors hid among many small ones."""
    if fit.rss > problem.negligible or fit.rss <= problem.as_good_as_exact:
        return False
    return bool(np.abs(problem.y - problem.M.times(fit.x)).max() > 4 * rounding)


def _check_gaps(problem: Problem, fit: Fit) -> None:
    m, n = problem.M.shape
    if m >= n > 0 or problem.M.as_sparse() is None or (values := sampled_series(problem)) is None:
        return
    inner = slice(*(np.flatnonzero(is_known := ~np.isnan(values))[[0, -1]]))
    known, x = values[is_known].real, fit.x[inner].real
    misses = np.maximum(x - known.max(), known.min() - x)
    if misses.max(initial=0) > 0.9 * np.ptp(known) + 1e-6:
        warn(
            ModelWarning(
                f"x fills the gap at entry {inner.start + np.argmax(misses)} with a value far "
                "outside the data, since its pieces meet there. Free fewer rows, or use segment "
                "with min_length"
            )
        )
