"""The commands that simulate a change in tariffs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.joining import Draws, Joining
from elasticities.cli.output import check_targets
from elasticities.errors import InputError
from elasticities.models.markets import spec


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
        Option(
            metavar="NUMBER|TABLE|RUN", help=f"Among exporters. Default: {spec.SUBSTITUTION:g}."
        ),
    ] = None
    supply: Annotated[
        str | None,
        Option(metavar="NUMBER|TABLE|RUN", help=f"Of exports. Default: {spec.SUPPLY:g}, infinite."),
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
    draws: Draws = None


def smart(
    market: _Market,
    reform: options.Reform,
    joining: Joining,
    conversion: options.Conversion,
    customs: options.Customs,
    diversion: Annotated[
        str, Option(metavar="capped|damped", help="The paper's eq. 13, or its older eq. 14.")
    ] = spec.DIVERSION,
) -> None:
    """Simulate a tariff change in each importer's markets: creation, diversion and welfare."""
    _simulate(
        el.smart,
        market,
        reform,
        joining,
        conversion,
        customs,
        "importer",
        None,
        diversion=diversion,
    )


def gsim(
    market: _Market,
    reform: options.Reform,
    joining: Joining,
    conversion: options.Conversion,
    customs: options.Customs,
    surplus: Annotated[
        str, Option(metavar="standard|printed", help="Consumer surplus with the paper's sign.")
    ] = spec.SURPLUS,
    flows: Annotated[Path | None, Option(metavar="FILE", help="Write the new flows.")] = None,
) -> None:
    """Simulate a tariff change in world markets: prices, flows and each country's welfare."""
    _simulate(
        el.gsim, market, reform, joining, conversion, customs, "country", flows, surplus=surplus
    )


def _simulate(
    model: Callable[..., Any],
    market: _Market,
    reform: options.Reform,
    joining: Joining,
    conversion: options.Conversion,
    customs: options.Customs,
    main: str,
    flows: Path | None,
    **own: str,
) -> None:
    """Do what the two commands have in common. `main` is the default group of the totals."""
    names = ("elasticities", "substitution", "supply")
    numbers = {name: options.number_or_path(getattr(market, name)) for name in names}
    check_targets(
        [flows, market.out, market.totals, market.audit],
        [
            *market.trade,
            *joining.files,
            *reform.files,
            *conversion.files,
            *customs.files,
            *numbers.values(),
        ],
    )
    if not joining.tariffs and (joining.duty_type or any(vars(conversion).values())):
        raise InputError(
            "Duty types and revisions apply to a join. Give --tariffs, or leave them out."
        )
    if market.by and not market.totals:
        raise InputError("--by sets the groups of --totals. Add --totals FILE.")
    with delivery() as out:
        trade, reading = joining.rated(market.trade, conversion, customs)
        folders = [
            each for each in numbers.values() if isinstance(each, str) and Path(each).is_dir()
        ]
        if market.draws is None and folders:
            out.advise("Intervals from the draws of a run can take long. --draws 0 skips them.")
        settings = {"method": market.method, "draws": market.draws, **vars(reform), **own}
        result = model(trade, **numbers, **settings, **reading)
        sums = result.by(options.names(market.by) or main) if market.totals else None
        out.show(result.summary())
        out.write(result.table, market.out, result.caveats)
        if sums is not None:
            out.write(sums, market.totals, result.caveats)
        out.write(result.audit, market.audit)
        if flows:
            from elasticities.models.markets.result import spooled_flows

            out.write(spooled_flows(result), flows, result.caveats)
