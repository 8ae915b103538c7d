"""The command that aggregates tariffs."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write
from elasticities.errors import InputError
from elasticities.models.aggregation.spec import DEMAND_ELASTICITY, UPPER_SIGMA


def aggregate(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...", help="good, value, tariff; optional exporter, quota and others."
        ),
    ],
    *,
    sigma: Annotated[
        str | None,
        Option(metavar="NUMBER|TABLE", help="Substitution within a sector: one, or one for each."),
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
    spending: Annotated[
        list[str] | None,
        Option(metavar="[ISO3=]NUMBER", help="The whole economy's spending, for the TRI."),
    ] = None,
    upper_sigma: Annotated[
        float,
        Option(metavar="NUMBER", help="Substitution between a group and the rest, for the TRI."),
    ] = UPPER_SIGMA,
    year: options.Year = None,
    duty_type: options.DutyType = None,
    conversion: options.Conversion,
    columns: options.Columns = None,
) -> None:
    """Collapse tariff lines and quotas into the sector rates that keep the line-level answer."""
    sigmas = options.number_or_path(sigma)
    check_targets(
        [out, lines, errors, audit],
        [*files, sigmas, sectors, blocs, *reform.files, *conversion.files],
    )
    with warnings_shown():
        source: Any = files
        headers = options.column_map(columns)
        if duty_type or any(vars(conversion).values()):
            source = el.read_tariffs(
                files,
                duty_type=duty_type,
                year=year,
                keep_eu=True,
                columns=headers,
                **vars(conversion),
            )
            headers = {}
        result = el.aggregate(
            source,
            sigmas,
            by=options.names(by),
            sectors=sectors,
            blocs=blocs,
            **vars(reform),
            demand_elasticity=demand_elasticity,
            spending=_totals(spending),
            upper_sigma=upper_sigma,
            year=year,
            columns=headers,
        )
        print(result.summary())
        write(result.table, out)
        if lines:
            write(result.lines, lines)
        write(result.errors, errors)
        write(result.audit, audit)


def _totals(given: list[str] | None) -> float | dict[str, float] | None:
    try:
        totals = {text.rpartition("=")[0]: float(text.rpartition("=")[2]) for text in given or []}
    except ValueError:
        raise InputError(
            f"--spending {' '.join(given or [])} is not a number. Write 2e13, or USA=2e13."
        ) from None
    return totals[""] if list(totals) == [""] else totals or None
