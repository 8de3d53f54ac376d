"""A problem given by its inner products."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import numeric, require_finite, wide_dtype, working_dtype
from .._common.lazy import linalg
from .._common.types import Array
from .options import DataErrors

_MOST_TERMS = 200  # a support seldom holds all of a longer sum


class _Root(np.ndarray[Any, Any]):
    """An M that knows the relative error of its columns, so that no solver fits that error.

    What is computed from it is a plain array, and its views and copies do not know.
    """

    error = 0.0

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if np.ndim(array) == 0 else np.asarray(array)


def is_from_gram(M: object) -> bool:
    return isinstance(M, _Root)


def inherited_errors(M: object, signals: int) -> DataErrors | None:
    if not isinstance(M, _Root) or M.error == 0:
        return None
    return DataErrors(np.full(M.shape[1], M.error), np.full(signals, M.error))


def from_gram(
    gram: ArrayLike, correlation: ArrayLike, energy: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Make a small problem with the same answers as one that is known by its inner products.

    A Gram matrix has lost half of the digits that tell nearly dependent columns apart. If you have
    M itself, pass that.

    Parameters
    ----------
    gram : array_like, shape (n, n)
        ``M.conj().T @ M``. It may be singular.
    correlation : array_like, shape (n,) or (n, N)
        ``M.conj().T @ y``.
    energy : float or array_like of shape (N,), optional
        ``|y|^2``. Without it, every rss is too small by the same amount.

    Returns
    -------
    M, y : ndarray
        With at most n + 1 rows, for any synthesis solver.

    Examples
    --------
    >>> import lrgreedy
    >>> M, y = lrgreedy.from_gram([[4, 0], [0, 1]], [8, 1], energy=20)
    >>> result = lrgreedy.iolsr(M, y, k=1)
    >>> result.x, round(result.rss, 9)
    (array([2., 0.]), 4.0)
    """
    G = numeric("gram", gram)
    c = numeric("correlation", correlation)
    if G.ndim != 2 or G.shape[0] != G.shape[1]:
        raise ValueError(f"gram must be a square matrix, got shape {G.shape}")
    n = len(G)
    if c.ndim not in {1, 2} or len(c) != n:
        raise ValueError(f"correlation must have shape ({n},) or ({n}, N), got {c.shape}")
    require_finite("gram", G)
    require_finite("correlation", c)
    epsilon = max(float(np.finfo(working_dtype(array.dtype)).eps) for array in (G, c))
    of_gram, of_signal = working_dtype(G.dtype), working_dtype(G.dtype, c.dtype)

    G, norms = _with_unit_diagonal(G, epsilon)
    scales = np.where(norms > 0, norms, 1)[:, None]
    products = c.reshape(n, -1).astype(wide_dtype(of_signal)) / scales
    M, pivots = _root(G, epsilon)
    y = np.linalg.solve(M[:, pivots].conj().T, products[pivots])
    explained = np.sum(np.abs(y) ** 2, axis=0)
    if (np.abs(M.conj().T @ y - products) > np.sqrt(64 * n * epsilon * explained)).any():
        raise ValueError(
            "correlation does not belong to gram: no y has these products with the columns"
        )
    rest = np.zeros(y.shape[1])
    if energy is not None:
        terms = np.sum(np.abs(np.linalg.solve(M[:, pivots], y)) ** 2, axis=0)
        rest = _unexplained(energy, explained, epsilon * n**0.5 * (explained + terms))
    root = np.vstack([M * norms, np.zeros(n)]).astype(of_gram).view(_Root)
    if 0 < len(pivots) < n:
        root.error = 4 * epsilon * float(np.linalg.norm(np.linalg.inv(M[:, pivots])))
    y = np.vstack([y, np.sqrt(rest)])
    return root, y.astype(of_signal).reshape(len(y), *c.shape[1:])


