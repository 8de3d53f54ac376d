"""Fits of tones, peaks and any other atoms with continuous parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import numeric, require_finite
from .._common.deadline import Deadline
from .._common.errors import ArgumentWarning, LimitWarning, ModelWarning, warn
from .._common.readings import Readings, index_of
from .._common.system import require_memory
from .._common.types import Array
from .._common.waiting import reporting
from .family import Family
from .fit import Fit
from .gridded import SHAPES, Custom, Function, Peaks, Shape
from .result import AtomFit
from .samples import Axis, checked_readings, samples_of
from .search import Search
from .tones import Tones

_MERGED = 0.9995  # the cosine of two atoms
_CANCELLING = 100  # the energy of one term, over that of the data


def fit_tones(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    damped: bool = False,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> AtomFit:
    """Fit a sum of sinusoids of any frequencies, with no starting values.

    A tone is ``a exp((2 pi i f - d) t)``. A real y is the real part of their sum, plus a constant.

    Parameters
    ----------
    y : array_like, shape (m,)
        Real or complex. NaN is a gap.
    k : int, optional
        The number of tones. By default it is chosen from the data. Exact data may get fewer.
    t : array_like, shape (m,), optional
        Numbers, dates or durations, in any order and spacing. The last two count in days. By
        default 0, 1, 2, ..., whatever the index of y.
    damped : bool
        Fit each tone's d too. Otherwise it is 0.
    weights : array_like, shape (m,), optional
        Weights of the squared errors, such as inverse variances.
    time_limit : float, optional
        Seconds after which the search settles for its best answer.
    progress : bool
        Show the count of the fits that have been tried.

    Returns
    -------
    AtomFit
        Its parameters are f, in cycles for each unit of t, and then any d.

    Warns
    -----
    RuntimeWarning
        If atoms merge, or a parameter is on a bound. The deviations then mean little.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> t = np.arange(50)
    >>> lrgreedy.fit_tones(np.cos(0.2 * np.pi * t) + np.sin(0.22 * np.pi * t)).parameters.round(6)
    array([[0.1 ],
           [0.11]])
    """
    deadline, damped = Deadline.after(time_limit), arguments.flag("damped", damped)
    readings = _on_an_axis(y, t, weights)
    times = Axis.of(readings)
    samples = samples_of(readings, np.ones((len(readings.y), int(readings.y.dtype.kind != "c"))))
    family = Tones(samples, times, damped)
    fit = _found(family, k, deadline, progress)
    if family.is_periodic and samples.is_complex:
        parameters = fit.parameters.copy()
        parameters[:, 0] = (parameters[:, 0] + family.limit) % (2 * family.limit) - family.limit
        fit = Fit(family, parameters)
    fit = _in_order(fit)
    result = _result(fit, ("frequency", "damping")[: 1 + damped], times, 1 / times.span, deadline)

    # The fit's amplitudes are those at the first sample.
    lead, rates = times.first / times.span, fit.parameters[:, 1:].sum(axis=1)
    if np.abs(lead * rates).max(initial=0) > 30:
        return replace(result, origin=times.label_of(times.first))
    growth, std = np.exp(lead * rates), result.amplitude_std
    if damped and lead:
        mixes = np.kron(np.diag(lead * np.abs(fit.amplitudes)), [0, 1])
        mixes = np.hstack([mixes, np.eye(len(fit))])
        variances = np.sum(mixes @ fit.covariance() * mixes, axis=1) * _variance(fit)
        std = samples.unit * np.sqrt(np.abs(variances))
    turn = np.exp(-2j * np.pi * result.parameters[:, 0] * times.first)
    return replace(result, amplitudes=result.amplitudes * growth * turn, amplitude_std=std * growth)


def fit_peaks(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    shape: Shape = "gaussian",
    baseline: int | None = 0,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> AtomFit:
    """Fit positive peaks of any centres and widths on a baseline, with no starting values.

    Parameters
    ----------
    shape : {"gaussian", "lorentzian", "voigt"}
        The last is the pseudo-Voigt profile: a mixture of the other two, of one width.
    baseline : int or None
        The degree of a polynomial under the peaks. None for no baseline.

    Returns
    -------
    AtomFit
        Its parameters are the centre, the full width at half height, and for "voigt" the
        Lorentzian share. The amplitudes are the heights. The rest is as for `fit_tones`.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> y = 1 + 3 / (1 + ((np.arange(40) - 12.3) / 2.5) ** 2)
    >>> lrgreedy.fit_peaks(y, shape="lorentzian").parameters.round(6)
    array([[12.3,  5. ]])
    """
    deadline, readings = Deadline.after(time_limit), _on_an_axis(y, t, weights)
    values, profile = readings.y, arguments.choice("shape", shape, SHAPES)
    if values.dtype.kind == "c":
        raise TypeError("peaks need a real y, got complex numbers")
    times = Axis.of(readings)
    terms = 0 if baseline is None else arguments.count("baseline", baseline) + 1
    if terms > len(values):
        raise ValueError(f"there are too few samples for baseline={baseline}: y has {len(values)}")
    require_memory(40.0 * len(values) * terms, f"a baseline of degree {baseline}")
    polynomials = np.cos(np.outer(np.arccos(2 * times.u - 1), np.arange(terms)))
    family = Peaks(samples_of(readings, polynomials), times, profile)
    fit = _in_order(_found(family, k, deadline, progress))
    free = fit.parameters.shape[1]
    units, shifts = np.array([[times.span, times.span, 1], [times.first, 0, 0]])[:, :free]
    result = _result(fit, ("centre", "width", "lorentzian_share")[:free], times, units, deadline)
    return replace(result, parameters=result.parameters + shifts)


def fit_atoms(
    atom: Callable[..., ArrayLike],
    grid: ArrayLike,
    y: ArrayLike,
    k: int | None = None,
    *,
    fixed: ArrayLike | None = None,
    nonneg: bool = False,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> AtomFit:
    """Fit y by a sum of terms ``a * atom(*p)``, each with its own a and p.

    Parameters
    ----------
    atom : function
        From d numbers to an array shaped like y. It should be smooth in them.
    grid : array_like, shape (n,) or (n, d)
        Each entry or row is a start for p, and the range of each column bounds p. Neighbouring
        starts should give atoms that resemble each other.
    fixed : array_like, shape (m,) or (m, q), optional
        Columns that are always in the model, such as ones for an offset.
    nonneg : bool
        Every a is positive. For real data.

    Returns
    -------
    AtomFit
        Its parameters are p. The rest is as for `fit_tones`.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> t = np.linspace(0, 3, 30)
    >>> y = np.exp(-0.7 * t) + 2 * np.exp(-3.1 * t)
    >>> lrgreedy.fit_atoms(lambda rate: np.exp(-rate * t), np.arange(9), y).parameters.round(6)
    array([[0.7],
           [3.1]])
    """
    deadline, readings = Deadline.after(time_limit), checked_readings(y, None, weights)
    values, starts = readings.y, numeric("grid", grid)
    if starts.ndim not in {1, 2} or not starts.size or starts.dtype.kind == "c":
        raise ValueError(f"grid must hold real numbers in shape (n,) or (n, d), got {starts.shape}")
    require_finite("grid", starts := starts.reshape(len(starts), -1).astype(float))
    columns = np.empty((len(values), 0)) if fixed is None else numeric("fixed", fixed)
    if columns.ndim not in {1, 2} or len(columns) != len(values):
        raise ValueError(f"fixed must have the {len(values)} rows of y, got shape {columns.shape}")
    require_finite("fixed", columns)
    function = Function(atom, len(values))
    atoms = function.on_grid(starts)
    columns = np.c_[columns].astype(np.result_type(columns, atoms))
    samples = samples_of(readings, columns)
    if arguments.flag("nonneg", nonneg) and samples.is_complex:
        raise TypeError("nonneg needs real data, but y, fixed or the atom is complex")
    family = Custom(samples, function, starts, atoms, bool(nonneg))
    fit = _in_order(_found(family, k, deadline, progress))
    names = tuple(f"p{axis}" for axis in range(starts.shape[1]))
    result = _result(fit, names, Axis.of_rows(len(values)), 1.0, deadline)
    amplitudes, std = result.amplitudes / function.unit, result.amplitude_std / function.unit
    return replace(result, amplitudes=amplitudes, amplitude_std=std)


def _on_an_axis(y: ArrayLike, t: ArrayLike | None, weights: ArrayLike | None) -> Readings:
    if t is None and index_of(y) is not None:
        warn(ArgumentWarning("the index of y is not used, and t is 0, 1, 2, ... Pass t=y.index"))
    return checked_readings(y, t, weights)


def _found(family: Family, k: int | None, deadline: Deadline, progress: bool) -> Fit:
    search = Search(family, None if k is None else arguments.count("k", k), deadline)
    with reporting("search", progress, "fit"):
        fit = search.find()
    if k is not None and len(fit) < k and not (search.is_exact(fit) or deadline.timed_out):
        warn(
            LimitWarning(
                f"the fit has {len(fit)} of k={k} atoms, since no further one lowers the rss"
            )
        )
    return fit


def _in_order(fit: Fit) -> Fit:
    return Fit(fit.family, fit.parameters[np.argsort(fit.parameters[:, 0])])


def _variance(fit: Fit) -> float:
    """Of one real number."""
    return fit.rss / max(fit.family.samples.numbers - fit.family.unknowns(len(fit)), 1)


def _result(
    fit: Fit, names: tuple[str, ...], axis: Axis, units: Array | float, deadline: Deadline
) -> AtomFit:
    samples, count = fit.family.samples, fit.parameters.size
    _warn_of_doubts(fit, names)
    std = np.sqrt(np.abs(fit.covariance().diagonal()) * _variance(fit))
    size, terms = samples.unit * math.sqrt(samples.weight_unit), None
    if not isinstance(fit.family, Tones):
        terms = samples.unit * fit.columns.matrix[:, fit.first : len(fit.z)] * fit.amplitudes
    return AtomFit(
        units * fit.parameters,
        units * std[:count].reshape(fit.parameters.shape),
        samples.unit * fit.amplitudes,
        samples.unit * std[count:],
        samples.baseline + samples.unit * fit.model(fit.z),
        samples.baseline + samples.unit * fit.model(fit.z[: fit.first]),
        size * (size * fit.rss),
        size * math.sqrt(_variance(fit) * (1 + samples.is_complex)),
        axis.label_of(0),
        names,
        axis.t,
        samples.given,
        terms,
        deadline.timed_out,
    )


def _warn_of_doubts(fit: Fit, names: tuple[str, ...]) -> None:
    family, atoms = fit.family, slice(fit.first, len(fit.z))
    norms = np.sqrt(fit.gram.diagonal().real[atoms])
    cosines = np.abs(fit.gram[atoms, atoms]) / np.outer(norms, norms) - np.eye(len(fit))
    cancels = fit.energies > _CANCELLING * family.samples.energy(family.samples.y)
    if len(merged := np.flatnonzero((cosines > _MERGED).any(axis=0) | cancels)):
        warn(
            ModelWarning(
                f"atoms {merged.tolist()} merge with each other or with the baseline, so their "
                "amplitudes mean little: the data may need fewer atoms, or another shape"
            )
        )
    room = np.minimum(fit.parameters - family.low, family.high - fit.parameters)
    is_held = (room <= 1e-3 * family.scales(fit.parameters)) & (family.low < family.high)
    for name, column in zip(names, is_held.T, strict=True):
        if column.any():
            warn(
                ModelWarning(
                    f"the {name} of atoms {np.flatnonzero(column).tolist()} is on a bound of its "
                    "range, so the best fit may lie beyond that"
                )
            )
