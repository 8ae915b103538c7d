"""The commands that read a finished run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli.delivery import delivery

Folder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]


def report(
    folder: Folder,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="An HTML file. Default: the run's report.html.")
    ] = None,
    descriptions: Annotated[
        Path | None, Option(metavar="FILE", help="A table of goods and their descriptions.")
    ] = None,
) -> None:
    """Write the report again, for a run of any release."""
    with delivery() as held:
        held.show(f"Wrote {el.report(folder, out, descriptions=descriptions)}")


def show(
    folder: Folder,
    importer: Annotated[str, Argument(metavar="COUNTRY", help="A code or a name.")],
    good: Annotated[
        str | None,
        Argument(metavar="[GOOD]", help="A code, its first digits, or words of its description."),
    ] = None,
) -> None:
    """Look up an elasticity. Without a good, show the importer's largest and costliest ones."""
    with delivery() as held:
        held.show(el.show(folder, importer, good))
