"""The command for the two-country model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery


def equilibrium(
    spec: Annotated[
        Path, Argument(metavar="SPEC", help="A TOML file like estimation_runs/equilibrium.toml.")
    ],
    *,
    out: Annotated[Path | None, Option(metavar="DIR", help="A folder for the tables.")] = None,
    elasticities: Annotated[
        str | None,
        Option(metavar="RUN|TABLE", help="In place of the spec's demand and production."),
    ] = None,
    substitution: Annotated[
        str | None, Option(metavar="NUMBER|TABLE|RUN", help="In place of the spec's.")
    ] = None,
    conversion: options.Conversion,
) -> None:
    """Solve Anderson's two-country model line by line, and with each way of aggregating tariffs."""
    with delivery() as held:
        sigma = options.number_or_path(substitution)
        result = el.solve_equilibrium(
            spec, out, elasticities=elasticities, substitution=sigma, **vars(conversion)
        )
        held.show(result.summary(), written=bool(out))
        held.show(f"\nWrote the tables to {out}" if out else "\n--out DIR writes the tables.")
