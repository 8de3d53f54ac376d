"""`lrgreedy fit --bayes`: the fields of its JSON, as text, and as a picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common.types import Array
from .._regression.table import Table, averaged
from .._synthesis.options import Options
from .._synthesis.posterior.average import Posterior
from .._synthesis.posterior.prior import Prior
from .._synthesis.posterior.sets import by_columns
from .baselines import least_likely
from .files.frame import Frame
from .fit_report import baseline_lines, table
from .report import new_figure

_SHOWN = 30  # features, or all above a half if those are more; the JSON has every one


def fit(frame: Frame, data: Table, options: Options, ridge: float | None) -> dict[str, Any]:
    if len(frame.y) < 4:
        raise ValueError(f"{len(frame.y)} rows are too few for --bayes to infer the noise")
    options, prior = options._replace(method="best_subset"), Prior.checked(ridge, None, None)
    problem, found = averaged(data, options, prior)
    used, intercept = np.flatnonzero(found.probability), float(problem.intercept(found.x))
    residual = frame.y - intercept - frame.X[:, used] @ found.x[used]
    weights = 1 if data.weights is None else data.weights
    rss, features = float(residual @ (weights * residual)), frame.shown(found.support)

    def by_name(values: Any) -> dict[str, float]:
        return {frame.features[i]: float(values[i]) for i in frame.shown(range(len(values)))}

    limit = {} if options.time_limit is None else {"timed_out": found.timed_out}
    return limit | {
        "features": [frame.features[feature] for feature in features],
        "probability": by_name(found.probability),
        "coef": by_name(found.x),
        "std": by_name(_deviations(frame, found)),
        "intercept": intercept,
        "noise_std": found.noise_std,
        "error": found.error,
        "rss": rss,
        "r2": 1 - rss / (float(problem.empty_losses[0]) or 1),
        "k": len(features),
        "rows": len(frame.y),
        "certified": False,
    }


def _deviations(frame: Frame, found: Posterior) -> Array:
    """A level's is that of its difference from the baseline that `settle_baselines` will take."""
    std, draws = found.std.copy(), by_columns(found._kept()[0], len(found.x))
    chances = dict(zip(frame.features, found.probability, strict=True))
    for factor in frame.factors.values():
        if all(chances.get(f"{factor.name}={level}") for level in factor.levels):
            places = [frame.features.index(term) for term in factor.terms]
            baseline = factor.levels.index(least_likely(factor, chances))
            values = draws[:, places].toarray()
            std[places] = np.std(values - values[:, [baseline]], axis=0)
    return std


def _likeliest(fit: Mapping[str, Any]) -> list[str]:
    chances = fit["probability"]
    return sorted(chances, key=lambda name: -round(chances[name], 3))[: max(_SHOWN, fit["k"])]


def as_text(target: str, fit: Mapping[str, Any], baselines: Mapping[str, Sequence[str]]) -> str:
    names = _likeliest(fit)
    rows = [
        [
            f"{fit['probability'][name]:.2f}",
            f"{fit['coef'][name]:.4g}",
            f"{fit['std'][name]:.2g}",
            name,
        ]
        for name in names
    ]
    rest = len(fit["coef"]) - len(names)
    return "\n".join(
        [
            f"{target} from the average over all models, on {fit['rows']:,} rows",
            *table(["probability", "coefficient", "deviation", "feature"], rows),
            *[f"--json has the other {rest:,} features."] * (rest > 0),
            *baseline_lines(baselines, fit["coef"]),
            f"intercept {fit['intercept']:.6g}, noise {fit['noise_std']:.3g}, R^2 {fit['r2']:.4f}",
            f"The probabilities are good to about {max(fit['error'], 0.01):.2f}.",
        ]
    )


def plot(fit: Mapping[str, Any], path: Path) -> None:
    """The features have units of their own, so the coefficients share only their 0."""
    names = _likeliest(fit)[: 3 * _SHOWN]
    chances, means, deviations = (
        np.array([fit[field][name] for name in names]) for field in ("probability", "coef", "std")
    )
    figure = new_figure(10, 1.3 + 0.24 * len(names))
    left, right = figure.subplots(1, 2, sharey=True)
    places = np.arange(len(names))
    left.barh(places, chances, color=np.where(chances > 0.5, "C0", "0.7"))
    left.axvline(0.5, color="grey", linestyle=":")
    left.set_yticks(places, names, parse_math=False)
    left.set(xlim=(0, 1), ylim=(len(names) - 0.4, -0.6), xlabel="probability")
    reach = np.abs(means) + 2 * deviations
    reach[reach == 0] = 1
    right.errorbar(means / reach, places, xerr=2 * deviations / reach, fmt="o", markersize=4)
    right.axvline(0, color="grey", linestyle=":")
    for place, mean, deviation in zip(places, means, deviations, strict=True):
        right.text(1.08, place, f"{mean:.4g} ± {2 * deviation:.2g}", va="center", fontsize=8)
    right.set(
        xlim=(-1.05, 1.9), xticks=[0], xlabel="coefficient ± 2 deviations, each on its own scale"
    )
    figure.savefig(path, format="png", dpi=120)
