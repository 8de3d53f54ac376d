"""What `lrgreedy fit` is to predict: the target under its loss, with the weights of the rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._common.errors import ModelAdvice, warn
from .._regression.likelihoods import of_classes, require_counts
from .._regression.losses import LOSSES
from .._regression.table import Table
from .files.frame import Frame


def table_of(frame: Frame, loss: str | None) -> Table:
    y, weights, title = frame.y, frame.aside.get("--weights"), f"the target {frame.target}"
    if weights is not None and (weights.min() < 0 or not weights.any()):
        raise ValueError(f"--weights must not be negative or all 0, got {weights.min():g}")
    if loss == "logistic" or frame.classes is not None:
        values, codes = np.unique(y, return_inverse=True)
        numbers: list[Any] = [int(each) if each % 1 == 0 else each for each in values.tolist()]
        classes = frame.classes or numbers
        if len(classes) > max(len(y) / 2, 2):
            raise ValueError(
                f"{title} has {len(classes):,} values in {len(y):,} rows: too many for classes"
            )
        chosen = of_classes(list(classes), title)
        return Table(frame.X, codes.astype(float), weights, True, chosen, frame.features, classes)
    if loss is None and np.isin(y, [0, 1]).all() and np.ptp(y) > 0:
        hint = "--loss logistic gives probabilities"
        warn(ModelAdvice(f"{title} is 0 or 1, and is fitted by least squares. {hint}"))
    if loss == "poisson":
        require_counts(y, title)
    if (exposure := frame.aside.get("--exposure")) is not None:
        if exposure.min() <= 0:
            line = frame.lines[int(np.argmin(exposure))]
            raise ValueError(f"line {line}: --exposure must be positive, got {exposure.min():g}")
        y, weights = y / exposure, exposure * (1 if weights is None else weights)
    return Table(frame.X, y, weights, True, LOSSES[loss or "squared"], frame.features)
