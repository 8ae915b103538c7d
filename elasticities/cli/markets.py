"""The commands that simulate a change in tariffs."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write
from elasticities.errors import InputError
from elasticities.models.markets import spec

if TYPE_CHECKING:
    from elasticities import Gsim, Smart

Result = TypeVar("Result", "Smart", "Gsim")


@dataclass(frozen=True, kw_only=True)
class _Market(options.Group):
    trade: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="importer, exporter, good, value, tariff; or, with --tariffs, any flows.",
        ),
    ]
    elasticities: options.Elasticities = None
    substitution: Annotated[
        str | None,
        Option(metavar="NUMBER|TABLE", help=f"Among exporters. Default: {spec.SUBSTITUTION:g}."),
    ] = None
    supply: Annotated[
        str | None,
        Option(metavar="NUMBER|TABLE", help=f"Of exports. Default: {spec.SUPPLY:g}, infinite."),
    ] = None
    method: Annotated[
        str, Option(metavar="linear|exact", help="The paper's formulas, or the CES equilibrium.")
    ] = spec.METHOD
    out: options.Out = None
    totals: Annotated[
        Path | None, Option(metavar="FILE", help="Write the effects, added up --by.")
    ] = None
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="The groups of --totals: a label, chapter or heading."),
    ] = None
    audit: options.AuditFile = None
    draws: Annotated[
        int | None, Option(metavar="N", help="A run's draws to use for intervals. Default: all.")
    ] = None
    tariffs: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="In any layout, to join to the flows. Can be repeated."),
    ] = None
    year: options.Year = None
    duty_type: options.DutyType = None
    columns: options.Columns = None


def smart(
    market: _Market,
    reform: options.Reform,
    conversion: options.Conversion,
    diversion: Annotated[
        str, Option(metavar="capped|damped", help="The paper's eq. 13, or its older eq. 14.")
    ] = spec.DIVERSION,
) -> None:
    """Simulate a tariff change in each importer's markets: creation, diversion and welfare."""
    _simulate(el.smart, market, reform, conversion, "importer", None, diversion=diversion)


def gsim(
    market: _Market,
    reform: options.Reform,
    conversion: options.Conversion,
    surplus: Annotated[
        str, Option(metavar="standard|printed", help="Consumer surplus with the paper's sign.")
    ] = spec.SURPLUS,
    flows: Annotated[Path | None, Option(metavar="FILE", help="Write the new flows.")] = None,
) -> None:
    """Simulate a tariff change in world markets: prices, flows and each country's welfare."""
    result = _simulate(el.gsim, market, reform, conversion, "country", flows, surplus=surplus)
    if flows:
        write(result.flows, flows)


def _simulate(
    model: Callable[..., Result],
    market: _Market,
    reform: options.Reform,
    conversion: options.Conversion,
    main: str,
    own_output: Path | None,
    **own: str,
) -> Result:
    """Do what the two commands have in common. `main` is the default group of the totals."""
    names = ("elasticities", "substitution", "supply")
    numbers: dict[str, Any] = {
        name: options.number_or_path(getattr(market, name)) for name in names
    }
    files: list[str | Path] = [
        *market.trade,
        *(market.tariffs or []),
        *reform.files,
        *conversion.files,
    ]
    check_targets(
        [own_output, market.out, market.totals, market.audit], [*files, *numbers.values()]
    )
    reading: dict[str, Any] = {"year": market.year, "columns": options.column_map(market.columns)}
    joining: dict[str, Any] = {"duty_type": market.duty_type, **vars(conversion)}
    if not market.tariffs and any(joining.values()):
        raise InputError(
            "Duty types and revisions apply to a join. Give --tariffs, or leave them out."
        )
    if market.by and not market.totals:
        raise InputError("--by sets the groups of --totals. Add --totals FILE.")
    with warnings_shown():
        trade: Any = market.trade
        if market.tariffs:
            trade, reading = el.read_trade(trade, market.tariffs, **reading, **joining), {}
        if market.draws is None and Path(market.elasticities or "-").is_dir():
            advice = "Intervals solve again in each draw of the run. --draws 0 skips them."
            print(advice, file=sys.stderr)
        settings = {"method": market.method, "draws": market.draws, **vars(reform), **own}
        result = model(trade, **numbers, **settings, **reading)
        sums = result.by(options.names(market.by) or main) if market.totals else None
        print(result.summary())
        write(result.table, market.out)
        if sums is not None:
            write(sums, market.totals)
        write(result.audit, market.audit)
    return result
