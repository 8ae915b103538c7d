"""The commands that turn files into a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write

if TYPE_CHECKING:
    from elasticities.sources.overlaps import OnConflict

_MOST_GROUPS_SHOWN = 60


def clean(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Import files, globs, folders or zips, in any layout."),
    ],
    out: options.Out = None,
    audit: options.AuditFile = None,
    level: Annotated[
        int | None, Option(metavar="DIGITS", help="The level of the HS. Default: 6.")
    ] = None,
    concordances: options.Concordances = None,
    revision: options.Revision = None,
    source_revision: options.SourceRevision = None,
    exchange_rates: Annotated[
        str | None, Option(metavar="FILE", help="year and usd_per_eur, for Comext.")
    ] = None,
    drop_estimated_weights: Annotated[
        bool, Option("--drop-estimated-weights", help="Leave out quantities that the UN estimated.")
    ] = False,
    drop_incomplete_years: Annotated[
        bool, Option("--drop-incomplete-years", help="Leave out years that lack a month.")
    ] = False,
    max_unit_value_ratio: Annotated[
        float | None,
        Option(metavar="RATIO", help="Blank unit values this far from their series' median."),
    ] = None,
    columns: options.Columns = None,
    on_conflict: options.OnConflict = "refuse",
) -> None:
    """Turn trade downloads into one row per importer, year and good, counting each flow once."""
    from elasticities.reporting import summaries

    check_targets([out, audit], [*files, *(concordances or []), exchange_rates])
    with warnings_shown():
        imports = el.read_imports(
            files,
            level=level,
            columns=options.column_map(columns),
            concordances=concordances,
            revision=revision,
            source_revision=source_revision,
            exchange_rates=exchange_rates,
            drop_estimated_weights=drop_estimated_weights,
            drop_incomplete_years=drop_incomplete_years,
            max_unit_value_ratio=max_unit_value_ratio,
            on_conflict=cast("OnConflict", on_conflict),
        )
        print(summaries.of_imports(imports) + summaries.of_audit(el.audit(imports)))
        write(imports, out)
        write(el.audit(imports), audit)


def tri(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="importer, good, value, tariff, elasticity; or a WITS, TRAINS or WTO download.",
        ),
    ],
    elasticities: options.Elasticities = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Group by a column, chapter or heading. Can be repeated. Default: importer.",
        ),
    ] = None,
    rules: options.Rules = None,
    scenario: options.Scenario = None,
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
    concordances: options.Concordances = None,
    revision: options.Revision = None,
    source_revision: options.SourceRevision = None,
    columns: options.Columns = None,
    on_conflict: options.OnConflict = "refuse",
) -> None:
    """Work out the trade restrictiveness index and the deadweight loss of a tariff schedule."""
    from elasticities.models.common.reforms import Reform
    from elasticities.models.restrictiveness.model import Costs
    from elasticities.reporting import summaries

    source = options.number_or_path(elasticities)
    check_targets(
        [out, lines, audit],
        [*files, source, scenario, *(countries or []), *(imports or []), *(concordances or [])],
    )
    with warnings_shown():
        tariffs = el.read_tariffs(
            files,
            duty_type=duty_type,
            year=year,
            keep_eu=keep_eu,
            columns=options.column_map(columns),
            concordances=concordances,
            revision=revision,
            source_revision=source_revision,
            on_conflict=cast("OnConflict", on_conflict),
        )
        groups = options.names(by) or ["importer"]
        conversion = {
            "concordances": concordances,
            "revision": revision,
            "source_revision": source_revision,
        }
        values = el.read_imports(imports, **conversion) if imports else None  # type: ignore[arg-type]
        costs = Costs.of(
            tariffs, source, groups, countries, values, predict_imports, Reform.of(rules, scenario)
        )
        table = costs.indices()
        print(
            summaries.of_restrictiveness(table, _MOST_GROUPS_SHOWN)
            + summaries.of_removals(el.audit(table))
        )
        write(table, out)
        if lines:
            write(costs.ranked_lines(top=None), lines)
        write(el.audit(table), audit)


def compare(
    first: Annotated[
        str, Argument(metavar="FIRST", help="A run folder, or a table of elasticities.")
    ],
    second: Annotated[str, Argument(metavar="SECOND", help="Another.")],
    importer: Annotated[
        str | None, Option(metavar="ISO3", help="Compare one importer alone.")
    ] = None,
    out: options.Out = None,
) -> None:
    """Compare two sets of elasticities: their overlap, rank correlation and largest gaps."""
    check_targets([out], [first, second])
    with warnings_shown():
        comparison = el.compare(first, second, importer=importer)
        print(comparison.summary())
        write(comparison.pairs, out)
