"""The command that says what a tariff schedule costs."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import elasticities as el
from elasticities.basics.choices import DEFAULT_ON_CONFLICT
from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.joining import Joining, customs_given
from elasticities.cli.output import check_targets
from elasticities.errors import InputError

_MOST_GROUPS_SHOWN = 60


def tri(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="importer, good, value, tariff, elasticity; a WITS, TRAINS or WTO download; or, "
            "with --tariffs, flows by origin.",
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
    market_access: Annotated[
        bool, Option("--market-access", help="Give the OTRI that each exporter faces instead.")
    ] = False,
    ntm: Annotated[
        str | None, Option(metavar="FILE", help="Ad valorem equivalents of non-tariff measures.")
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
    import_columns: Annotated[
        list[str] | None,
        Option("--import-column", metavar="NAME=HEADER", help="As --column, for --imports."),
    ] = None,
    joining: Joining,
    predict_imports: Annotated[
        bool, Option("--predict-imports", help="Weigh goods not imported by predicted imports.")
    ] = False,
    keep_eu: Annotated[bool, Option("--keep-eu", help="Keep the EU as one importer.")] = False,
    conversion: options.Conversion,
    customs: options.Customs,
    on_conflict: options.Conflicts = DEFAULT_ON_CONFLICT,
) -> None:
    """Work out the trade restrictiveness index and the deadweight loss of a tariff schedule."""
    import pandas as pd

    from elasticities.basics.audit_summary import of_removals
    from elasticities.models.common.caveats import caveats_in
    from elasticities.models.restrictiveness import summary
    from elasticities.models.restrictiveness.conversion import opened, read_as_the_run_did
    from elasticities.models.restrictiveness.model import costs_of

    source = options.number_or_path(elasticities)
    groups = [*reform.files, *joining.files, *conversion.files, *customs.files]
    check_targets(
        [out, lines, audit], [*files, source, ntm, *(countries or []), *(imports or []), *groups]
    )
    if joining.tariffs and imports:
        raise InputError("With --tariffs, the flows are the imports. Leave out --imports.")
    if (import_columns and not imports) or (
        customs_given(customs) and not (imports or joining.tariffs)
    ):
        raise InputError(
            "--import-column and the flags for customs records describe a file of imports. Give "
            "one with --imports, or leave them out."
        )
    with delivery() as held:
        run, values = opened(source), None

        def read(**converting: Any) -> Any:
            if joining.tariffs:
                return joining.rated(files, options.Conversion(**converting), customs)[0]
            return el.read_tariffs(
                files,
                duty_type=joining.duty_type,
                year=joining.year,
                keep_eu=keep_eu,
                columns=options.column_map(joining.columns),
                on_conflict=on_conflict,
                **converting,
            )

        tariffs = read_as_the_run_did(read, run, "tariffs", vars(conversion))
        earlier = [el.audit(tariffs).assign(table="flows")] if joining.tariffs else []
        if imports:
            headers = options.column_map(import_columns)
            reader = partial(el.read_imports, imports, columns=headers, **vars(customs))
            values = read_as_the_run_did(reader, run, "imports", vars(conversion))
        costs = costs_of(
            tariffs,
            run,
            options.names(by) or ["importer"] * (not market_access),
            countries,
            values,
            predict_imports,
            **vars(reform),
            ntm=ntm,
            by_exporter=market_access,
        )
        table = costs.market_access() if market_access else costs.indices()
        ledger = pd.concat([*earlier, el.audit(table)], ignore_index=True)
        worded = summary.of_market_access if market_access else summary.of_restrictiveness
        caveats = caveats_in(ledger)
        held.show(worded(table, _MOST_GROUPS_SHOWN, caveats) + of_removals(ledger))
        held.write(table, out, caveats)
        if lines:
            held.write(costs.ranked_lines(top=None), lines, caveats)
        held.write(ledger, audit)
