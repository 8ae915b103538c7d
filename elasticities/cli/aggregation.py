"""The command that aggregates tariffs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.joining import Draws, Joining
from elasticities.cli.output import check_targets
from elasticities.errors import InputError
from elasticities.models.aggregation.spec import DEMAND_ELASTICITY, UPPER_SIGMA


def aggregate(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="good, value, tariff, and perhaps quotas; or, with --tariffs, any flows.",
        ),
    ],
    *,
    sigma: Annotated[
        str | None,
        Option(
            metavar="NUMBER|TABLE|RUN",
            help="Substitution within a sector: one, one for each, or estimates.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column, chapter, heading or exporter. Can be repeated."),
    ] = None,
    sectors: Annotated[str | None, Option(metavar="FILE", help="Each good's sector.")] = None,
    blocs: Annotated[str | None, Option(metavar="FILE", help="Each exporter's bloc.")] = None,
    reform: options.Reform,
    out: options.Out = None,
    lines: Annotated[
        Path | None, Option(metavar="FILE", help="Write each line's imports, rate and regime.")
    ] = None,
    errors: Annotated[
        Path | None, Option(metavar="FILE", help="Write each method's error against the lines.")
    ] = None,
    audit: options.AuditFile = None,
    demand_elasticity: Annotated[
        float, Option(metavar="NUMBER", help="A sector's response to its price, in a reform.")
    ] = DEMAND_ELASTICITY,
    elasticities: Annotated[
        str | None,
        Option(metavar="RUN|TABLE", help="In its place, the mean of each sector's goods'."),
    ] = None,
    draws: Draws = None,
    spending: Annotated[
        list[str] | None,
        Option(metavar="[ISO3=]NUMBER", help="The whole economy's spending, for the TRI."),
    ] = None,
    upper_sigma: Annotated[
        float,
        Option(metavar="NUMBER", help="Substitution between a group and the rest, for the TRI."),
    ] = UPPER_SIGMA,
    joining: Joining,
    conversion: options.Conversion,
    customs: options.Customs,
) -> None:
    """Collapse tariff lines and quotas into the sector rates that keep the line-level answer."""
    sigmas, demand = options.number_or_path(sigma), options.number_or_path(elasticities)
    check_targets(
        [out, lines, errors, audit],
        [
            *files,
            sigmas,
            demand,
            sectors,
            blocs,
            *reform.files,
            *joining.files,
            *conversion.files,
            *customs.files,
        ],
    )
    with delivery() as held:
        source, reading = joining.rated(files, conversion, customs)
        result = el.aggregate(
            source,
            sigmas,
            by=options.names(by),
            sectors=sectors,
            blocs=blocs,
            **vars(reform),
            demand_elasticity=demand_elasticity,
            elasticities=demand,
            draws=draws,
            spending=_totals(spending),
            upper_sigma=upper_sigma,
            **reading,
        )
        held.show(result.summary())
        held.write(result.table, out, result.caveats)
        if lines:
            held.write(result.lines, lines, result.caveats)
        held.write(result.errors, errors, result.caveats)
        held.write(result.audit, audit)


def _totals(given: list[str] | None) -> float | dict[str, float] | None:
    try:
        totals = {text.rpartition("=")[0]: float(text.rpartition("=")[2]) for text in given or []}
    except ValueError:
        raise InputError(
            f"--spending {' '.join(given or [])} is not a number. Write 2e13, or USA=2e13."
        ) from None
    return totals[""] if list(totals) == [""] else totals or None
