"""The command that writes a run's elasticities for another model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import delivery
from elasticities.cli.output import check_targets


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
    positive: Annotated[bool, Option("--positive", help="Change demand's sign.")] = False,
    substitution: Annotated[
        str | None,
        Option(
            metavar="RUN|BACKTEST|TABLE",
            help="Estimates of substitution to export too. Default: the run's own, if any.",
        ),
    ] = None,
    conversion: options.Conversion,
    audit: options.AuditFile = None,
) -> None:
    """Write a run's elasticities for Stata, Excel, LaTeX, GAMS or GEMPACK."""
    from elasticities.files.paths import as_path
    from elasticities.models.common.caveats import caveats_in
    from elasticities.reporting.exports.substitution import NOT_ARMINGTON
    from elasticities.stored.run import own_files

    check_targets(
        [audit],
        [
            *filter(Path.exists, own_files(as_path(run))),
            sectors,
            regions,
            substitution,
            *conversion.files,
        ],
        any_format=[out],
    )
    with delivery() as output:
        table = el.export(
            run,
            out,
            sectors=sectors,
            regions=regions,
            grid=grid,
            positive=positive,
            substitution=substitution,
            **vars(conversion),
        )
        output.write(el.audit(table), audit)
        filled = table["filled"].sum()
        output.show(f"Exported {len(table):,} elasticities, {filled:,} of them filled, to {out}")
        for caveat in caveats_in(el.audit(table)):
            output.show(f"Caveat. {caveat}")
        if out.suffix.lower() in (".gms", ".inc", ".har"):
            output.show(NOT_ARMINGTON)
            output.show(
                "Substitution among origins is beside them, as esubm (ESBM in a .har file)."
                if "substitution" in table
                else "For ESUBM, set substitution.enabled in the spec, or give --substitution."
            )
