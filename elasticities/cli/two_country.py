"""The command for the two-country model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli.output import warnings_shown


def equilibrium(
    spec: Annotated[
        Path, Argument(metavar="SPEC", help="A TOML file like estimation_runs/equilibrium.toml.")
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="A folder for the tables.")] = None,
) -> None:
    """Solve Anderson's two-country model line by line, and with each way of aggregating tariffs."""
    with warnings_shown():
        print(el.solve_equilibrium(spec, out).summary())
    print(f"\nWrote the tables to {out}" if out else "\n--out DIR writes the tables.")
