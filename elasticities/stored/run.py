"""A finished run: its tables, how they are stored, and how they are opened again."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from elasticities._version import __version__
from elasticities.basics.summary import Summary, summary
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.settings import Settings
from elasticities.files.paths import PathLike, Sources
from elasticities.files.writing import atomically, write_table
from elasticities.panel.model import Panel
from elasticities.reporting import summaries
from elasticities.reporting.page.report import render

FORMAT = "elasticities run"
FORMAT_VERSION = 1
MANIFEST = "run.json"
REPORT = "report.html"
WORKSPACE = ".elasticities"

# The CSV files are the user's to open and save again, so the run is loaded from typed copies.
_STORE = "parquet"
_OPTIONAL_TABLES = (
    "validation",
    "restrictiveness",
    "dominant_lines",
    "comparison",
    "truth",
    "descriptions",
)
_LIBRARIES = ("numpy", "pandas", "scipy", "pyarrow", "duckdb", "joblib", "pycountry")
_MOST_IMPORTERS_SHOWN = 15


@dataclass(frozen=True, eq=False)
class Run:
    """A run folder, opened. `run`, `demo` and `load_run` return one.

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

    @property
    def elasticities(self) -> pd.DataFrame:
        """One row per importer and good."""
        return self.fit.elasticities

    @property
    def goods(self) -> pd.DataFrame:
        """One row per good, estimated or not."""
        return self.fit.goods

    def inspect(self, good: str) -> Any:
        """Return linearmodels' full result for one good, as `Fit.inspect` does."""
        return self.fit.inspect(good)

    def summary(self) -> Summary:
        """Say what the run found, how far to trust it, and where its files are."""
        simulated = (
            "These data are simulated, and describe no real country."
            if self.spec["data"]["simulated"]
            else ""
        )
        result = summary("Sample", simulated, f"{self.fit.panel}.") + self.fit.summary()
        if self.validation is not None:
            result += summaries.of_validation(self.validation)
        if self.truth is not None:
            result += summaries.of_truth(self.elasticities, self.truth)
        if self.restrictiveness is not None:
            result += summaries.of_restrictiveness(self.restrictiveness, _MOST_IMPORTERS_SHOWN)
        if self.comparison is not None:
            result += summaries.of_comparison(self.comparison)
        names = ", ".join(f"{name}.csv" for name in _public_tables(self))
        report = f"Open {self.folder / REPORT} in a browser." * (self.folder / REPORT).exists()
        return (
            result
            + summaries.of_warnings(self.audit)
            + summary("Files", f"In {self.folder}: {names}.", report)
        )


Estimates = Fit | Run | Sources


def as_fit(source: Estimates) -> Fit | None:
    """Return the fit of a fit, a run or a run folder; None for anything else."""
    if isinstance(source, str | os.PathLike) and is_run(Path(source)):
        source = load_run(source)
    return source.fit if isinstance(source, Run) else source if isinstance(source, Fit) else None


def save(run: Run, folder: Path, inputs: list[dict[str, Any]]) -> None:
    """Write a run's tables, report and manifest into an empty folder."""
    panel = run.fit.panel
    public = _public_tables(run)
    draws = run.fit.draws.reset_index()
    stored = {"panel": panel.cells, "countries": panel.countries, "draws": draws, **public}
    paths = [
        *(folder / _STORE / f"{name}.parquet" for name in stored),
        *(folder / f"{name}.csv" for name in public),
    ]
    with ThreadPoolExecutor(2) as writers:
        written = writers.map(write_table, [*stored.values(), *public.values()], paths)
        page = render(run, inputs).encode()
        list(written)
    with atomically(folder / REPORT) as stream:
        stream.write(page)
    libraries = {name: version(name) for name in _LIBRARIES}
    manifest = {
        "status": "finished",
        "spec": run.spec,
        "settings": asdict(run.fit.settings),
        "inputs": inputs,
        "versions": {"elasticities": __version__, "python": python_version(), **libraries},
        "files": sorted(
            path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
        ),
    }
    write_manifest(folder, manifest)


def load_run(folder: PathLike) -> Run:
    """Open a run folder. It needs neither the spec nor the input files."""
    folder = Path(folder)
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
        path = folder / _STORE / f"{name}.parquet"
        try:
            with path.open("rb") as stream:
                return pd.read_parquet(stream)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is missing or damaged. Start the run again to rewrite it."
            ) from error

    goods, cells, audit = table("goods"), table("panel"), table("audit")
    cells["good"] = cells["good"].cat.set_categories(goods["good"].tolist())
    importers = sorted(cells["importer"].cat.categories)
    cells["importer"] = cells["importer"].cat.set_categories(importers)
    panel = Panel(cells, table("countries"), audit[audit["table"] != "tariffs"])
    draws = table("draws").set_index("good")
    fit = Fit(table("elasticities"), goods, draws, panel, Settings(**manifest["settings"]))
    optional = {
        name: table(name) for name in _OPTIONAL_TABLES if f"{name}.csv" in manifest["files"]
    }
    return Run(folder, fit, manifest["spec"], audit, table("importers"), **optional)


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


def _public_tables(run: Run) -> dict[str, pd.DataFrame]:
    names = ("elasticities", "goods", "importers", *_OPTIONAL_TABLES, "audit")
    return {name: table for name in names if (table := getattr(run, name)) is not None}
