"""The command that writes a run's elasticities for another model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.output import check_targets, warnings_shown, write


def export(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")],
    out: Annotated[
        Path,
        Option(metavar="FILE", help=".csv, .tsv, .parquet, .xlsx, .dta, .tex, .gms, .inc or .har."),
    ],
    *,
    sectors: Annotated[
        str | None, Option(metavar="FILE", help="Each good's sector, to average by imports.")
    ] = None,
    regions: Annotated[
        str | None, Option(metavar="FILE", help="Each importer's region, to average by imports.")
    ] = None,
    grid: Annotated[
        bool, Option("--grid", help="Fill in every importer and good, and mark what is filled.")
    ] = False,
    positive: Annotated[bool, Option("--positive", help="Change the elasticities' sign.")] = False,
    conversion: options.Conversion,
    audit: options.AuditFile = None,
) -> None:
    """Write a run's elasticities for Stata, Excel, LaTeX, GAMS or GEMPACK."""
    from elasticities.stored.run import own_files

    check_targets(
        [audit],
        [*filter(Path.exists, own_files(run)), sectors, regions, *conversion.files],
        any_format=[out],
    )
    with warnings_shown():
        table = el.export(
            run,
            out,
            sectors=sectors,
            regions=regions,
            grid=grid,
            positive=positive,
            **vars(conversion),
        )
        filled = table["filled"].sum()
        print(f"Exported {len(table):,} elasticities, {filled:,} of them filled, to {out}")
        write(el.audit(table), audit)
