"""What the fits of continuous atoms return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.immutable import Immutable
from .._common.system import import_optional
from .._common.types import Array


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
    origin : float
        The t at which a tone has its amplitude. It is 0, unless damping would change an amplitude
        by over e^30 from there to the first sample. Then it is that sample's t.
    """

    parameters: Array
    parameter_std: Array
    amplitudes: Array
    amplitude_std: Array
    fitted: Array
    baseline: Array
    rss: float
    noise_std: float
    origin: float
    _names: tuple[str, ...]
    _t: Array
    _y: Array
    _terms: Array | None  # in columns; those of tones are not kept

    def to_frame(self) -> Any:
        """A pandas frame with a row for each atom. A complex amplitude is a size and a phase."""
        columns: dict[str, Array] = {}
        for name, values, std in zip(
            self._names, self.parameters.T, self.parameter_std.T, strict=True
        ):
            columns |= {name: values, f"{name}_std": std}
        is_complex = self.amplitudes.dtype.kind == "c"
        columns["amplitude"] = np.abs(self.amplitudes) if is_complex else self.amplitudes
        columns["amplitude_std"] = self.amplitude_std
        if is_complex:
            columns["phase"] = np.angle(self.amplitudes)
        return import_optional("pandas", "cli").DataFrame(columns)

    def plot(self) -> Any:
        """A Matplotlib figure of the data, each atom and the residual: their real parts."""
        pyplot, order = import_optional("matplotlib.pyplot", "cli"), np.argsort(self._t)
        figure, (above, middle, below) = pyplot.subplots(
            3, sharex=True, height_ratios=[2, 2, 1], figsize=(7, 5), layout="constrained"
        )
        t, terms = self._t[order], self._terms
        if terms is None:
            exponents = 2j * np.pi * self.parameters[:, 0] - self.parameters[:, 1:].sum(axis=1)
            terms = self.amplitudes * np.exp(np.outer(self._t - self.origin, exponents))
        above.plot(t, self._y[order].real, ".", color="grey", markersize=3, label="data")
        above.plot(t, self.fitted[order].real, "k", linewidth=1, label="fit")
        above.plot(t, self.baseline[order].real, "k:", linewidth=1, label="baseline")
        above.legend(loc="upper right")
        for term in terms.T:
            middle.plot(t, term[order].real, linewidth=1)
        middle.set(ylabel="atoms")
        below.plot(t, (self._y - self.fitted)[order].real, ".", color="grey", markersize=3)
        below.set(ylabel="residual", xlabel="t")
        return figure

    def __repr__(self) -> str:
        places = np.array2string(
            self.parameters[:, 0], precision=6, threshold=8, max_line_width=999
        )
        return (
            f"AtomFit({len(self.amplitudes)} atoms, {self._names[0]}={places}, "
            f"rss={self.rss:.6g}, noise_std={self.noise_std:.3g})"
        )
