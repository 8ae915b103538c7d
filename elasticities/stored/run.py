"""A run folder's format, and how it is opened."""

import json
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.settings import Settings
from elasticities.files.paths import PathLike, Sources, as_path
from elasticities.files.writing import atomically
from elasticities.panel.model import Panel

FORMAT = "elasticities run"
# Version 2 adds optional tables, and settings whose defaults describe any run of version 1.
FORMAT_VERSION = 2
MANIFEST = "run.json"
REPORT = "report.html"
WORKSPACE = ".elasticities"

# The CSV files are the user's to open and save again, so the run is loaded from typed copies.
STORE = "parquet"


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A run's tables.

    Attributes:
        folder: Where it is.
        fit: The estimates, with their sample.
        spec: The spec, with every default filled in.
        audit: What was read, removed, noted and kept.
        importers: One row per importer, as `importer_table` gives it.
        validation: One row per model, unless it was switched off.
        restrictiveness: One row per importer, if the spec names tariffs.
        dominant_lines: Each importer's lines with the largest losses, likewise.
        comparison: One row per variant, if the spec has a sweep.
        truth: The true elasticities, if this is the demo.
        descriptions: Each good's description, if the spec names a file of them.
        price_sources, repeatability: What those functions give, unless they were switched off.
        substitution, substitution_checks, substitution_draws: Substitution and supply by good,
            their tests and their draws, if the spec asks for them.
        concordances: The tables between revisions that the spec named, to convert tariffs alike.
    """

    folder: Path
    fit: Fit
    spec: dict[str, Any] = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    importers: pd.DataFrame = field(repr=False)
    validation: pd.DataFrame | None = field(default=None, repr=False)
    restrictiveness: pd.DataFrame | None = field(default=None, repr=False)
    dominant_lines: pd.DataFrame | None = field(default=None, repr=False)
    comparison: pd.DataFrame | None = field(default=None, repr=False)
    truth: pd.DataFrame | None = field(default=None, repr=False)
    descriptions: pd.DataFrame | None = field(default=None, repr=False)
    price_sources: pd.DataFrame | None = field(default=None, repr=False)
    repeatability: pd.DataFrame | None = field(default=None, repr=False)
    substitution: pd.DataFrame | None = field(default=None, repr=False)
    substitution_checks: pd.DataFrame | None = field(default=None, repr=False)
    substitution_draws: pd.DataFrame | None = field(default=None, repr=False)
    concordances: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def elasticities(self) -> pd.DataFrame:
        """One row per importer and good."""
        return self.fit.elasticities

    @property
    def goods(self) -> pd.DataFrame:
        """One row per good, estimated or not."""
        return self.fit.goods

    def inspect(self, good: str, importer: str | None = None) -> Any:
        """Return linearmodels' full result for one good, as `Fit.inspect` does."""
        return self.fit.inspect(good, importer)


OPTIONAL_TABLES = tuple(each.name for each in fields(StoredRun) if each.default is None)
WITHOUT_CSV = ("substitution_draws", "concordances")
Estimates = Fit | StoredRun | Sources


def as_fit(source: Estimates) -> Fit | None:
    """Return the fit of a fit, a run or a run folder; None for anything else."""
    if isinstance(source, str | os.PathLike) and is_run(as_path(source)):
        source = open_run(source)
    return (
        source.fit if isinstance(source, StoredRun) else source if isinstance(source, Fit) else None
    )


def open_run(folder: PathLike) -> StoredRun:
    folder = as_path(folder)
    manifest = read_manifest(folder)
    if not is_run(folder):
        raise InputError(
            f"{folder} is not a run folder: it has no {MANIFEST} of a run. "
            "Give the folder that --out named."
        )
    if not manifest or manifest.get("status") != "finished":
        raise InputError(
            f"The run in {folder} has not finished. Start the same command again to resume it."
        )

    def table(name: str) -> pd.DataFrame:
        path = folder / STORE / f"{name}.parquet"
        try:
            with path.open("rb") as stream:
                return pd.read_parquet(stream)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is missing or damaged. Start the run again to rewrite it."
            ) from error

    goods, cells, audit = table("goods"), table("panel"), table("audit")
    cells["good"] = cells["good"].cat.set_categories(goods["good"].unique().tolist())
    importers = sorted(cells["importer"].cat.categories)
    cells["importer"] = cells["importer"].cat.set_categories(importers)
    settings = Settings(**manifest["settings"])
    of_panel = audit[~audit["table"].isin(["tariffs", "substitution"])]
    panel = Panel(cells, table("countries"), of_panel, settings.across, settings.price)
    optional = {
        name: table(name)
        for name in OPTIONAL_TABLES
        if f"{STORE}/{name}.parquet" in manifest["files"]
    }
    tests = optional.get("validation"), optional.get("price_sources")
    draws = table("draws").set_index("good")
    fit = Fit(table("elasticities"), goods, draws, panel, settings, *tests)
    return StoredRun(folder, fit, manifest["spec"], audit, table("importers"), **optional)


def is_run(folder: Path) -> bool:
    """Tell whether a run, finished or not, has made this folder its own."""
    return (folder / WORKSPACE).is_dir() or read_manifest(folder) is not None


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the manifest, or None if the folder has none that is a run's."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        return None
    if manifest.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {manifest.get('format_version')}, and this release reads "
            f"up to {FORMAT_VERSION}. Upgrade elasticities."
        )
    return manifest


def own_files(folder: Path) -> list[Path]:
    """Return the manifest and the files that it lists, which nothing else may write over."""
    return [folder / name for name in (MANIFEST, *(read_manifest(folder) or {}).get("files", []))]


def write_manifest(folder: Path, content: dict[str, Any]) -> None:
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, **content}
    with atomically(folder / MANIFEST) as stream:
        stream.write(json.dumps(manifest, indent=2).encode() + b"\n")
