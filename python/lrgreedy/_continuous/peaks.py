"""`fit_peaks`: local fits count the peaks, and a few of an exact shape are then fitted together."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander
from numpy.typing import ArrayLike

from .._common import arguments, plan
from .._common.arrays import norm, unit_of
from .._common.deadline import Deadline
from .._common.errors import LimitWarning, ModelWarning, warn
from .._common.readings import Readings
from .._common.system import require_memory
from .._common.types import Array
from .._common.waiting import reporting
from .family import Fit
from .gridded import Peaks
from .report import in_order, on_an_axis, result_of, searched, variance_of, warn_of_doubts
from .result import AtomFit
from .samples import Axis, checked_range, samples_of
from .spectrum import noise as noises
from .spectrum import profile
from .spectrum.baseline import polynomial
from .spectrum.bumps import ScaleSpace
from .spectrum.profile import HEIGHT, NAMES, SHAPES, SHARE, Shape
from .spectrum.search import LocalSearch, Spectrum

Noise: TypeAlias = Literal["independent", "auto", "poisson"]
_SHOULDERS = 4  # that the joint search may add to the count of the local one
_ROUGH = 2  # times the variance of the noise, beyond which a residual shows a misfit
_DEEP = 10  # deviations of a filter's response, at which a dip is beyond doubt


def fit_peaks(
    y: ArrayLike,
    k: int | None = None,
    *,
    t: ArrayLike | None = None,
    shape: Shape = "gaussian",
    baseline: int | Literal["auto"] | None = 0,
    noise: Noise | None = None,
    widths: tuple[float, float] | None = None,
    sign: Literal[1, -1] = 1,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> AtomFit:
    """Fit peaks of any centres and widths on a baseline, with no starting values.

    For a measured spectrum, pass ``shape="auto", baseline="auto"``.

    Parameters
    ----------
    shape : {"gaussian", "lorentzian", "voigt", "skewed", "auto"}
        "voigt" is the pseudo-Voigt profile: a mixture of the first two, of one width. "skewed" is
        that with half widths of ``width (1 - skew) / 2`` before the maximum, and
        ``width (1 + skew) / 2`` after it. "auto" is "skewed" with a weak prior, which keeps faint
        peaks near a usual shape.
    baseline : int, "auto" or None
        The degree of a polynomial under the peaks, a smooth curve, or none. The curve takes up
        whatever is over four times as wide as the typical peak, unless `widths` allows that.
    noise : {"independent", "auto", "poisson"}, optional
        Even noise, noise that may vary and grow with the peaks, or that of counts. By default it
        is "auto" without k, and "independent" with it.
    widths : (low, high), optional
        Bounds on the full width at half height, in the units of t, or in days for dates.
    sign : {1, -1}
        -1 fits dips, whose amplitudes are negative.

    Returns
    -------
    AtomFit
        Its parameters are the place of the maximum and the full width at half height, and then any
        Lorentzian share and skew. The amplitudes are the heights. The rest is as for `fit_tones`.

    Warns
    -----
    RuntimeWarning
        If a given shape, baseline or sign does not suit the data.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> y = 1 + 3 / (1 + ((np.arange(40) - 12.3) / 2.5) ** 2)
    >>> lrgreedy.fit_peaks(y, shape="lorentzian").parameters.round(6)
    array([[12.3,  5. ]])
    """
    deadline, readings = Deadline.after(time_limit), on_an_axis(y, t, weights)
    k = None if k is None else arguments.count("k", k)
    if readings.y.dtype.kind == "c":
        raise TypeError("peaks need a real y, got complex numbers")
    if isinstance(sign, bool) or sign not in (1, -1):
        raise ValueError(f"sign must be 1 for peaks or -1 for dips, got {sign!r}")
    axis, usual_noise = Axis.of(readings), "auto" if k is None else "independent"
    bounds = None if widths is None else checked_range("widths", widths)
    call = _Call(
        readings,
        axis,
        arguments.choice("shape", shape, SHAPES),
        _checked_baseline(baseline, len(readings.y)),
        arguments.choice("noise", noise or usual_noise, ("independent", "auto", "poisson")),
        bounds and (max(bounds[0], 1e-12) / axis.span, min(bounds[1] / axis.span, 1e3)),
        int(sign),
        deadline,
    )
    with reporting("search", progress, "fit"):
        return call.fitted(k)


def _checked_baseline(baseline: object, count: int) -> int | str | None:
    if baseline is None:
        return None
    if isinstance(baseline, str):
        return arguments.choice("baseline", baseline, ("auto",))
    if (degree := arguments.count("baseline", baseline)) >= count:
        raise ValueError(f"there are too few samples for baseline={degree}: y has {count}")
    require_memory(40.0 * count * (degree + 1), f"a baseline of degree {degree}")
    return degree


@dataclass(frozen=True)
class _Call:
    """The checked arguments. The widths are shares of the span."""

    readings: Readings
    axis: Axis
    shape: str
    baseline: int | str | None
    noise: str
    widths: tuple[float, float] | None
    sign: int
    deadline: Deadline

    @cached_property
    def _weights(self) -> Array:
        return self.readings.weights_with_gaps()

    @cached_property
    def _rows(self) -> Array:
        """Those that have a weight, in the order of t."""
        rows = np.flatnonzero(self._weights)
        return np.asarray(rows[np.argsort(self.axis.u[rows], kind="stable")])

    def fitted(self, k: int | None) -> AtomFit:
        rows, count = self._rows, profile.parameter_count(self.shape)
        is_exact_model = self.baseline != "auto" and count < 4
        if k and len(rows) <= k * (count + 1):
            raise ValueError(
                f"there are too few samples for k={k}: the peaks have {k * (count + 1)} unknowns, "
                f"and y has {len(rows)} real numbers"
            )
        y = self.readings.y[rows]
        if self.noise == "poisson" and y.min() < 0:
            raise ValueError(f'noise="poisson" needs counts, but y has {y.min():g}')
        unit = self.sign * unit_of(y)
        spectrum = Spectrum(
            self.axis.u[rows],
            y / unit,
            self._weights[rows] / np.median(self._weights[rows]),
            noises.least_variance(y / unit, self.readings.precision),
            1 / abs(unit) if self.noise == "poisson" else None,
            self.noise == "independent",
        )
        local = LocalSearch(spectrum, self.shape, self.baseline, self.widths, self.deadline)
        is_plain = is_exact_model and self.noise == "independent"
        joint = None
        if is_plain and k is not None and plan.fits_peaks_jointly(len(rows), k, is_given=True):
            joint = self._jointly(k, None, None)
        else:
            local.find(k)
            if is_exact_model and plan.fits_peaks_jointly(
                len(rows), len(local.peaks), is_given=False
            ):
                joint = self._refined(k, local, unit)
        if joint is not None:
            warn_of_doubts(joint[0], NAMES[:count])
        result = joint[1] if joint else self._of_local_fits(k, local, unit)
        self._warn_of_misfit(result, local, unit, has_counted=k is None)
        if k is None and count < 4:
            self._warn_of_tails(local.data, result)
        return result

    def _refined(self, k: int | None, local: LocalSearch, unit: float) -> tuple[Fit, AtomFit]:
        """The joint fit, unless it has only split peaks whose shape is wrong."""
        weights = None
        if np.ptp(local.variances * self._weights[self._rows]) > 1e-9 * local.variances.max():
            weights = np.zeros(len(self.readings.y))
            weights[self._rows] = 1 / local.variances
        found = len(local.peaks)
        start = local.peaks[:, 1 : 1 + profile.parameter_count(self.shape)]
        fit, result = self._jointly(k, found + _SHOULDERS, weights, start)
        is_endless = len(fit) == found + _SHOULDERS
        if (
            k is None
            and len(fit) > found
            and (is_endless or self._roughness(result, local, unit) > _ROUGH)
        ):
            return self._jointly(found, None, weights, start)
        return fit, result

    def _warn_of_tails(self, spectrum: Spectrum, result: AtomFit) -> None:
        """If the peaks overlap, and a few skewed ones would do. One more may be a shoulder."""
        centres, widths = result.parameters[:, :2].T
        if np.count_nonzero(np.diff(centres) < widths[1:] + widths[:-1]) < 2:
            return
        skewed = LocalSearch(spectrum, "auto", self.baseline, self.widths, self.deadline)
        skewed.find(None, seeks_shoulders=False)
        if 0 < 2 * len(skewed.peaks) < len(centres):
            message = (
                f"{len(skewed.peaks)} skewed peaks fit to a few percent what these {len(centres)} "
                'do. Unless the shape is exact, pass shape="auto"'
            )
            warn(ModelWarning(message))

    def _roughness(self, result: AtomFit, local: LocalSearch, unit: float) -> float:
        """The mean square of the residual, over that which its differences imply."""
        standard = result.residual[self._rows] / unit / np.sqrt(local.variances)
        least = max(
            noises.even_variance(standard), local.data.least_variance / local.variances.min()
        )
        return float(np.mean(standard**2) / least)

    def _jointly(
        self, k: int | None, most: int | None, weights: Array | None, start: Array | None = None
    ) -> tuple[Fit, AtomFit]:
        """By the search of all atoms off the grid. The `weights` replace the caller's."""
        axis, degree = self.axis, -1 if self.baseline is None else int(self.baseline)
        readings = replace(self.readings, y=self.sign * self.readings.y)
        readings = readings if weights is None else replace(readings, weights=weights)
        polynomials = chebvander(2 * axis.u - 1, max(degree, 0))[:, : degree + 1]
        family = Peaks(samples_of(readings, polynomials), axis, self.shape, self.widths)
        fit = in_order(searched(family, k, self.deadline, most, start))
        plain = result_of(fit, NAMES[: fit.parameters.shape[1]], axis, 1.0, self.deadline)
        peaks = np.zeros((len(fit), 5))
        peaks[:, HEIGHT], peaks[:, SHARE] = plain.amplitudes, self.shape == "lorentzian"
        peaks[:, 1 : 1 + fit.parameters.shape[1]] = fit.parameters
        curve = (
            np.linalg.lstsq(polynomials, plain.baseline, rcond=None)[0]
            if degree >= 0
            else np.zeros(1)
        )
        return fit, self._result(
            peaks, _covariances(fit), self.sign, curve, self.sign * plain.baseline
        )

    def _of_local_fits(self, k: int | None, local: LocalSearch, unit: float) -> AtomFit:
        if k is not None and len(local.peaks) < k and not self.deadline.timed_out:
            count = len(local.peaks)
            warn(LimitWarning(f"the fit has {count} of k={k} atoms, since no further one is clear"))
        if self.baseline == "auto":
            curve, under = None, np.interp(self.axis.u, self.axis.u[self._rows], local.baseline)
        else:
            curve, under = local.coefficients, chebval(2 * self.axis.u - 1, local.coefficients)
        return self._result(local.peaks, local.appraisals()[0], unit, curve, unit * under)

    def _result(
        self, peaks: Array, covariances: Array, unit: float, curve: Array | None, under: Array
    ) -> AtomFit:
        """From peaks over u whose heights are in this `unit`, as is the polynomial `curve`."""
        axis, count = self.axis, profile.parameter_count(self.shape)
        fitted = under + unit * profile.total(axis.u, peaks)
        units = np.array([unit, axis.span, axis.span, 1, 1])
        table = peaks * units + [0, axis.first, 0, 0, 0]
        deviations = np.sqrt(np.abs(np.einsum("kii->ki", covariances))) * np.abs(units)
        y, rows = self.readings.y, self._rows
        size = float(norm(np.sqrt(self._weights[rows]) * (y - fitted)[rows]))
        unknowns = len(peaks) * (count + 1) + (
            self.baseline + 1 if isinstance(self.baseline, int) else 0
        )
        return AtomFit(
            table[:, 1 : 1 + count],
            deviations[:, 1 : 1 + count],
            table[:, HEIGHT],
            deviations[:, HEIGHT],
            fitted,
            under,
            size * size,
            size / math.sqrt(max(len(rows) - unknowns, 1)),
            axis.label_of(0),
            NAMES[:count],
            axis.t,
            y,
            None,
            self.deadline.timed_out,
            _peaks=table,
            _area_std=profile.areas(peaks, covariances)[1] * abs(unit) * axis.span,
            _polynomial=None if curve is None else unit * curve,
        )

    def _warn_of_misfit(
        self, result: AtomFit, local: LocalSearch, unit: float, *, has_counted: bool
    ) -> None:
        if self.deadline.timed_out or len(self._rows) < plan.FEWEST_JUDGED_SAMPLES:
            return
        if _has_dips(local):
            kind = "dips" if self.sign == 1 else "peaks"
            warn(ModelWarning(f"y has {kind}, which the fit leaves out; pass sign={-self.sign}"))
            return
        given = {
            "shape": profile.parameter_count(self.shape) < 4,
            "baseline": self.baseline != "auto",
        }
        if (
            has_counted
            and any(given.values())
            and (ratio := self._roughness(result, local, unit)) > _ROUGH
        ):
            remedy = " and ".join(f'{name}="auto"' for name, is_given in given.items() if is_given)
            message = (
                f"the residual is {math.sqrt(ratio):.3g} times the noise, so the model does not "
                f"fit, or the noise is correlated; try {remedy}"
            )
            warn(ModelWarning(message))


def _has_dips(local: LocalSearch) -> bool:
    """Whether y reaches far below its line, and its clearest bump points down."""
    y, u = local.data.y, local.data.u
    line = chebval(2 * u - 1, polynomial(u, y, np.ones(len(y)), 1))
    low, middle, high = np.quantile(y - line, [0, 0.5, 1])
    if middle - low <= 2 * (high - middle):
        return False
    up, down = (
        ScaleSpace(each, local.variances).bumps(1, len(y) / 4).scores.max(initial=0)
        for each in (y, -y)
    )
    return bool(down > max(_DEEP, up))


def _covariances(fit: Fit) -> Array:
    """Of each peak's row, with its height in the units of y."""
    size, count = fit.parameters.shape
    places = np.c_[size * count + np.arange(size), np.arange(size * count).reshape(size, count)]
    units = np.r_[fit.family.samples.unit, np.ones(count)]
    found = np.zeros((size, 5, 5))
    own = fit.covariance()[places[:, :, None], places[:, None]] * variance_of(fit)
    found[:, : count + 1, : count + 1] = own * np.outer(units, units)
    return found
