"""`posterior`: the average over supports."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._common import arguments, plan
from ..._common.arrays import is_dask, real_dtype
from ..._common.errors import LimitWarning, warn
from ..._common.immutable import Immutable
from ..._common.types import Array, Indices, MatrixLike
from ..._operators.stored import Stored
from ..goal import SynthesisGoal, checked_goal
from ..gram import is_from_gram
from ..options import Options
from ..prepare.chunks import with_known_shape
from ..prepare.inputs import Problem, checked_problem
from . import sets
from .dominant import beside_dominant_effects
from .prior import Prior
from .sampling import Sampler

_LARGEST_ERROR = 1.5  # about the largest error of a probability, over the largest standard error
_DISAGREEMENT = 0.15  # the error from which a warning is given; one stuck chain makes 0.19
_DRAWS, _ALL_DRAWS = 512, 2**15  # the least of one signal, and of many together
_PERCENT = 100


class SamplingWarning(LimitWarning):
    """The chains disagree."""


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Immutable):
    """What `posterior` finds. With N signals, each attribute gains a last axis of that length.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The mean of the coefficients. Hardly any is exactly 0.
    std : ndarray, shape (n,)
        Their standard deviations, which allow for the doubt about the support.
    probability : ndarray, shape (n,)
        That each column is in the support.
    support : ndarray
        The columns with a probability above a half, ascending. With N signals, padded with -1.
    noise_std : float
        As it was given, or else the root of the mean of its square.
    error : float
        About the largest error that sampling leaves in any `probability`.
    timed_out : bool
        Whether `time_limit` ended the sampling, for any signal.
    """

    x: Array
    std: Array
    probability: Array
    support: Array
    noise_std: float | Array
    error: float | Array
    _draws: tuple[sets.Draws, ...] | None = None  # these have an entry for each signal
    _alike: tuple[list[Array], ...] = ()
    timed_out: bool = False

    def interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """`low` and `high`, shaped like `x`, of equal-tailed intervals with this chance.

        They allow for the doubt about the support, so an end may be exactly 0. They come from 512
        to 1,024 draws, or for many signals from as few as 128.
        """
        level = sets.checked_level(level)
        ends = np.stack([sets.interval(each, len(self.x), level) for each in self._kept()], -1)
        low, high = ends.astype(self.x.dtype).reshape(2, *self.x.shape)
        return low, high

    def credible_sets(self, level: float = 0.95) -> list[Array] | list[list[Array]]:
        """Small, disjoint arrays of columns, each of which holds a true one with this chance.

        A sure column is a set of one. The columns of a larger set correlate by at least a half
        with its likeliest. With N signals there is a list for each.
        """
        level, chances = sets.checked_level(level), self.probability.reshape(len(self.x), -1).T
        signals = zip(self._kept(), chances, self._alike, strict=True)
        found = [sets.credible_sets(*each, level) for each in signals]
        return found if self.x.ndim == 2 else found[0]

    def _kept(self) -> tuple[sets.Draws, ...]:
        if self._draws is None:
            raise ValueError("this result was stored without draws: call posterior again")
        return self._draws

    def __repr__(self) -> str:
        if self.x.ndim == 2:
            return f"Posterior({self.x.shape[1]} signals, {len(self.x)} atoms)"
        return (
            f"Posterior({len(self.support)} of {len(self.x)} atoms above a half, "
            f"noise_std={self.noise_std:.3g}, error={self.error:.1g})"
        )


def posterior(
    M: MatrixLike,
    y: ArrayLike,
    *,
    ridge: float | None = None,
    share: float | ArrayLike | None = None,
    noise_std: float | None = None,
    effort: float = 1,
    seed: int = 0,
    include: Indices = (),
    exclude: Indices = (),
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Posterior:
    """Average x over all supports, each weighted by how well it explains a noisy y.

    The noise is Gaussian with deviation s. Each column is in the support with the chance `share`,
    and its coefficient is then Gaussian with variance ``s^2 / (ridge |M[:, j]|^2)``. Whichever of
    `ridge`, `share` and `noise_std` is None is inferred. If the ridge is, a column may have one of
    its own, so that a strong effect does not drown the modest ones. With a given ridge, up to 15
    free columns or groups are enumerated, and `error` is 0.

    Parameters
    ----------
    M, y : as in `iolsr`
        Each column of y gets an average of its own. There is no intercept. An operator is made
        dense. The work is done in double precision.
    ridge : float, optional
        From 1e-12. The smaller it is, the larger the coefficients are expected to be.
    share : float or array_like, optional
        Above 0, and at most 1. An array has one for each column, or for each group in the order of
        the sorted labels, and there 0 excludes.
    noise_std : float, optional
        s. For complex data, the root of the mean of ``|noise|^2``.
    effort : float
        Scales the number of supports sampled. Four times as much halves the `error`.
    seed : int
        The same seed gives the same answer, on any number of threads.
    include, exclude : as in `iolsr`
        Columns with a probability of 1, and of 0. A column of zeros has 0 too.
    weights : array_like of shape (m,) or (m, N), optional
        The noise of row i has the variance ``s^2 / weights[i]``. A row of weight 0 is ignored.
    groups : array_like of shape (n,), optional
        A label for each column. A group is in the support whole, with the chance `share`.
    time_limit : float, optional
        Seconds after which the sampling ends.
    threads, progress : as in `iolsr`

    Warns
    -----
    RuntimeWarning
        If the chains disagree so much that `error` is above 0.15.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> rng = np.random.default_rng(0)
    >>> M = rng.standard_normal((50, 200))
    >>> found = lrgreedy.posterior(M, 2 * M[:, 7] - M[:, 30] + 0.5 * rng.standard_normal(50))
    >>> found.support, found.x[found.support].round()
    (array([ 7, 30]), array([ 2., -1.]))
    """
    options = Options.among(locals(), method="posterior", ridge=0.0)
    return average(M, y, options, Prior.checked(ridge, share, noise_std))


def average(
    M: MatrixLike,
    y: ArrayLike,
    options: Options,
    prior: Prior,
    freedom: float | None = None,
) -> Posterior:
    """`freedom` replaces the count of rows."""
    if prior.noise_std is None and is_from_gram(M):
        raise ValueError("an M from from_gram has lost the number of rows, so give noise_std")
    M = with_known_shape(M) if is_dask(M) else M
    monitor = options._replace(method="posterior").monitor()
    options = options._replace(method="best_subset", k=arguments.NO_LIMIT)  # for the checks
    problem = checked_problem(M, y, options)
    (m, n), count = problem.shape, problem.count
    goal = checked_goal(options, n, count)
    seed = arguments.count("seed", options.seed)
    rows = (
        np.ones(np.shape(M)[0] if is_dask(M) else m) if options.weights is None else options.weights
    )
    used = np.broadcast_to(np.count_nonzero(np.asarray(rows), axis=0), count)
    problem, found = _in_double_precision(problem, goal), []
    draws = min(max(_ALL_DRAWS // max(count, 1), _DRAWS // 4), _DRAWS)
    with monitor.counting(_PERCENT * count, "step") as move_to:
        for column, single in enumerate(_signals(problem, goal)):

            def report(share: float, done: int = column) -> None:
                move_to(int(_PERCENT * (done + min(share, 1))))

            sampler = Sampler(
                prior, seed, float(used[column] if freedom is None else freedom), draws
            )
            own = goal.of_signal(column).one_of(count - column)
            found.append(
                beside_dominant_effects(sampler, single, own, report if options.progress else None)
            )
            report(1)
    result = replace(_gathered(problem, found), timed_out=goal.deadline.timed_out)
    _warn_of_disagreement(result, goal)
    return result


def _in_double_precision(problem: Problem, goal: SynthesisGoal) -> Problem:
    stays = problem.M.has_cheap_columns and math.prod(problem.shape) > plan.STORED_ENTRIES
    if not (stays or isinstance(problem.M, Stored)):
        problem = problem.densified("posterior")
    return problem.reduced_if_tall(goal).widened()


def _signals(problem: Problem, goal: SynthesisGoal) -> Iterator[Problem]:
    """Each with its weights in its matrix, and nothing in the entries that are to be ignored."""

    def readable(weighted: Problem) -> Problem:
        weighted = weighted.with_shared_weights_in_matrix()
        try:
            weighted.core().norms(weighted.threads)
        except _core.BadColumn:
            if (cleared := weighted.cleared(goal)) is None:
                raise
            return cleared
        return weighted

    if not problem.is_batch:
        yield readable(problem)
        return
    shared = problem if problem.has_own_weights else readable(problem)
    for column in range(problem.signals.shape[1]):
        single = shared.column(column)
        yield readable(single) if problem.has_own_weights else single


def _gathered(problem: Problem, found: list[dict[str, Any]]) -> Posterior:
    n, count = problem.shape[1], len(found)
    x, std, probability = (
        np.reshape([each[name] for each in found], (count, n)).T
        for name in ("x", "std", "probability")
    )
    if not (np.isfinite(x).all() and np.isfinite(std).all()):
        raise ValueError("a coefficient overflows the dtype; scale M up or y down")
    x = problem.narrowed(x.astype(complex) if problem.dtype.kind == "c" else x.real.copy())
    likely = probability > 0.5
    support = np.full((likely.sum(axis=0).max(initial=0), count), -1)
    for column, chosen in enumerate(map(np.flatnonzero, likely.T)):
        support[: len(chosen), column] = chosen
    noise = np.array([each["noise_std"] for each in found])
    error = _LARGEST_ERROR * np.array([each["error"] for each in found])
    arrays = x, problem.narrowed(std).astype(real_dtype(x.dtype)), probability, support
    draws = tuple(
        (values if x.dtype.kind == "c" else values.real.copy(), columns.astype(np.int32), starts)
        for values, columns, starts in (each["draws"] for each in found)
    )
    alike = tuple(each["alike"] for each in found)
    if problem.is_batch:
        return Posterior(*arrays, noise, error, draws, alike)
    x, std, probability, support = (array[:, 0] for array in arrays)
    return Posterior(x, std, probability, support, float(noise[0]), float(error[0]), draws, alike)


def _warn_of_disagreement(result: Posterior, goal: SynthesisGoal) -> None:
    if (error := np.max(result.error, initial=0)) > _DISAGREEMENT:
        limit = " and time_limit" if result.timed_out else ""
        cause = f"the chains disagree, so a probability may be off by {error:.2f}"
        warn(SamplingWarning(f"{cause}; raise effort{limit}"))
