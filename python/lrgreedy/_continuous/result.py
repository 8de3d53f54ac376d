"""What the fits of continuous atoms return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.immutable import Immutable
from .._common.system import import_optional
from .._common.times import Moment, days_after
from .._common.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class AtomFit(Immutable):
    """The answer of `fit_tones`, `fit_peaks` or `fit_atoms`. Its arrays are read-only.

    The deviations are those of least squares with this many atoms, for independent noise.

    Attributes
    ----------
    parameters, parameter_std : ndarray, shape (k, d)
        A row for each atom, sorted by the first column, and the standard deviations.
    amplitudes : ndarray, shape (k,)
        Complex for tones, or if the data are.
    amplitude_std : ndarray, shape (k,)
        The standard deviations of their absolute values.
    fitted, baseline : ndarray, shaped like y
        The model, in the gaps too, and the part of it that is no atom.
    rss : float
        The sum of the squared errors, weighted if there are weights.
    noise_std : float
        The estimated deviation of a sample of weight 1.
    origin : float, date or duration
        The t at which a tone has its amplitude. It is 0, unless damping would change an amplitude
        by over e^30 from there to the first sample. Then it is that sample's t. For dates it is
        always the first, and the parameters count days from there.
    timed_out : bool
        Whether `time_limit` ended the search.
    """

    parameters: Array
    parameter_std: Array
    amplitudes: Array
    amplitude_std: Array
    fitted: Array
    baseline: Array
    rss: float
    noise_std: float
    origin: Moment
    _names: tuple[str, ...]
    _t: Array
    _y: Array
    _terms: Array | None  # in columns; those of tones are not kept
    timed_out: bool = False

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each atom. A complex amplitude is a size and a phase."""
        columns: dict[str, Array] = {}
        for name, values, std in zip(
            self._names, self.parameters.T, self.parameter_std.T, strict=True
        ):
            columns |= {name: values, f"{name}_std": std}
        if "centre" in columns:
            columns["centre"] = self._as_given(columns["centre"])
        is_complex = self.amplitudes.dtype.kind == "c"
        columns["amplitude"] = np.abs(self.amplitudes) if is_complex else self.amplitudes
        columns["amplitude_std"] = self.amplitude_std
        if is_complex:
            columns["phase"] = np.angle(self.amplitudes)
        return import_optional("pandas", "cli").DataFrame(columns)

    def _as_given(self, t: Array) -> Array:
        """As dates or durations, if t held such."""
        is_date = not isinstance(self.origin, float | np.timedelta64)
        return days_after(self.origin if is_date else 0 * self.origin, t)  # type: ignore[operator]

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the real parts of the data and the fit, and return the Matplotlib figure.

        Without `ax`, a new figure has panels for the atoms and the residual too.
        """
        order = np.argsort(self._t)
        is_date = not isinstance(self.origin, float | np.timedelta64)
        t = self._as_given(self._t[order]) if is_date else self._t[order]
        above: Any = ax
        if ax is None:
            _, (above, middle, below) = import_optional("matplotlib.pyplot", "cli").subplots(
                3, sharex=True, height_ratios=[2, 2, 1], figsize=(7, 5), layout="constrained"
            )
            for term in self._each_term().T:
                middle.plot(t, term[order].real, linewidth=1)
            middle.set(ylabel="atoms")
            below.plot(t, (self._y - self.fitted)[order].real, ".", color="grey", markersize=3)
            below.set(ylabel="residual", xlabel="t")
        above.plot(t, self._y[order].real, ".", color="grey", markersize=3, label="data")
        above.plot(t, self.fitted[order].real, "k", linewidth=1, label="fit")
        above.plot(t, self.baseline[order].real, "k:", linewidth=1, label="baseline")
        above.legend(loc="upper right")
        figure: Figure = above.figure
        return figure

    def _each_term(self) -> Array:
        if self._terms is not None:
            return self._terms
        exponents = 2j * np.pi * self.parameters[:, 0] - self.parameters[:, 1:].sum(axis=1)
        since = self._t - (self._t.min() if self.origin else 0)
        return np.asarray(self.amplitudes * np.exp(np.outer(since, exponents)))

    def __repr__(self) -> str:
        places = np.array2string(
            self.parameters[:, 0], precision=6, threshold=8, max_line_width=999
        )
        return (
            f"AtomFit({len(self.amplitudes)} atoms, {self._names[0]}={places}, "
            f"rss={self.rss:.6g}, noise_std={self.noise_std:.3g})"
        )
