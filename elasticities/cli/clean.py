"""The command that turns trade downloads into a table."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import elasticities as el
from elasticities.cli import options
from elasticities.cli.delivery import Delivery, delivery
from elasticities.cli.output import check_targets


def clean(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Import files, globs, folders or zips, in any layout."),
    ],
    *,
    out: options.Out = None,
    audit: options.AuditFile = None,
    by_origin: Annotated[
        bool, Option("--by-origin", help="Keep a row for each exporter and tariff line.")
    ] = False,
    columns: options.Columns = None,
    cleaning: options.Cleaning,
    conversion: options.Conversion,
    customs: options.Customs,
) -> None:
    """Turn trade downloads into one row per importer, year and good, counting each flow once."""
    from elasticities.basics.audit_summary import of_audit
    from elasticities.sources.flows.summary import of_imports

    check_targets([out, audit], [*files, *conversion.files, *customs.files])
    reading = vars(cleaning) | vars(conversion) | vars(customs)
    reading["columns"] = options.column_map(columns)
    with delivery() as results:
        if by_origin:
            _by_origin(files, reading, out, audit, results)
            return
        imports = el.read_imports(files, **reading)
        results.write(imports, out)
        results.write(el.audit(imports), audit)
        results.show(of_imports(imports, preview=not out) + of_audit(el.audit(imports)))


def _by_origin(
    files: list[str],
    reading: dict[str, Any],
    out: Path | None,
    audit: Path | None,
    results: Delivery,
) -> None:
    """Do what `read_flows` does, with a few goods in memory at a time."""
    from elasticities.basics.audit_summary import of_audit
    from elasticities.files.writing import write_pieces, writing
    from elasticities.sources.flows.origins import opened_flows
    from elasticities.sources.flows.summary import of_flows

    with opened_flows(files, **reading) as store:
        if out:
            with writing(out):
                write_pieces(store, out)
            results.receipts.append(f"Wrote the flows to {out}")
        results.write(store.audit, audit)
        results.show(of_flows(store, preview=not out) + of_audit(store.audit))