def _with_unit_diagonal(given: Array, epsilon: float) -> tuple[Array, Array]:
    G = given.astype(wide_dtype(given))
    squares = G.diagonal().real
    if squares.min() < 0:
        raise ValueError(
            f"gram is not positive semidefinite: its diagonal is negative at {squares.argmin()}"
        )
    norms = np.sqrt(squares)
    scales = np.where(norms > 0, norms, 1)
    G = G / scales / scales[:, None]
    skew = np.abs(G - G.conj().T)
    if skew.max() > epsilon**0.5:
        i, j = map(int, np.unravel_index(skew.argmax(), skew.shape))
        raise ValueError(
            f"gram is not Hermitian (symmetric): [{i}, {j}] is {given[i, j]}, and [{j}, {i}] is "
            f"{given[j, i]}"
        )
    return (G + G.conj().T) / 2, norms


def _root(G: Array, epsilon: float) -> tuple[Array, Array]:
    """R with R* R = G and a row for each independent column, and those columns."""
    n, faint = len(G), 4 * epsilon * (len(G) ** 0.5 + 4)
    try:
        R = np.linalg.cholesky(G).conj().T
        if R.diagonal().real.min() ** 2 > epsilon**0.4:
            return R, np.arange(n)
    except np.linalg.LinAlgError:
        pass
    pstrf = linalg.get_lapack_funcs("pstrf", (G,))
    triangle, order, rank, _ = pstrf(G, tol=faint)
    triangle, order = np.triu(triangle[:rank]), order.astype(int) - 1
    # The error of a pivot grows with the weights of the columns before it.
    weights = np.abs(np.linalg.inv(triangle[:, :rank])) ** 2
    rank = int(np.argmin([*(weights.sum(axis=0) * faint < 1), False]))
    R, pivots = triangle[:rank, np.argsort(order)], order[:rank]
    if np.abs(R.conj().T @ R - G).max() > max(100 * faint, epsilon**0.6):
        raise ValueError(
            f"gram is not positive semidefinite: its least eigenvalue, for columns of norm 1, is "
            f"{np.linalg.eigvalsh(G)[0]:.3g}"
        )
    _make_dependences_exact(R, pivots, faint)
    return R, pivots


def _make_dependences_exact(R: Array, pivots: Array, error: float) -> None:
    """A column that is a sum of few others must be so to the last digit, or it would seem new.

    This serves a saved copy of M, which has lost the error that `_Root` knows. It cannot replace
    that, since it finds only the dependences on the pivots.
    """
    basis, others = R[:, pivots], np.setdiff1d(np.arange(R.shape[1]), pivots)
    weights, inverse = np.linalg.solve(basis, R[:, others]), np.linalg.inv(basis)
    errors = error * (1 + np.linalg.norm(weights, axis=0))
    noise = np.linalg.norm(inverse @ inverse.conj().T, axis=1, keepdims=True) * errors
    weights[np.abs(weights) <= noise] = 0
    for place in np.flatnonzero(
        np.count_nonzero(weights, axis=0) <= min(len(pivots) - 1, _MOST_TERMS)
    ):
        column, used = R[:, others[place]], basis[:, weights[:, place] != 0]
        clean = used @ np.linalg.lstsq(used, column, rcond=None)[0]
        if np.abs(basis.conj().T @ (clean - column)).max() <= 4 * errors[place]:
            R[:, others[place]] = clean


def _unexplained(energy: ArrayLike, explained: Array, error: Array) -> Array:
    given = numeric("energy", energy)
    if given.dtype.kind == "c" and (np.abs(given.imag) > 1e-6 * np.abs(given.real)).any():
        raise TypeError("energy must be real, got complex numbers")
    if given.size != explained.size or given.ndim > 1:
        raise ValueError(
            f"energy must have a number for each of the {explained.size} signals, got shape "
            f"{given.shape}"
        )
    require_finite("energy", given)
    rest = given.real.ravel() - explained
    if (short := np.flatnonzero(rest < -64 * error)).size:
        raise ValueError(
            f"energy is too small for its correlations: the columns alone explain "
            f"{explained[short[0]]:.9g}, and it is {given.real.ravel()[short[0]]:.9g}. It is "
            f"|y|^2, with the square"
        )
    return np.where(rest > 4 * error, rest, 0)
