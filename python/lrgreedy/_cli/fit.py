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
from .baselines import settle_baselines
from .files import read_named_columns
from .files.frame import Wishes, read_frame
from .files.layout import Layout
from .files.names import printable
from .predict import Predictor, write_table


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
@click.option(
    "--loss",
    type=click.Choice(["squared", "huber", "poisson", "logistic"]),
    help="For numbers, numbers with outliers, counts or classes. By default the first, or for a "
    "target of words the last.",
)
@click.option(
    "--weights", "weighted_by", metavar="NAME", help="A column with the weight of each row."
)
@click.option(
    "--exposure", metavar="NAME", help="For counts, a column that they are in proportion to."
)
@click.option(
    "--folds-by", metavar="NAME", help="Keep rows with one value of this column in one fold."
)
@click.option("--in-order", is_flag=True, help="Validate on later rows only, as for a time series.")
@click.option("--predict", metavar="TABLE", help="Predict the rows of this table too. Needs -o.")
@click.option("-o", "--output", metavar="CSV", help="For those rows and their predictions.")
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
    "--keep-missing",
    is_flag=True,
    help="Take a gap for a level, or fill it with the median and mark it. Allow new levels too.",
)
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
@click.option("--date-format", metavar="FORMAT", help="That of any dates, like %d/%m/%Y.")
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
    outputs = flags.Outputs([table, given["predict"]])
    picture = None if plot is None else outputs.picture(plot)
    output = None if given["output"] is None else outputs.table(given["output"])
    loss = given["loss"] or ("poisson" if given["exposure"] else None)
    aside = {"--weights": "weighted_by", "--exposure": "exposure", "--folds-by": "folds_by"}
    wishes = Wishes(
        target,
        {option: given[name] for option, name in aside.items() if given[name] is not None},
        given["include"],
        given["exclude"],
        given["factor"],
        given["drop_missing"],
        may_be_words=loss in {None, "logistic"} and not given["bayes"],
        groups_factors=given["group_factors"],
        is_shrunk=ridge != 0 or given["bayes"],
        is_signed=options.nonneg,
        keep_missing=given["keep_missing"],
    )
    layout = Layout(given["decimal"], index=given["index"], date_format=given["date_format"])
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
    from .response import table_of  # noqa: PLC0415

    data = table_of(frame, loss)
    if given["bayes"]:
        given_ridge = None if given["ridge"] in {None, "auto"} else float(ridge)
        fit = averaged.fit(frame, data, options, given_ridge)
        draw, as_text = averaged.plot, averaged.as_text
    else:
        criterion = given["criterion"] or "cv"
        if data.classes is not None and given["ridge"] is None and options.k is None:
            ridge = "auto"
        models = Models(
            frame, data, options, ridge, criterion, given["one_standard_error"], given["in_order"]
        )
        fit = models.fit(given["best"], with_sizes=picture is not None)
        draw, as_text = fit_report.plot_sizes, fit_report.as_text
    if not data.loss.is_quadratic:
        fit["loss"] = loss or "logistic"
    baselines = settle_baselines(frame, fit)
    fit["baselines"] = {name: levels[0] for name, levels in baselines.items()}
    if output is not None:
        predictor = Predictor(frame, fit, data.loss, given["exposure"])
        columns = read_named_columns(given["predict"], layout, predictor.columns)
        output.write(partial(write_table, columns))
    if picture is not None:
        picture.write(lambda path: draw(fit, path))
    if given["k"] is not None:
        fit.pop("sizes", None)
    if fit.get("timed_out") and not given["as_json"]:
        click.echo("lrgreedy: --time-limit ended the search early", err=True)
    click.echo(
        json.dumps(fit) if given["as_json"] else printable(as_text(frame.target, fit, baselines))
    )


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
            "--loss but squared": given["loss"] not in {None, "squared"},
            "--exposure": given["exposure"],
            "--folds-by": given["folds_by"],
            "--in-order": given["in_order"],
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
    if (given["predict"] is None) != (given["output"] is None):
        raise ValueError("--predict and -o need each other")
    if given["exposure"] and given["loss"] not in {None, "poisson"}:
        raise ValueError("--exposure needs --loss poisson")
    if given["folds_by"] and given["in_order"]:
        raise ValueError("--folds-by and --in-order each decide the folds: give one")
    is_chosen = options.k is None or plot is not None or given["ridge"] == "auto"
    if (given["folds_by"] or given["in_order"]) and not (
        is_chosen and given["criterion"] in {None, "cv"}
    ):
        flag = "--in-order" if given["in_order"] else "--folds-by"
        raise ValueError(f"{flag} makes folds, which -k or --criterion leaves unused")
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
