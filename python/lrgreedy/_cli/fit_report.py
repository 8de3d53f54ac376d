"""What `lrgreedy fit` has found, as text or a picture."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .files.names import some
from .report import new_figure, verdict

_NAMES = {"cv": "cross-validation", "aic": "AIC", "bic": "BIC", "ebic": "extended BIC"}
_SHOWN_BEYOND = 10  # sizes past the chosen one; the JSON has all
_LISTED = 6  # changes from one model to the next


def baseline_lines(baselines: Mapping[str, Sequence[str]], terms: Collection[str]) -> list[str]:
    """For the factors that have a term."""
    return [
        f"The baseline of {factor} is {some(levels)}."
        for factor, levels in baselines.items()
        if any(name.startswith(f"{factor}=") for name in terms)
    ]


def _misfit(fit: Mapping[str, Any]) -> str:
    return "deviance" if "loss" in fit else "rss"


def as_text(target: str, fit: Mapping[str, Any], baselines: Mapping[str, Sequence[str]]) -> str:
    count, classes = len(fit["features"]), fit.get("classes", [])
    how = f", a size chosen by {_NAMES[fit['criterion']]}" if "sizes" in fit else ""
    terms = [("(intercept)", fit["intercept"]), *fit["coef"].items()]
    width, cell = max(len(name) for name, _ in terms), "< 14.8g" if len(classes) > 2 else " .8g"
    share = "explained" if "loss" in fit else "R^2"
    if len(classes) == 2:
        target = f"the log odds of {target}={classes[1]}"
    elif fit.get("loss") == "poisson":
        target = f"the logarithm of {target}"
    lines = [
        f"{target} from {count} feature{'s' * (count != 1)}{how}, on {fit['rows']:,} rows",
        *[" " * (width + 5) + " ".join(f"{each!s:14}" for each in classes)] * (len(classes) > 2),
        *(
            f"  {name:{width}}  {' '.join(format(each, cell) for each in np.ravel(values))}"
            for name, values in terms
        ),
        *baseline_lines(baselines, fit["features"]),
        f"{_misfit(fit)} {fit['rss']:.10g}, {share} {fit['r2']:.4f}"
        + (f", ridge {fit['ridge']:g}" if "ridge" in fit else ""),
        *_held_out(fit),
        verdict(fit),
    ]
    if "runners_up" in fit:
        lines += ["", *_runners_up(fit)]
    if "sizes" in fit:
        lines += ["", *_sizes(fit)]
    return "\n".join(lines)


def _held_out(fit: Mapping[str, Any]) -> list[str]:
    titles = {"held_out_accuracy": "accuracy", "held_out_auc": "AUC"}
    scores = [f"{title} {fit[key]:.3f}" for key, title in titles.items() if key in fit]
    return [f"On held-out rows: {', '.join(scores)}"] if scores else []


def _changes(before: Sequence[str], after: Sequence[str]) -> str:
    changes = [f"+{name}" for name in after if name not in before]
    changes += [f"-{name}" for name in before if name not in after]
    more = f" and {len(changes) - _LISTED} more" if len(changes) > _LISTED else ""
    return " ".join(changes[:_LISTED]) + more


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """All columns but the last are numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)][:-1]
    return [
        "  ".join(["", *map(str.rjust, row[:-1], widths), row[-1]]).rstrip()
        for row in (header, *rows)
    ]


def _proved(model: Mapping[str, Any]) -> str:
    return "yes" if model["certified"] else "no"


def _runners_up(fit: Mapping[str, Any]) -> list[str]:
    rows = [
        [
            str(rank),
            f"{model['rss']:.8g}",
            _proved(model),
            _changes(fit["features"], model["features"]),
        ]
        for rank, model in enumerate(fit["runners_up"], 2)
    ]
    if not rows:
        return ["There are no runners-up."]
    return ["Runners-up:", *table(["rank", "rss", "proved", "change from the best"], rows)]


def _sizes(fit: Mapping[str, Any]) -> list[str]:
    shown = [row for row in fit["sizes"] if row["k"] <= fit["k"] + _SHOWN_BEYOND]
    rows, before = [], list[str]()
    for row in shown:
        size = f"{'* ' * (row['k'] == fit['k'])}{row['k']}"
        numbers = f"{row['rss']:.8g}", f"{row['criterion']:.6g}"
        rows.append([size, *numbers, _proved(row), _changes(before, row["features"])])
        before = row["features"]
    criterion = "cv error" if fit["criterion"] == "cv" else fit["criterion"].upper()
    header = ["size", _misfit(fit), criterion, "proved", "change from the row above"]
    rest = [f"--json has the sizes up to {fit['sizes'][-1]['k']}."] if shown != fit["sizes"] else []
    return ["The best model of each size:", *table(header, rows), *rest]


def plot_sizes(fit: Mapping[str, Any], path: Path) -> None:
    """The first sizes can be so bad as to flatten the rest, so a second panel is near the least."""
    if not fit["sizes"]:
        raise ValueError("no size has a criterion to draw")
    sizes, scores, errors = (
        np.array([row.get(name, 0) for row in fit["sizes"]])
        for name in ("k", "criterion", "standard_error")
    )
    figure = new_figure(10, 3.8)
    whole, near = figure.subplots(1, 2)
    label = f"{'deviance' if 'loss' in fit else 'squared error'} on held-out rows"
    label = label if fit["criterion"] == "cv" else _NAMES[fit["criterion"]]
    least = int(np.argmin(scores))
    for axes in (whole, near):
        axes.plot(sizes, scores, ".-")
        axes.plot(sizes[least], scores[least], "o", color="C3", label="the least")
        axes.axvline(fit["k"], color="grey", linestyle=":", label="the size used")
        axes.set(xlabel="features", ylabel=label)
        axes.xaxis.get_major_locator().set_params(integer=True)
    if errors.any():
        whole.fill_between(
            sizes, scores - errors, scores + errors, alpha=0.2, label="one standard error"
        )
        near.axhline(scores[least] + errors[least], color="C0", linestyle="--", linewidth=0.8)
    rises = scores - scores[least]
    neighbours = np.sort(rises[max(least - 3, 0) : least + 4])[:-1]
    height = max(
        1.3 * errors[least], 1.3 * neighbours.max(initial=0), 10.0 * (fit["criterion"] != "cv")
    )
    if height > 0:
        close = np.append(sizes[rises <= height], fit["k"])
        near.set(
            xlim=(close.min() - 1.5, close.max() + 1.5),
            ylim=scores[least] + height * np.array([-0.1, 1]),
        )
    whole.set_title("all sizes")
    near.set_title("near the least")
    whole.legend()
    figure.savefig(path, format="png", dpi=120)
