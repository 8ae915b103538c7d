"""The commands that simulate a change in tariffs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write
from elasticities.errors import InputError

if TYPE_CHECKING:
    from elasticities import Gsim, Smart

Result = TypeVar("Result", "Smart", "Gsim")

Files = Annotated[
    list[str],
    Argument(
        metavar="FILE...",
        help="importer, exporter, good, value, tariff; or, with --tariffs, BACI or other flows.",
    ),
]
Tariffs = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="Tariffs in any layout, to join to the flows. Can be repeated."),
]
Substitution = Annotated[
    str | None,
    Option(metavar="NUMBER|TABLE", help="Among exporters, where FILE has none. Default: 1.5."),
]
Supply = Annotated[
    str | None,
    Option(metavar="NUMBER|TABLE", help="Of exports, where FILE has none. Default: 99, infinite."),
]
Method = Annotated[
    str, Option(metavar="linear|exact", help="The paper's formulas, or the CES equilibrium.")
]
By = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="The groups of --totals: a label, chapter or heading."),
]
Totals = Annotated[Path | None, Option(metavar="FILE", help="Write the effects, added up --by.")]
Draws = Annotated[
    int | None, Option(metavar="N", help="A run's draws to use for intervals. Default: all.")
]


def smart(
    files: Files,
    elasticities: options.Elasticities = None,
    rules: options.Rules = None,
    scenario: options.Scenario = None,
    substitution: Substitution = None,
    supply: Supply = None,
    method: Method = "linear",
    diversion: Annotated[
        str, Option(metavar="capped|damped", help="The paper's eq. 13, or its older eq. 14.")
    ] = "capped",
    out: options.Out = None,
    totals: Totals = None,
    by: By = None,
    audit: options.AuditFile = None,
    draws: Draws = None,
    tariffs: Tariffs = None,
    year: options.Year = None,
    duty_type: options.DutyType = None,
    concordances: options.Concordances = None,
    revision: options.Revision = None,
    source_revision: options.SourceRevision = None,
    columns: options.Columns = None,
) -> None:
    """Simulate a tariff change in each importer's markets: creation, diversion and welfare."""
    _simulate(el.smart, locals(), "importer", [], diversion=diversion)


def gsim(
    files: Files,
    elasticities: options.Elasticities = None,
    rules: options.Rules = None,
    scenario: options.Scenario = None,
    substitution: Substitution = None,
    supply: Supply = None,
    method: Method = "linear",
    surplus: Annotated[
        str, Option(metavar="standard|printed", help="Consumer surplus with the paper's sign.")
    ] = "standard",
    out: options.Out = None,
    flows: Annotated[Path | None, Option(metavar="FILE", help="Write the new flows.")] = None,
    totals: Totals = None,
    by: By = None,
    audit: options.AuditFile = None,
    draws: Draws = None,
    tariffs: Tariffs = None,
    year: options.Year = None,
    duty_type: options.DutyType = None,
    concordances: options.Concordances = None,
    revision: options.Revision = None,
    source_revision: options.SourceRevision = None,
    columns: options.Columns = None,
) -> None:
    """Simulate a tariff change in world markets: prices, flows and each country's welfare."""
    result = _simulate(el.gsim, locals(), "country", [flows], surplus=surplus)
    if flows:
        write(result.flows, flows)


def _simulate(
    model: Callable[..., Result],
    given: dict[str, Any],
    main: str,
    outputs: list[Path | None],
    **own: str,
) -> Result:
    """Do what the two commands have in common. `given` holds their arguments by name.

    `main` is the default group of the totals.
    """
    numbers: dict[str, float | str | None] = {
        name: options.number_or_path(given[name])
        for name in ("elasticities", "substitution", "supply")
    }
    files: list[str] = [
        path for name in ("files", "tariffs", "concordances") for path in given[name] or []
    ]
    outputs += [given[name] for name in ("out", "totals", "audit")]
    check_targets(outputs, [*files, *numbers.values(), given["scenario"]])
    reading = {"year": given["year"], "columns": options.column_map(given["columns"])}
    joining = {
        name: given[name] for name in ("duty_type", "concordances", "revision", "source_revision")
    }
    if not given["tariffs"] and any(joining.values()):
        raise InputError(
            "Duty types and revisions apply to a join. Give --tariffs, or leave them out."
        )
    if given["by"] and not given["totals"]:
        raise InputError("--by sets the groups of --totals. Add --totals FILE.")
    with warnings_shown():
        trade = given["files"]
        if given["tariffs"]:
            trade, reading = el.read_trade(trade, given["tariffs"], **reading, **joining), {}
        if given["draws"] is None and Path(given["elasticities"] or "-").is_dir():
            print(
                "Intervals solve again in each draw of the run. --draws 0 skips them.",
                file=sys.stderr,
            )
        settings = {name: given[name] for name in ("rules", "scenario", "method", "draws")}
        result = model(trade, **numbers, **settings, **reading, **own)
        sums = result.by(options.names(given["by"]) or main) if given["totals"] else None
        print(result.summary())
        write(result.table, given["out"])
        if sums is not None:
            write(sums, given["totals"])
        write(result.audit, given["audit"])
    return result
