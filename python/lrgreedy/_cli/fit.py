"""`lrgreedy fit`"""

from __future__ import annotations

import json
import sys
from functools import partial
from typing import Any

import click

from .._common.system import import_optional
from .._synthesis.goal import checked_ridge
from .._synthesis.options import Options
from .._synthesis.search.automatic import WITH_AUTO
from . import fit_report, flags
from .files import read_named_columns
from .files.frame import Wishes, read_frame
from .files.layout import Layout
from .files.names import printable


@click.command("fit")
@click.argument("table")
@click.option("--target", required=True, metavar="NAME", help="The column to predict.")
@click.option("-k", type=int, help="The most features to use. By default the criterion chooses.")
@click.option(
    "--method",
    type=click.Choice(WITH_AUTO),
    default="auto",
    show_default=True,
    help="auto proves the best subset where that is cheap.",
)
@click.option(
    "--criterion",
    type=click.Choice(["cv", "aic", "bic", "ebic"]),
    help="How to choose the size. By default cv, which is 10-fold cross-validation.",
)
@click.option("--ridge", metavar="R|auto", help="Shrink the coefficients; auto chooses how much.")
@click.option(
    "--one-standard-error",
    is_flag=True,
    help="Take the smallest size within one standard error of the best.",
)
@click.option(
    "--best", type=click.IntRange(1), metavar="N", help="List the N best models of the size."
)
@click.option(
    "--bayes", is_flag=True, help="Average over all models, and give each feature's probability."
)
@click.option("--effort", type=float, help="With --bayes, scales the sampling. By default 1.")
@click.option("--drop-missing", is_flag=True, help="Leave out the rows that lack a value.")
@click.option(
    "--include", multiple=True, metavar="NAME", help="Always use this column. Repeat it for more."
)
@click.option(
    "--exclude", multiple=True, metavar="NAME", help="Never use this column. Repeat it for more."
)
@click.option(
    "--factor", multiple=True, metavar="NAME", help="Take each distinct cell for a category."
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
@click.option(
    "--plot", metavar="PNG", help="Draw the criterion by size, or with --bayes the features."
)
@flags.decimal
@flags.index
@flags.threads
def fit_command(*, table: str, target: str, plot: str | None, **given: Any) -> None:
    """Predict one column of a table from a few of the others, with an intercept.

    TABLE is text, compressed or not, an .xlsx or a Parquet file. Give - for standard input.
    """
    options = Options.among(given, progress=sys.stderr.isatty(), ridge=0.0)
    _require_suited(options, given, plot)
    ridge = _ridge(given["ridge"])
    picture = None if plot is None else flags.Outputs([table]).picture(plot)
    wishes = Wishes(
        target, given["include"], given["exclude"], given["factor"], given["drop_missing"]
    )
    layout = Layout(given["decimal"], index=given["index"])
    frame = read_named_columns(table, layout, partial(read_frame, wishes=wishes))
    for line in frame.summary:
        click.echo(printable(f"lrgreedy: {table}: {line}"), err=True)
    options = options._replace(
        include=frame.include,
        exclude=frame.exclude,
        groups=frame.sources if given["group_factors"] else None,
    )

    import_optional("sklearn", "cli")
    from . import averaged  # noqa: PLC0415 - slow, and the other commands need none
    from .models import Models  # noqa: PLC0415

    if given["bayes"]:
        fit = averaged.fit(
            frame, options, None if given["ridge"] in {None, "auto"} else float(ridge)
        )
        draw, as_text = averaged.plot, averaged.as_text
    else:
        criterion = given["criterion"] or "cv"
        models = Models(frame, options, ridge, criterion, given["one_standard_error"])
        fit = models.fit(given["best"], with_sizes=picture is not None)
        draw, as_text = fit_report.plot_sizes, fit_report.as_text
    if picture is not None:
        picture.write(lambda path: draw(fit, path))
    if given["k"] is not None:
        fit.pop("sizes", None)
    click.echo(json.dumps(fit) if given["as_json"] else printable(as_text(frame.target, fit)))


def _require_suited(options: Options, given: dict[str, Any], plot: str | None) -> None:
    if given["bayes"]:
        of_one_model = {
            "-k": options.k is not None,
            "--method": options.method != "auto",
            "--criterion": given["criterion"],
            "--one-standard-error": given["one_standard_error"],
            "--best": given["best"],
            "--nonneg": options.nonneg,
            "--certify": options.certify,
        }
        if flag := next((name for name, is_given in of_one_model.items() if is_given), None):
            raise ValueError(f"--bayes averages over all models, and takes no {flag}")
    elif given["effort"] is not None:
        raise ValueError("--effort needs --bayes")
    if options.method != "auto":
        options._replace(k=0).require_suited()
    chooses = given["one_standard_error"] or (given["criterion"] is not None and plot is None)
    if options.k is not None and chooses:
        flag = "--one-standard-error" if given["one_standard_error"] else "--criterion"
        raise ValueError(f"{flag} chooses the size, which -k has fixed")
    if options.nonneg and given["best"] is not None:
        raise ValueError("--best cannot be combined with --nonneg")


def _ridge(text: str | None) -> float | str:
    if text is None or text == "auto":
        return text or 0.0
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"--ridge must be a number or auto, got {text!r}") from None
    return checked_ridge(number)
