"""A result as text, JSON or a picture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common.system import import_optional
from .._common.types import Array
from .._synthesis.result import Result

_MOST_SIGNALS = 8  # whose coefficients fit on a line


def as_json(result: Result, certify: bool, names: Sequence[str] | None) -> dict[str, Any]:
    """With several signals each field lists them. A complex number is [real, imaginary]."""
    coef = result.coef.T
    if np.iscomplexobj(coef):
        coef = np.stack([coef.real, coef.imag], axis=-1)
    support, values = result.support.T.tolist(), coef.tolist()
    if result.support.ndim == 2:
        support = [[atom for atom in atoms if atom >= 0] for atoms in support]
        values = [row[: len(atoms)] for row, atoms in zip(values, support, strict=True)]
    more: dict[str, Any] = {}
    if names is not None:
        more["names"] = [
            [names[atom] for atom in each] if isinstance(each, list) else names[each]
            for each in support
        ]
    if result.groups is not None:
        more["groups"] = [np.asarray(labels).tolist() for labels in result.groups]
    plain = ("rss", "stop_reason", *("certified", "lower_bound") * certify)
    more |= {name: np.asarray(getattr(result, name)).tolist() for name in plain}
    return {"support": support, "coef": values, **more}


def verdict(fit: Mapping[str, Any]) -> str:
    if np.all(fit["certified"]):
        return "Proved: no other choice of this size fits better."
    if "lower_bound" not in fit:
        return "Not proved to be the best choice of this size."
    name = "objective" if "ridge" in fit else "rss"
    return f"Not proved: the best {name} is at least {np.sum(fit['lower_bound']):.10g}."


def as_text(result: Result, certify: bool, names: Sequence[str] | None) -> str:
    """Of several signals it lists the coefficients only if they share their columns."""
    proof = [verdict(vars(result))] * certify
    atoms = result.support.reshape(len(result.support), -1) if result.support.size else None
    if atoms is None or np.any(atoms != atoms[:, :1]) or atoms.shape[1] > _MOST_SIGNALS:
        return "\n".join([repr(result), *proof])
    width = max(len("name"), *(len(names[atom]) for atom in atoms[:, 0])) if names else 0
    lines = ["  column  " + f"{'name':{width}}  " * bool(names) + "coefficient"]
    for atom, values in zip(atoms[:, 0], result.coef.reshape(len(atoms), -1), strict=True):
        name = f"{names[atom]:{width}}  " if names else ""
        lines += [f"{atom:8}  {name}{'  '.join(f'{v:.10g}' for v in values)}"] * int(atom >= 0)
    return "\n".join([repr(result), *lines, *proof])


def new_figure(width: float, height: float) -> Any:
    module = import_optional("matplotlib.figure", "cli")
    return module.Figure(figsize=(width, height), layout="constrained")


def plot(result: Result, path: Path) -> None:
    figure = new_figure(10, 3.5)
    left, right = figure.subplots(1, 2)
    used = result.support >= 0
    atoms, coef = result.support[used], result.coef[used]
    is_complex = np.iscomplexobj(coef)
    left.axhline(0, color="grey", linewidth=0.8)
    for part, marker, color in [("real", "o", "C0"), ("imag", "x", "C1")][: 1 + is_complex]:
        left.vlines(atoms, 0, getattr(coef, part), color=color, linewidth=0.8)
        label = "real part" if part == "real" else "imaginary part"
        left.plot(atoms, getattr(coef, part), marker, color=color, markersize=5, label=label)
    if is_complex:
        left.legend()
    left.set(xlabel="column of M", ylabel="coefficient", xlim=(-1, result.n_atoms))
    moves = [move.rss for move in result.history or ()]
    rss = np.atleast_1d(moves or result.rss)
    right.plot(np.arange(len(rss)) + bool(moves), rss, ".-", clip_on=False)
    right.set(xlabel="signal" if result.history is None else "move", ylabel="squared residual")
    if rss.all():
        right.set_yscale("log")
    elif rss.any():  # a logarithm has no place for 0
        right.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(rss[rss > 0].min())))
        right.set_ylim(0, 2 * rss.max())
    else:
        right.set_ylim(0, 1)
    for axes in left, right:
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.savefig(path, format="png", dpi=120)


def plot_images(images: Mapping[str, Array], path: Path) -> None:
    figure = new_figure(2.6 * len(images), 2.9)
    for axes, (title, image) in zip(figure.subplots(1, len(images)), images.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=0.6)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, format="png", dpi=100)
