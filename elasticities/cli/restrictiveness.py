"""The command that says what a tariff schedule costs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.basics.choices import DEFAULT_ON_CONFLICT
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write

_MOST_GROUPS_SHOWN = 60


def tri(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="importer, good, value, tariff, elasticity; or a WITS, TRAINS or WTO download.",
        ),
    ],
    *,
    elasticities: options.Elasticities = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Group by a column, chapter or heading. Can be repeated. Default: importer.",
        ),
    ] = None,
    reform: options.Reform,
    out: options.Out = None,
    lines: Annotated[
        Path | None, Option(metavar="FILE", help="Write every line with its elasticity and loss.")
    ] = None,
    audit: options.AuditFile = None,
    countries: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="GDP and population. Can be repeated. Default: the run's."),
    ] = None,
    imports: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Import values, for tariffs that have none. Can be repeated."),
    ] = None,
    duty_type: options.DutyType = None,
    year: Annotated[
        int | None, Option(help="The tariffs' year. Default: each importer's latest.")
    ] = None,
    predict_imports: Annotated[
        bool, Option("--predict-imports", help="Weigh goods not imported by predicted imports.")
    ] = False,
    keep_eu: Annotated[bool, Option("--keep-eu", help="Keep the EU as one importer.")] = False,
    conversion: options.Conversion,
    columns: options.Columns = None,
    on_conflict: options.Conflicts = DEFAULT_ON_CONFLICT,
) -> None:
    """Work out the trade restrictiveness index and the deadweight loss of a tariff schedule."""
    from elasticities.basics.audit_summary import of_removals
    from elasticities.models.restrictiveness.model import costs_of
    from elasticities.models.restrictiveness.summary import of_restrictiveness

    source = options.number_or_path(elasticities)
    check_targets(
        [out, lines, audit],
        [*files, source, *reform.files, *(countries or []), *(imports or []), *conversion.files],
    )
    with warnings_shown():
        tariffs = el.read_tariffs(
            files,
            duty_type=duty_type,
            year=year,
            keep_eu=keep_eu,
            columns=options.column_map(columns),
            **vars(conversion),
            on_conflict=on_conflict,
        )
        groups = options.names(by) or ["importer"]
        values = el.read_imports(imports, **vars(conversion)) if imports else None
        costs = costs_of(
            tariffs, source, groups, countries, values, predict_imports, **vars(reform)
        )
        table = costs.indices()
        print(of_restrictiveness(table, _MOST_GROUPS_SHOWN) + of_removals(el.audit(table)))
        write(table, out)
        if lines:
            write(costs.ranked_lines(top=None), lines)
        write(el.audit(table), audit)
