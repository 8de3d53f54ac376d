"""The steps that the fits of tones, peaks and other atoms share, from y to an `AtomFit`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common import arguments, plan
from .._common.deadline import Deadline
from .._common.errors import ArgumentWarning, LimitWarning, ModelWarning, warn
from .._common.readings import Readings, index_of
from .._common.types import Array
from .family import Family, Fit
from .result import AtomFit
from .samples import Axis, Samples, checked_readings
from .search import Search

_MERGED = 0.9995  # the cosine of two atoms
_CANCELLING = 100  # the energy of one term, over that of the data
_FEW = 0.01  # of the samples, which hold about 8% of the energy of Gaussian noise
_WILD = 10  # times the median error, which Gaussian noise never reaches


def on_an_axis(y: ArrayLike, t: ArrayLike | None, weights: ArrayLike | None) -> Readings:
    if t is None and index_of(y) is not None:
        warn(ArgumentWarning("the index of y is not used, and t is 0, 1, 2, ... Pass t=y.index"))
    return checked_readings(y, t, weights)


def searched(
    family: Family,
    k: int | None,
    deadline: Deadline,
    most: int | None = None,
    start: Array | None = None,
) -> Fit:
    """The best fit with k atoms, or of a size that is chosen up to the `most`."""
    search = Search(family, None if k is None else arguments.count("k", k), deadline, most)
    fit = search.find(start)
    if k is not None and len(fit) < k and not (search.is_exact(fit) or deadline.timed_out):
        warn(
            LimitWarning(
                f"the fit has {len(fit)} of k={k} atoms, since no further one lowers the rss"
            )
        )
    return fit


def in_order(fit: Fit) -> Fit:
    return fit.family.fit(fit.parameters[np.argsort(fit.parameters[:, 0])])


def variance_of(fit: Fit) -> float:
    """The estimated variance of the noise in one real number."""
    return fit.rss / max(fit.family.samples.numbers - fit.family.unknowns(len(fit)), 1)


def result_of(
    fit: Fit, names: tuple[str, ...], axis: Axis, units: Array | float, deadline: Deadline
) -> AtomFit:
    samples, count = fit.family.samples, fit.parameters.size
    std = np.sqrt(np.abs(fit.covariance().diagonal()) * variance_of(fit))
    size, terms = samples.unit * math.sqrt(samples.weight_unit), fit.terms
    return AtomFit(
        units * fit.parameters,
        units * std[:count].reshape(fit.parameters.shape),
        samples.unit * fit.amplitudes,
        samples.unit * std[count:],
        samples.baseline + samples.unit * (samples.y - fit.residual),
        samples.baseline + samples.unit * fit.baseline,
        size * (size * fit.rss),
        size * math.sqrt(variance_of(fit) * (1 + samples.is_complex)),
        axis.label_of(0),
        names,
        axis.t,
        samples.given,
        None if terms is None else samples.unit * terms,
        deadline.timed_out,
    )


def warn_of_doubts(fit: Fit, names: tuple[str, ...]) -> None:
    family, gram = fit.family, fit.atom_gram
    norms = np.sqrt(gram.diagonal().real)
    cosines = np.abs(gram) / np.outer(norms, norms) - np.eye(len(fit))
    cancels = fit.energies > _CANCELLING * family.samples.total_energy
    if (is_large := fit.energies > family.samples.total_energy).any():
        variances = fit.covariance().diagonal()[fit.parameters.size :] * variance_of(fit)
        cancels |= is_large & (variances > np.abs(fit.amplitudes) ** 2)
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


def warn_of_outliers(samples: Samples, residual: Array) -> None:
    """Warns if a few samples hold most of the rss. Least squares then finds little else."""
    squares = samples.weights * np.abs(residual) ** 2
    own, few = np.sort(squares[samples.weights > 0]), math.ceil(_FEW * samples.count)
    is_wild = own[-1] > max(_WILD**2 * own[len(own) // 2], samples.rounding)
    if is_wild and samples.count >= plan.FEWEST_JUDGED_SAMPLES and own[-few:].sum() > own.sum() / 2:
        worst = samples.given[np.argmax(squares)]
        message = (
            f"a few values make up most of the misfit, above all {worst:.6g}. "
            "They can hide tones; if they are outliers, set them to NaN"
        )
        warn(ModelWarning(message))
