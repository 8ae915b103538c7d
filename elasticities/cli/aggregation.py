"""The commands that aggregate tariffs, and show what aggregation does to a model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write
from elasticities.errors import InputError

if TYPE_CHECKING:
    from elasticities.files.paths import Sources


def aggregate(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...", help="good, value, tariff; optional exporter, quota and others."
        ),
    ],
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
    rules: options.Rules = None,
    scenario: options.Scenario = None,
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
    ] = 0.0,
    spending: Annotated[
        list[str] | None,
        Option(metavar="[ISO3=]NUMBER", help="The whole economy's spending, for the TRI."),
    ] = None,
    upper_sigma: Annotated[
        float,
        Option(metavar="NUMBER", help="Substitution between a group and the rest, for the TRI."),
    ] = 1.0,
    year: options.Year = None,
    duty_type: options.DutyType = None,
    concordances: options.Concordances = None,
    revision: options.Revision = None,
    source_revision: options.SourceRevision = None,
    columns: options.Columns = None,
) -> None:
    """Collapse tariff lines and quotas into the sector rates that keep the line-level answer."""
    sigmas = options.number_or_path(sigma)
    check_targets(
        [out, lines, errors, audit],
        [*files, sigmas, sectors, blocs, scenario, *(concordances or [])],
    )
    with warnings_shown():
        source, headers = cast("Sources", files), options.column_map(columns)
        if duty_type or concordances or revision or source_revision:
            source = el.read_tariffs(
                files,
                duty_type=duty_type,
                year=year,
                keep_eu=True,
                columns=headers,
                concordances=concordances,
                revision=revision,
                source_revision=source_revision,
            )
            headers = {}
        result = el.aggregate(
            source,
            sigmas,
            by=options.names(by),
            sectors=sectors,
            blocs=blocs,
            rules=rules,
            scenario=scenario,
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


def _totals(given: list[str] | None) -> float | dict[str, float] | None:
    try:
        totals = {text.rpartition("=")[0]: float(text.rpartition("=")[2]) for text in given or []}
    except ValueError:
        raise InputError(
            f"--spending {' '.join(given or [])} is not a number. Write 2e13, or USA=2e13."
        ) from None
    return totals[""] if list(totals) == [""] else totals or None
