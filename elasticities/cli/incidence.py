"""The command for the model with income groups."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery


def incidence(
    spec: Annotated[
        Path, Argument(metavar="SPEC", help="A TOML file, such as estimation_runs/incidence.toml.")
    ],
    *,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the tables and the chart.")
    ] = None,
    reform: options.Reform,
) -> None:
    """Show who gains from a change in tariffs or trade costs, by country and income group."""
    with delivery(our_warnings=False) as held:
        held.show(el.incidence(spec, out, **vars(reform)).summary(), written=bool(out))
        wrote = f"Wrote the tables and a chart to {out}" if out else "--out DIR writes every table."
        held.show(f"\n{wrote}")
