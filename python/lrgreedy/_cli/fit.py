"""`lrgreedy fit`"""

from __future__ import annotations

import json
import sys
from collections.abc import Collection
from typing import Any

import click
import numpy as np

from .._common.system import import_optional
from .._synthesis.options import Options
from . import flags, report
from .files import read_named_columns
from .files.frame import Frame, Wishes
from .files.sheet import Layout

_FOLDS = 10


@click.command("fit")
@click.argument("table")
@click.option("--target", required=True, metavar="NAME", help="The column to predict.")
@click.option("-k", type=int, help="The most features to use. By default cross-validation chooses.")
@flags.method
@click.option("--drop-missing", is_flag=True, help="Leave out the rows that lack a value.")
@click.option(
    "--include", multiple=True, metavar="NAME", help="Always use this column. Repeat it for more."
)
@click.option(
    "--exclude", multiple=True, metavar="NAME", help="Never use this column. Repeat it for more."
)
@click.option(
    "--factor", multiple=True, metavar="NAME", help="The numbers in this column are categories."
)
@click.option(
    "--group-factors",
    is_flag=True,
    help="Use all levels of a factor or none, and count it as one feature.",
)
@flags.nonneg
@flags.certify
@flags.time_limit
@flags.as_json
@click.option("--plot", metavar="PNG", help="Draw the error of cross-validation by size.")
@flags.decimal
@flags.index
@flags.threads
def fit_command(*, table: str, target: str, plot: str | None, **given: Any) -> None:
    """Predict one column of a table from a few of the others, with an intercept."""
    passed = {
        name: given[name] for name in ("method", "k", "nonneg", "certify", "time_limit", "threads")
    }
    options = Options(**passed, progress=sys.stderr.isatty())
    options._replace(k=0).require_suited()
    if target in (*given["include"], *given["exclude"]):
        raise ValueError(f"{target} is the target, and cannot be included or excluded")
    if both := set(given["include"]) & set(given["exclude"]):
        raise ValueError(f"--include and --exclude both name {min(both)}")
    picture = None if plot is None else flags.Outputs([table]).picture(plot)
    wishes = Wishes(
        target, given["include"], given["exclude"], given["factor"], given["drop_missing"]
    )
    frame = read_named_columns(table, Layout(given["decimal"], index=given["index"]), wishes)
    options = options._replace(
        include=_features(frame, wishes.include),
        exclude=_features(frame, wishes.exclude),
        groups=frame.sources if given["group_factors"] else None,
    )

    import_optional("sklearn", "cli")
    from ..sklearn._design import design  # noqa: PLC0415 - slow, and the other commands need none

    if options.k is None or picture is not None:
        search = _cross_validated(frame, options)
        size = (
            search.n_nonzero_coefs_
            if options.k is None
            else min(options.k, len(search.criterion_) - 1)
        )
        options = options._replace(k=size if options.k is None else options.k)
        if picture is not None:
            picture.write(
                lambda path: report.plot_errors(search.mse_path_, search.criterion_, size, path)
            )
    problem = design(frame.X, frame.y, None, True, np.array(options.exclude, int))
    result = problem.solve(options)
    names = [frame.features[atom] for atom in result.support]
    fit = {
        "features": names,
        "coef": dict(zip(names, result.coef.tolist(), strict=True)),
        "intercept": float(problem.intercept(result.x)),
        "rss": result.rss,
        "r2": 1 - result.rss / (float(np.sum(problem.y**2)) or 1),
        "k": options.k,
        "rows": len(frame.y),
        **report.proof_of(result, options.certify),
    }
    click.echo(
        json.dumps(fit) if given["as_json"] else report.fit_as_text(target, fit, given["k"] is None)
    )


def _features(frame: Frame, names: Collection[str]) -> list[int]:
    """A factor's name stands for all of its levels."""
    pairs = enumerate(zip(frame.features, frame.sources, strict=True))
    return [place for place, (feature, source) in pairs if feature in names or source in names]


def _cross_validated(frame: Frame, options: Options) -> Any:
    from sklearn.model_selection import KFold  # noqa: PLC0415

    from ..sklearn import GreedyRegressorCV  # noqa: PLC0415

    if len(frame.y) < 4:
        raise ValueError(f"{len(frame.y)} rows are too few for cross-validation; give -k")
    folds = KFold(
        min(_FOLDS, len(frame.y)), shuffle=True, random_state=0
    )  # tables are often sorted
    # A time limit is for the final search, which the many fits of the folds would overrun.
    method = options.method if options.time_limit is None else "iolsr"
    return GreedyRegressorCV(
        options.k,
        method=method,
        cv=folds,
        include=options.include,
        exclude=options.exclude,
        groups=options.groups,
        positive=options.nonneg,
        threads=options.threads,
    ).fit(frame.X, frame.y)
