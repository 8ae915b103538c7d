"""The command for the model with income groups."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli.output import warnings_shown


def incidence(
    spec: Annotated[
        Path, Argument(metavar="SPEC", help="A TOML file, such as estimation_runs/incidence.toml.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the tables and the chart.")
    ] = None,
) -> None:
    """Show who gains from a change in tariffs or trade costs, by country and income group."""
    with warnings_shown(ours=False):
        print(el.incidence(spec, out).summary())
    print(f"\nWrote the tables and a chart to {out}" if out else "\n--out DIR writes every table.")
