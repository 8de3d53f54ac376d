"""What the fits of continuous atoms return."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .._common.immutable import Immutable
from .._common.system import import_optional
from .._common.times import Moment, days_after, days_since
from .._common.types import Array
from .drawing import draw
from .spectrum import profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class AtomFit(Immutable):
    """The answer of `fit_tones`, `fit_peaks` or `fit_atoms`. Its arrays are read-only.

    The deviations are those of least squares with this many atoms, under the fit's model of noise.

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
    band : (low, high) or None
        For tones, the frequencies that were searched.
    harmonic_amplitudes : ndarray of shape (k, harmonics), or None
        For tones, those of all harmonics. The first column is `amplitudes`.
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
    _terms: Array | None  # in columns; tones and peaks follow from their parameters
    timed_out: bool = False
    band: tuple[float, float] | None = None
    harmonic_amplitudes: Array | None = None
    _since: float | None = None  # the t of a tone's amplitude, if the fit left out rows before it
    _peaks: Array | None = None  # as the core has them
    _area_std: Array | None = None
    _polynomial: Array | None = None  # the baseline, in Chebyshev's basis over the range of t

    @property
    def residual(self) -> Array:
        """y less `fitted`, which is NaN where y is. A row of weight 0 keeps its error."""
        return np.asarray(self._y - self.fitted)

    def predict(self, t: ArrayLike) -> Array:
        """The model of tones or peaks at other times, which are of the same kind as the fit's.

        Beyond the data, a polynomial baseline goes on, and a smooth one stays level.
        """
        if self._names[0] not in {"centre", "frequency"}:
            raise TypeError("predict is for tones and peaks; call your own atom for other times")
        times = days_since(t, self.origin)
        flat = times.ravel()
        if self._names[0] == "frequency":
            values = sum(self._tone_terms(flat), np.full(len(flat), self.baseline[0], complex))
            return np.reshape(values if self._y.dtype.kind == "c" else np.real(values), times.shape)
        if self._polynomial is None:
            order = np.argsort(self._t)
            under = np.interp(flat, self._t[order], self.baseline[order])
        else:
            under = chebval(2 * (flat - self._t.min()) / np.ptp(self._t) - 1, self._polynomial)
        return np.reshape(under + profile.total(flat, self._table()), times.shape)

    def _table(self) -> Array:
        """The peaks. A fit that was stored without them tells its shape by its terms."""
        if self._peaks is not None:
            return self._peaks
        tables = np.zeros((2, len(self.amplitudes), 5))
        tables[1, :, profile.SHARE], tables[..., profile.HEIGHT] = 1, self.amplitudes
        tables[..., 1 : 1 + len(self._names)] = self.parameters
        errors = [
            np.abs(profile.total(self._t, each) + self.baseline - self.fitted).max()
            for each in tables
        ]
        return np.asarray(tables[np.argmin(errors)])

    def _areas(self) -> tuple[Array, Array]:
        table = self._table()
        # For a stored fit, the height and the width correlate as those of a lone Gaussian do.
        deviations = np.zeros(table.shape)
        deviations[:, profile.HEIGHT], deviations[:, profile.WIDTH] = (
            self.amplitude_std,
            self.parameter_std[:, 1],
        )
        correlations = np.eye(5) + (np.eye(5) - 1) / math.sqrt(3)
        areas, rough = profile.areas(
            table, deviations[:, :, None] * deviations[:, None] * correlations
        )
        return areas, rough if self._area_std is None else self._area_std

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each atom. A complex amplitude is a size and a phase.

        Peaks have an area, which includes all of their tails, and tones a period.
        """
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
        if "centre" in columns:
            columns["area"], columns["area_std"] = self._areas()
        if "frequency" in columns:
            with np.errstate(divide="ignore"):
                columns["period"] = 1 / np.abs(columns["frequency"])
        return import_optional("pandas", "cli").DataFrame(columns)

    def _as_given(self, t: Array) -> Array:
        """As dates or durations, if t held such."""
        is_date = not isinstance(self.origin, float | np.timedelta64)
        return days_after(self.origin if is_date else 0 * self.origin, t)  # type: ignore[operator]

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the real parts of the data and the fit, and return the Matplotlib figure.

        Without `ax`, a new figure has panels for the residual and the atoms too. Tones are drawn on
        the spectrum, and the data of a lone undamped one are folded at its period.
        """
        return draw(self, ax)

    def _tone_terms(self, t: Array) -> Iterator[Array]:
        exponents = 2j * np.pi * self.parameters[:, 0] - self.parameters[:, 1:].sum(axis=1)
        first = self._t.min() if self.origin else 0
        since = t - (first if self._since is None else self._since)
        series = (
            self.amplitudes[:, None]
            if self.harmonic_amplitudes is None
            else self.harmonic_amplitudes
        )
        for amplitudes, exponent in zip(series, exponents, strict=True):
            yield polyval(np.exp(since * exponent), np.r_[0, amplitudes])

    def __repr__(self) -> str:
        places = np.array2string(
            self.parameters[:, 0], precision=6, threshold=8, max_line_width=999
        )
        return (
            f"AtomFit({len(self.amplitudes)} atoms, {self._names[0]}={places}, "
            f"rss={self.rss:.6g}, noise_std={self.noise_std:.3g})"
        )
