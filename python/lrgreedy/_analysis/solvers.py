"""The solvers for an x with y = M x and a sparse Omega x."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from .._common.monitor import Callback
from .._common.types import Indices, MatrixLike
from .model import AnalysisModel
from .result import AnalysisResult
from .runs import run


def galsr(
    M: MatrixLike | AnalysisModel | None,
    y: ArrayLike,
    Omega: MatrixLike | None = None,
    *,
    cosparsity: int | None = None,
    k: int | None = None,
    eps: float | None = None,
    noise_norm: float | None = None,
    init: Indices | Literal["relaxed"] | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> AnalysisResult:
    """Find an x with M x = y and a sparse Omega x, by analysis least squares with replacement.

    The objective is ``|Omega[cosupport] x|^2``, minimised over the x that explain y. This frees k
    rows from the cosupport as `gals` does, then swaps the least useful for the best while that
    lowers the objective. It stops early, with fewer rows, if the objective reaches 0.

    Parameters
    ----------
    M : array_like, sparse matrix or linear operator of shape (m, n), AnalysisModel, or None
        None is the identity, and y may then be NaN where it is missing.
    y : array_like, shape (m,)
        If M maps an image to one of its size, y may have that shape, and x then has it too.
    Omega : array_like, sparse matrix or linear operator, shape (p, n)
        Left out if `M` is an `AnalysisModel`.
    cosparsity, k : int, optional
        The rows to keep, or the ``p - cosparsity`` rows to free. Give one of the two.
    eps : float, optional
        Stop when the objective is at most this.
    noise_norm : float, optional
        Let ``|y - M x|`` be up to this. Note that it is not squared.
    init : list of int or "relaxed", optional
        Rows to free at the start. "relaxed" takes them from a p-shrinkage iteration, which on
        images is faster and succeeds from far fewer samples.
    threads : int, optional
        By default the cores that the process may use, or ``OMP_NUM_THREADS`` if that is fewer.
    callback : function, optional
        Called with a `Step` after each move. Returning True ends the run.
    progress : bool
        Show a progress bar.

    Returns
    -------
    AnalysisResult
        Unpacks as ``x, cosupport``.

    Warns
    -----
    RuntimeWarning
        If memory or the rows run out before `eps` is met.

    Examples
    --------
    >>> import lrgreedy
    >>> image = lrgreedy.datasets.shepp_logan(32)
    >>> M = lrgreedy.FourierSampling(lrgreedy.datasets.radial_mask(32, 16), real=True)
    >>> result = lrgreedy.galsr(M, M @ image, lrgreedy.FiniteDifference((32, 32)), k=300)
    >>> bool(abs(result.x - image).max() < 1e-9), result.stop_reason
    (True, 'exact')
    """
    return run("galsr", **locals())


def igals(
    M: MatrixLike | AnalysisModel | None,
    y: ArrayLike,
    Omega: MatrixLike | None = None,
    *,
    cosparsity: int | None = None,
    k: int | None = None,
    eps: float | None = None,
    noise_norm: float | None = None,
    init: Indices | Literal["relaxed"] | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> AnalysisResult:
    """Free rows of Omega by the rule of `iolsr`, which needs no cosparsity.

    Each step frees the row that lowers the objective most, then takes back the least useful freed
    row if that is another one. An exact fit keeps no needless row.

    The arguments and the result are those of `galsr`, but `eps` alone will do.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((10, 20))
    >>> y = M @ np.repeat([1, 4], 10)
    >>> lrgreedy.igals(M, y, lrgreedy.FiniteDifference(20), eps=1e-12).support
    array([ 0, 10])
    """
    return run("igals", **locals())


def gals(
    M: MatrixLike | AnalysisModel | None,
    y: ArrayLike,
    Omega: MatrixLike | None = None,
    *,
    cosparsity: int | None = None,
    k: int | None = None,
    eps: float | None = None,
    noise_norm: float | None = None,
    init: Indices | Literal["relaxed"] | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> AnalysisResult:
    """Free rows of Omega by greedy analysis least squares.

    Each step frees the row that lowers the objective most, and none is ever taken back.

    The arguments and the result are those of `galsr`, but `eps` alone will do.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((10, 20))
    >>> y = M @ np.repeat([1, 4], 10)
    >>> lrgreedy.gals(M, y, lrgreedy.FiniteDifference(20), eps=1e-12).support
    array([ 0, 10])
    """
    return run("gals", **locals())


def gap(
    M: MatrixLike | AnalysisModel | None,
    y: ArrayLike,
    Omega: MatrixLike | None = None,
    *,
    cosparsity: int | None = None,
    k: int | None = None,
    eps: float | None = None,
    noise_norm: float | None = None,
    init: Indices | Literal["relaxed"] | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> AnalysisResult:
    """Free rows of Omega by greedy analysis pursuit, the usual baseline.

    Each step frees the row with the largest ``|Omega x|``.

    The arguments and the result are those of `galsr`, but `eps` alone will do.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> M = np.random.default_rng(0).standard_normal((10, 20))
    >>> y = M @ np.repeat([1, 4], 10)
    >>> lrgreedy.gap(M, y, lrgreedy.FiniteDifference(20), eps=1e-12).support
    array([ 0, 10])
    """
    return run("gap", **locals())
