"""The command for the model with income groups."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
    from elasticities.runs import incidence as model

    with warnings_shown(ours=False):
        print(model.incidence(spec, out).summary())
    print(f"\nWrote the tables and a chart to {out}" if out else "\n--out DIR writes every table.")
