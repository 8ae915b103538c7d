"""The command that compares two sets of elasticities."""

from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.output import check_targets


def compare(
    first: Annotated[
        str, Argument(metavar="FIRST", help="A run folder, or a table of elasticities.")
    ],
    second: Annotated[str, Argument(metavar="SECOND", help="Another.")],
    importer: Annotated[
        str | None, Option(metavar="ISO3", help="Compare one importer alone.")
    ] = None,
    out: options.Out = None,
) -> None:
    """Compare two sets of elasticities: their overlap, rank correlation and largest gaps."""
    check_targets([out], [first, second])
    with delivery() as held:
        comparison = el.compare(first, second, importer=importer)
        held.write(comparison.pairs, out)
        held.show(comparison.summary())
