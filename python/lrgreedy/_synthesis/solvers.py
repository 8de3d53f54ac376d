"""The solvers for a sparse x with y = M x."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._common.monitor import Callback
from .._common.types import Indices, MatrixLike
from .options import Options
from .result import Result
from .runs import run


def iolsr(
    M: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    eps: float | None = None,
    rtol: float | None = None,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | Literal["relaxed"] | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find a sparse x with y close to M x, by iterative least squares with replacement.

    Each step adds the column that lowers the residual most, then removes the least useful column
    if that is another one. Of the greedy rules this one recovers the most; start with it.

    Parameters
    ----------
    M : array_like, sparse matrix, linear operator or Dictionary, shape (m, n)
        The atoms, in columns of any scale. There is no intercept.
    y : array_like, shape (m,) or (m, N)
        One signal, or one in each column.
    k : int, optional
        The most atoms to use.
    eps : float, optional
        Stop when ``|y - M x|^2 <= eps``. Note the square.
    rtol : float, optional
        Stop when ``|y - M x| <= rtol |y|``. Give at least one of `k`, `eps`, `rtol` and
        `penalty`; the first one met ends the run.
    penalty : float or array_like of shape (n,), optional
        The price of an atom, in the units of the rss. An atom stays only if it lowers the objective
        by more, so each signal gets its own size. For noise of deviation s, try ``2 s^2 log(n)``.
        An array has a price for each column. A group then costs the sum of its columns, unless
        the array is shorter and has an entry for each group, in the order of the sorted labels.
    ridge : float
        Lower ``|y - M x|^2 + ridge * sum(|M[:, j]|^2 |x[j]|^2)``, which shrinks the coefficients
        and suits noisy data. With `weights` the norms are weighted. `eps` and `rtol` still bound
        the first term.
    include : list of int, optional
        Columns that are always in the support. They count towards `k`.
    exclude : list of int, optional
        Columns that are never chosen. This and `include` may also be boolean arrays of shape
        (n, N), with a column for each signal.
    init : list of int or "relaxed", optional
        A support to start from. "relaxed" takes that of the lasso, or with `nonneg` that of
        non-negative least squares, and prunes it. That helps where atoms resemble each other. It is
        for `iolsr` and `olsr`, without `joint` or `groups`.
    weights : array_like, shape (m,) or (m, N), optional
        Weights of the squared errors. Where a weight is 0, the row is ignored and may be NaN.
    joint : bool
        Give all signals one support. `eps` and `rtol` then apply to all of y together.
    nonneg : bool
        Every coefficient is positive, but for those of `include`. For real data, without `joint`
        or `groups`.
    groups : array_like, shape (n,), optional
        A label for each column. Columns with the same label come and go together, and `k` counts
        groups. `include`, `exclude` and `init` still name columns, and take their whole groups.
    threads : int, optional
        By default the cores that the process may use, capped by ``OMP_NUM_THREADS`` and by
        threadpoolctl.
    callback : function, optional
        Called with a `Step` after each move. Returning True ends the run.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Result
        Unpacks as ``x, support``.

    Warns
    -----
    RuntimeWarning
        If the columns run out before `eps` or `rtol` is met.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((40, 100))
    >>> y = 2 * M[:, 7] - M[:, 30]
    >>> x, support = lrgreedy.iolsr(M, y, eps=1e-6)
    >>> support, x[support].round(9)
    (array([ 7, 30]), array([ 2., -1.]))
    """
    return _call("iolsr", locals())


def olsr(
    M: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | Literal["relaxed"] | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find a k-sparse x by orthogonal least squares with replacement.

    Grows a support of k + 1 columns as `fols` does, swaps the least useful for the best outside
    while that lowers the residual, and drops the least useful. The arguments and the result are
    those of `iolsr`, but it needs `k` or `penalty`, and takes no tolerance.

    Examples
    --------
    The last column matches y best on its own, but is not part of the answer:

    >>> import lrgreedy
    >>> M = [[1, 0, 1], [0, 1, 1], [0, 0, 0.5]]
    >>> lrgreedy.olsr(M, [2, 1, 0], k=2).support
    array([0, 1])
    """
    return _call("olsr", locals())


def fols(
    M: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    eps: float | None = None,
    rtol: float | None = None,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find a sparse x by fast orthogonal least squares, also known as forward selection.

    Each step adds the column that lowers the residual most, and only `nonneg` or a `penalty`
    removes any. The arguments and the result are those of `iolsr`.

    Examples
    --------
    >>> import lrgreedy
    >>> lrgreedy.fols([[1, 0, 1], [0, 1, 1]], [3, 3], rtol=0.01)  # doctest: +ELLIPSIS
    Result(1 of 3 atoms, rss=..., stop_reason='rtol')
    """
    return _call("fols", locals())


def omp(
    M: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    eps: float | None = None,
    rtol: float | None = None,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find a sparse x by orthogonal matching pursuit, the usual baseline.

    Each step adds the column that, scaled to unit norm, correlates most with the residual. The
    arguments and the result are those of `iolsr`.

    Examples
    --------
    >>> import lrgreedy
    >>> lrgreedy.omp([[1, 0], [0, 100]], [2, 1], k=1).x
    array([2., 0.])
    """
    return _call("omp", locals())


def best_subset(
    M: MatrixLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    total: float | None = None,
    effort: float = 1,
    certify: bool = False,
    time_limit: float | None = None,
    penalty: float | ArrayLike | None = None,
    ridge: float = 0.0,
    include: Indices = (),
    exclude: Indices = (),
    init: Indices | None = None,
    weights: ArrayLike | None = None,
    joint: bool = False,
    nonneg: bool = False,
    groups: ArrayLike | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Search for the k columns that fit y best.

    Runs `iolsr` and `olsr`, and goes on with a beam of the best supports of each size. A large
    support starts again from relaxations of the problem and from random changes. It stops as soon
    as the fit is exact, is deterministic, and is never worse than `iolsr` or `olsr`. Only with
    `certify` does it prove that its answer is the best.

    Parameters
    ----------
    total : float, optional
        The sum of x. With `nonneg` and a total of 1, its entries are fractions. Not with `joint`,
        `groups` or `callback`.
    effort : float
        Scales the width of the beam and the number of starts, and never makes the answer worse. At
        0 there are only single exchanges, from the answers of `iolsr` and `olsr`.
    certify : bool
        Go on by branch and bound until no support of at most k columns can be better. The time
        grows exponentially: it suits about 100 columns, or thousands if k is very small, or if the
        signal is clear and there are more rows or a `ridge`. Not with `nonneg`, `groups`,
        `joint`, `penalty` or `total`.
    time_limit : float, optional
        Seconds after which the call returns its best answer. The first run of `iolsr` is always
        finished.

    Returns
    -------
    Result
        `certified` and `lower_bound` say what was proved. The other arguments are those of `iolsr`.

    Examples
    --------
    Each of the first two columns is useless alone:

    >>> import lrgreedy
    >>> M = [[9, -9, 1, 0], [1, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 1]]
    >>> result = lrgreedy.best_subset(M, [0, 2, 0.1, 0], k=2, certify=True)
    >>> result.support, result.certified
    (array([0, 1]), True)
    """
    return _call("best_subset", locals())


def _call(method: str, given: dict[str, Any]) -> Result:
    return run(given.pop("M"), given.pop("y"), Options(method, **given))
