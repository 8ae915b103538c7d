"""The command that turns trade downloads into a table."""

from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.basics.choices import DEFAULT_ON_CONFLICT
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write


def clean(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Import files, globs, folders or zips, in any layout."),
    ],
    *,
    out: options.Out = None,
    audit: options.AuditFile = None,
    level: Annotated[
        int | None, Option(metavar="DIGITS", help="The level of the HS. Default: 6.")
    ] = None,
    conversion: options.Conversion,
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
    on_conflict: options.Conflicts = DEFAULT_ON_CONFLICT,
) -> None:
    """Turn trade downloads into one row per importer, year and good, counting each flow once."""
    from elasticities.basics.audit_summary import of_audit
    from elasticities.sources.flows.summary import of_imports

    check_targets([out, audit], [*files, *conversion.files, exchange_rates])
    with warnings_shown():
        imports = el.read_imports(
            files,
            level=level,
            columns=options.column_map(columns),
            **vars(conversion),
            exchange_rates=exchange_rates,
            drop_estimated_weights=drop_estimated_weights,
            drop_incomplete_years=drop_incomplete_years,
            max_unit_value_ratio=max_unit_value_ratio,
            on_conflict=on_conflict,
        )
        print(of_imports(imports) + of_audit(el.audit(imports)))
        write(imports, out)
        write(el.audit(imports), audit)
