"""How well a classifier of the reported size and ridge does on rows that it has not seen."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from sklearn.metrics import roc_auc_score

from .._common.types import Array
from .._regression.iterated import Iterated
from .._regression.table import Table
from .._synthesis.options import Options


def held_out_scores(
    table: Table, options: Options, folds: Iterable[tuple[Array, Array]]
) -> dict[str, float]:
    """Each fold chooses its features anew. The AUC is the mean over the classes, each against the
    rest, and over the folds that have both."""
    weights = np.ones(len(table.y)) if table.weights is None else table.weights
    right, total, areas = 0.0, 0.0, []
    for train, test in folds:
        if not (weights[train].any() and weights[test].any()):
            continue
        problem = table.rows(train).unreduced(options)
        assert isinstance(problem, Iterated)
        (fit,) = problem.results(options, [options.k or 0])
        chances = table.loss.mean((table.X[test] @ fit.x + fit.intercept).reshape(len(test), -1))
        chances = np.hstack([1 - chances, chances]) if chances.shape[1] == 1 else chances
        y, own = table.y[test], weights[test]
        right, total = right + own @ (chances.argmax(axis=1) == y), total + own.sum()
        for label, scores in enumerate(chances.T):
            if own[y == label].any() and own[y != label].any():
                areas.append(roc_auc_score(y == label, scores, sample_weight=own))
    found = {"held_out_accuracy": float(right / total)} if total else {}
    return found | ({"held_out_auc": float(np.mean(areas))} if areas else {})
