"""`fit_atoms`, for atoms of any shape. Pickles name the other two solvers here too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments
from .._common.arrays import numeric, require_finite
from .._common.deadline import Deadline
from .._common.waiting import reporting
from .gridded import Custom, Function
from .peaks import fit_peaks as fit_peaks
from .recording import fit_tones as fit_tones
from .report import in_order, result_of, searched, warn_of_doubts
from .result import AtomFit
from .samples import Axis, checked_readings, samples_of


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
    with reporting("search", progress, "fit"):
        fit = in_order(searched(family, k, deadline))
    names = tuple(f"p{axis}" for axis in range(starts.shape[1]))
    warn_of_doubts(fit, names)
    result = result_of(fit, names, Axis.of_rows(len(values)), 1.0, deadline)
    amplitudes, std = result.amplitudes / function.unit, result.amplitude_std / function.unit
    return replace(result, amplitudes=amplitudes, amplitude_std=std)
