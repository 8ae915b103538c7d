"""The commands that estimate substitution among origins, and test it on a real change."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.output import check_targets


def substitution(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Imports by origin, with quantities.")
    ],
    *,
    out: options.Out = None,
    years: Annotated[
        tuple[int, int] | None, Option(metavar="FIRST LAST", help="The years to use. Default: all.")
    ] = None,
    correction: Annotated[
        str,
        Option(
            metavar="capped|liml|none",
            help="For short panels: Soderbery's LIML, capped at what chance explains, or not.",
        ),
    ] = "capped",
    draws: Annotated[int, Option(metavar="N", help="Bootstrap draws for each good.")] = 200,
    seed: Annotated[int, Option(metavar="N", help="Decides the draws.")] = 0,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Worker processes. Default: one per core.")
    ] = None,
    checks: Annotated[
        Path | None, Option(metavar="FILE", help="Write the checks between halves of the years.")
    ] = None,
    audit: options.AuditFile = None,
    customs: options.Customs,
    cleaning: options.Cleaning,
    conversion: options.Conversion,
    columns: options.Columns = None,
) -> None:
    """Estimate substitution among origins, and their supply, for each good."""
    from elasticities.models.substitution.model import estimate_substitution

    check_targets([out, checks, audit], [*files, *customs.files, *conversion.files])
    chosen: dict[str, Any] = {"correction": correction, **vars(customs), **vars(cleaning)}
    with delivery(our_warnings=False) as output:
        result = estimate_substitution(
            files,
            years=years,
            draws=draws,
            seed=seed,
            jobs=jobs,
            columns=options.column_map(columns),
            **chosen,
            **vars(conversion),
        )
        output.write(result.table, out, result.caveats)
        output.write(result.checks, checks)
        output.write(result.audit, audit)
        output.show(result.summary())
        if not out:
            output.show("\n--out FILE writes a row for each good.")


def backtest(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="importer, exporter, year, good, value, tariff; or, with --tariffs, any flows.",
        ),
    ],
    *,
    base: Annotated[int, Option(metavar="YEAR", help="The last year before the change.")],
    substitution: Annotated[
        list[str] | None,
        Option(
            metavar="NUMBER|TABLE|RUN",
            help="A candidate to score. Can be repeated. Default: 1.5, 3 and 5.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the tables and the chart.")
    ] = None,
    tariffs: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Each year's tariffs, in any layout. Can be repeated."),
    ] = None,
    method: Annotated[
        str, Option(metavar="logs|poisson", help="Poisson counts the flows that stop or start.")
    ] = "logs",
    sectors: Annotated[
        str | None, Option(metavar="FILE", help="Each good's sector. Default: its chapter.")
    ] = None,
    origin_effects: Annotated[bool, Option(help="Take out each origin's own growth.")] = True,
    min_value: Annotated[
        float, Option(metavar="DOLLARS", help="Leave out flows below this in the base year.")
    ] = 0.0,
    year: Annotated[
        int | None,
        Option(help="The year whose response the models take. Default: the latest precise one."),
    ] = None,
    elasticities: options.Elasticities = "-1",
    whole_market: Annotated[
        bool | None,
        Option(
            "--whole-market/--part-of-market",
            help="Whether the flows have all origins, as SMART needs. Default: judged from them.",
        ),
    ] = None,
    duty_type: options.DutyType = None,
    customs: options.Customs,
    conversion: options.Conversion,
    columns: options.Columns = None,
) -> None:
    """Measure the response to a real change in tariffs, and score elasticities against it."""
    from elasticities.models.backtest import model

    chosen: dict[str, Any] = {
        "method": method,
        "elasticities": options.number_or_path(elasticities),
        **vars(customs),
        **vars(conversion),
    }
    with delivery(our_warnings=False) as output:
        result = model.backtest(
            files,
            base,
            substitution,
            out,
            tariffs=tariffs,
            sectors=sectors,
            origin_effects=origin_effects,
            min_value=min_value,
            year=year,
            whole_market=whole_market,
            duty_type=duty_type,
            columns=options.column_map(columns),
            **chosen,
        )
        output.show(result.summary(), written=bool(out))
        output.show(
            f"\nWrote the tables and a chart to {out}" if out else "\n--out DIR writes them."
        )
