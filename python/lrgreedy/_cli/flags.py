"""What several subcommands have in common."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import click

from .._synthesis.options import METHODS
from .files import Output, files_of

threads = click.option("--threads", type=int, help="By default, all cores.")
decimal = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    help="The decimal mark, if a text table leaves doubt.",
)
header = click.option(
    "--header/--no-header", default=None, help="The first row of a text table is labels, or data."
)
index = click.option(
    "--index/--no-index", default=None, help="The first column of a text table is labels, or data."
)
method = click.option("--method", type=click.Choice(METHODS), default="iolsr", show_default=True)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
nonneg = click.option("--nonneg", is_flag=True, help="Allow no negative coefficient.")
certify = click.option(
    "--certify", is_flag=True, help="With a search for the best subset: prove its answer."
)
time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="With such a search: stop after this long."
)


class Outputs:
    """Gives places to write to that are neither an input nor each other."""

    def __init__(self, sources: Iterable[str | None]) -> None:
        self._taken: list[Path] = [
            path for source in sources if source for path in files_of(source)
        ]

    def array(self, file: str) -> Output:
        return self._keep(Output(file, spared=self._taken))

    def picture(self, file: str) -> Output:
        return self._keep(Output(file, [".png"], self._taken))

    def table(self, file: str) -> Output:
        return self._keep(Output(file, [".csv"], self._taken))

    def _keep(self, output: Output) -> Output:
        self._taken += output.paths
        return output
