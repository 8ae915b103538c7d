"""A run's elasticities, as a file for another model."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from elasticities._version import __version__
from elasticities.basics.audit import Audit, warning_text
from elasticities.basics.wording import count
from elasticities.errors import InputError
from elasticities.estimation.demand.doubts import lost_validation
from elasticities.estimation.demand.fit import Fit
from elasticities.files.paths import PathLike, Sources, as_path, same_file
from elasticities.files.writing import writing
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.groupings import Labels, blocs_of, sectors_of
from elasticities.models.common.substitution import Parameter
from elasticities.reporting.exports import formats
from elasticities.reporting.exports.content import Content
from elasticities.reporting.exports.substitution import Armington, notes
from elasticities.reporting.exports.table import cells_of, combined, in_revision
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import named_revision
from elasticities.sources.goods.gtap import read_gtap_sectors
from elasticities.stored.run import StoredRun, open_run, own_files, read_manifest


def export(
    run: StoredRun | Fit | PathLike,
    out: PathLike | None = None,
    *,
    revision: str | int | None = None,
    concordances: Sources | None = None,
    source_revision: str | int | None = None,
    sectors: Labels | None = None,
    regions: Labels | None = None,
    grid: bool = False,
    positive: bool = False,
    substitution: Parameter = None,
) -> pd.DataFrame:
    """Return a run's elasticities in the shape that another model needs, and write them.

    Args:
        run: A run, its folder, or a fit.
        out: A file ending in .csv, .tsv, .parquet, .xlsx, .dta, .tex, .gms, .inc or .har.
        revision: The revision of the HS to convert to.
        concordances: Tables between the run's revision and that one. They may point either way.
        source_revision: The run's revision, if its files did not state it.
        sectors: Each good's sector, as a table or a dict, in the codes of `revision`. The UN's
            and Yale's tables of GTAP's sectors are read as they are.
        regions: Each importer's region, likewise. Both average by imports.
        grid: Give every importer and good a value, and mark those that are filled in. A .har file
            always has the whole grid.
        positive: Change the sign of the elasticities of demand.
        substitution: Estimates of substitution, a backtest or another run, to set beside them.
            The default is the run's own, if it has that stage.

    Returns:
        One row per importer or region, and good or sector. `audit` gives its audit.
    """
    opened = open_run(as_path(run)) if isinstance(run, str | os.PathLike) else run
    if not isinstance(opened, StoredRun | Fit):
        raise InputError("Only estimates can be exported. Give a run, its folder, or a fit.")
    fit, whole = (opened.fit, opened) if isinstance(opened, StoredRun) else (opened, None)
    path = None if out is None else as_path(out)
    if path:
        _check_target(path, whole)
    audit = Audit("export")
    grid |= bool(path and path.suffix.lower() == ".har")
    cells, filled = cells_of(fit, audit, grid=grid)
    if armington := Armington.of(substitution, whole, cells, audit):
        cells = cells.assign(estimated_as=armington.goods.get_indexer(pd.Index(cells["good"])))

    codes = revisions.of_imports(fit.panel.audit) or named_revision(source_revision)
    if source_revision is not None and named_revision(source_revision) != codes:
        raise InputError(f"The run's files say that it is in {codes}. Leave source_revision out.")
    tables = revisions.read_concordances(concordances, revision, audit)
    converted = tables is not None and tables.target != codes
    if tables and converted:
        cells, codes = (
            in_revision(cells, tables, concordances, codes, audit),
            tables.target,
        )
    elif concordances is not None and revision is None:
        raise InputError(f"The run is in {codes} already. Name the revision to reach (--revision).")
    if sectors is not None:
        gtap = None if isinstance(sectors, Mapping) else read_gtap_sectors(sectors, codes, audit)
        cells = cells.assign(sector=sectors_of(cells, gtap or sectors, audit))
    if regions is not None:
        cells = cells.assign(region=blocs_of(cells, "importer", regions, audit))
    keys = ["importer" if regions is None else "region", "good" if sectors is None else "sector"]
    table = combined(cells, filled, keys, audit)
    if armington:
        table = table.merge(armington.columns(cells, keys), on=keys, how="left")
    if whole and whole.descriptions is not None and sectors is None and not converted:
        described = whole.descriptions.set_index("good")["description"]
        table.insert(2, "description", table["good"].map(described))
    if positive:
        signs = {"elasticity": "elasticity", "ci_low": "ci_high", "ci_high": "ci_low"}
        table = table.assign(**{new: 0.0 - table[old] for new, old in signs.items()})
    if lost := lost_validation(fit):
        Caveat.LOST_VALIDATION.flag(audit, lost)
    audit.close(table).attrs.clear()

    if path:
        provenance = notes(armington) | _provenance(
            fit, whole, table, codes, positive, audit.to_frame()
        )
        overall = armington.columns(cells, keys[1:]) if armington else None
        simulated = ", simulated data" * bool(whole and whole.spec["data"]["simulated"])
        title = f"Import demand, {fit.settings.model}{simulated} (elasticities {__version__})"
        others = (whole.validation, whole.restrictiveness) if whole else (None, None)
        with writing(path):
            formats.write(
                Content(table, title, provenance, *others, overall, fit.settings.left_out), path
            )
    return audit.attach(table)


def _check_target(path: Path, run: StoredRun | None) -> None:
    formats.check_format(path)
    if run and any(same_file(path, file) for file in own_files(run.folder)):
        raise InputError(f"{path} is one of the run's own files. Write to another.")


def _provenance(
    fit: Fit,
    run: StoredRun | None,
    table: pd.DataFrame,
    codes: str,
    positive: bool,
    audit: pd.DataFrame,
) -> dict[str, str]:
    settings, binds = fit.settings, fit.goods.loc[fit.goods["status"] == "ok", "constraint_binds"]
    errors = f"{settings.draws} bootstrap draws, {settings.resampling}, seed {settings.seed}"
    items = {
        "Method": "Kee, Nicita and Olarreaga (2005), "
        "Import Demand Elasticities and Trade Distortions",
        "Model": f"{settings.model}, curvature {settings.curvature}",
        "Errors": errors if settings.draws else "clustered by importer",
        "Sample": str(fit.panel),
        "HS revision": codes or "not stated",
        "Sign": "reversed, so elasticities are positive" if positive else "negative",
        "Constraint": f"it set the elasticities of {binds.sum():,} of {count(len(binds), 'good')}",
        "Filled": f"{table['filled'].sum():,} of {count(len(table), 'row')}",
    }
    if settings.instrument:
        items["Instrument"] = f"weak for {count(fit.goods['weak_instrument'].sum(), 'good')}"
    if run and run.validation is not None and run.validation["chosen"].any():
        ratio = run.validation.loc[run.validation["chosen"], "error_ratio"].iloc[0]
        items["Out of sample"] = f"{ratio:.3f} times the squared error of assuming -1"
    steps = audit.loc[
        ~audit["action"].isin(["read", "kept"]), ["table", "rule", "action", "detail"]
    ]
    items |= {f"Step {n}": warning_text(*row) for n, row in enumerate(steps.to_numpy(), start=1)}
    manifest = (read_manifest(run.folder) if run else None) or {}
    if "versions" in manifest:
        items["Estimated with"] = f"elasticities {manifest['versions']['elasticities']}"
    for number, file in enumerate(manifest.get("inputs", []), start=1):
        items[f"Input {number}"] = f"{Path(file['path']).name}, SHA-256 {file['sha256']}"
    return items
