"""A result as text, JSON or a picture."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._common.system import import_optional
from .._common.types import Array
from .._synthesis.result import Result


def as_json(result: Result, certify: bool) -> dict[str, Any]:
    """With several signals each field lists them. A complex number is [real, imaginary]."""
    coef = result.coef.T
    if np.iscomplexobj(coef):
        coef = np.stack([coef.real, coef.imag], axis=-1)
    support, values = result.support.T.tolist(), coef.tolist()
    if result.support.ndim == 2:
        support = [[atom for atom in atoms if atom >= 0] for atoms in support]
        values = [row[: len(atoms)] for row, atoms in zip(values, support, strict=True)]
    groups = {}
    if result.groups is not None:
        groups["groups"] = [np.asarray(labels).tolist() for labels in result.groups]
    return {
        "support": support,
        "coef": values,
        "rss": np.asarray(result.rss).tolist(),
        "stop_reason": np.asarray(result.stop_reason).tolist(),
        **groups,
        **proof_of(result, certify),
    }


def proof_of(result: Result, certify: bool) -> dict[str, Any]:
    names = ("certified", "lower_bound") if certify else ()
    return {name: np.asarray(getattr(result, name)).tolist() for name in names}


def verdict_of(proof: Mapping[str, Any]) -> list[str]:
    if "certified" not in proof:
        return []
    if np.all(proof["certified"]):
        return ["Proved: no other choice of this size fits better."]
    return [f"Not proved: the best rss is at least {np.sum(proof['lower_bound']):.10g}."]


def as_text(result: Result, certify: bool) -> str:
    verdict = verdict_of(proof_of(result, certify))
    if result.support.ndim == 2:
        return "\n".join([repr(result), *verdict])
    rows = (
        f"{atom:8}  {value:.10g}" for atom, value in zip(result.support, result.coef, strict=True)
    )
    return "\n".join([repr(result), "  column  coefficient", *rows, *verdict])


def new_figure(width: float, height: float) -> Any:
    module = import_optional("matplotlib.figure", "cli")
    return module.Figure(figsize=(width, height), layout="constrained")


def plot(result: Result, path: Path) -> None:
    figure = new_figure(10, 3.5)
    left, right = figure.subplots(1, 2)
    used = result.support >= 0
    sizes = np.abs(result.coef) if np.iscomplexobj(result.coef) else result.coef
    left.vlines(result.support[used], 0, sizes[used])
    left.plot(result.support[used], sizes[used], ".")
    left.set(xlabel="column of M", ylabel="coefficient", xlim=(-1, result.n_atoms))
    rss = result.rss if result.history is None else [move.rss for move in result.history]
    right.plot(rss, ".-")
    right.set(xlabel="signal" if result.history is None else "move", ylabel="squared residual")
    right.set_yscale("log" if np.any(rss) else "linear")
    figure.savefig(path, format="png", dpi=120)


def plot_images(images: Mapping[str, Array], path: Path) -> None:
    figure = new_figure(2.6 * len(images), 2.9)
    for axes, (title, image) in zip(figure.subplots(1, len(images)), images.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=0.6)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, format="png", dpi=100)
