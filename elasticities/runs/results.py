"""A finished run: its summary, and how it is saved."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from elasticities._version import __version__
from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Summary, summary
from elasticities.estimation.substitution.findings import of_substitution
from elasticities.files.paths import PathLike
from elasticities.files.writing import atomically, write_table
from elasticities.models.common.caveats import caveats_in
from elasticities.models.restrictiveness.summary import of_restrictiveness
from elasticities.reporting.page.report import render
from elasticities.reporting.summaries import (
    chosen_design,
    of_comparison,
    of_price_sources,
    of_truth,
    of_validation,
)
from elasticities.stored.run import (
    OPTIONAL_TABLES,
    REPORT,
    STORE,
    WITHOUT_CSV,
    StoredRun,
    open_run,
    write_manifest,
)

_LIBRARIES = ("numpy", "pandas", "scipy", "pyarrow", "duckdb", "joblib", "pycountry")
_MOST_IMPORTERS_SHOWN = 15


class Run(StoredRun):
    """A run folder, opened. `run`, `demo` and `load_run` return one."""

    def summary(self) -> Summary:
        """Say what the run found, how far to trust it, and where its files are."""
        simulated = "These data are simulated, and describe no real country."
        simulated *= self.spec["data"]["simulated"]
        result = (
            summary("Sample", simulated, f"{self.fit.panel}.", chosen_design(self.audit))
            + self.fit.summary()
        )
        if self.validation is not None:
            result += of_validation(self.validation, self.fit.settings)
        result += of_price_sources(self.price_sources, self.repeatability)
        if self.substitution is not None:
            result += of_substitution(self.substitution, self.substitution_checks)
        if self.truth is not None:
            result += of_truth(self.elasticities, self.truth)
        if self.restrictiveness is not None:
            result += of_restrictiveness(
                self.restrictiveness, _MOST_IMPORTERS_SHOWN, caveats_in(self.audit)
            )
        if self.comparison is not None:
            result += of_comparison(self.comparison)
        names = ", ".join(f"{name}.csv" for name in _public_tables(self))
        report = f"Open {self.folder / REPORT} in a browser." * (self.folder / REPORT).exists()
        return (
            result
            + of_warnings(self.audit)
            + summary("Files", f"In {self.folder}: {names}.", report)
        )


def load_run(folder: PathLike) -> Run:
    """Open a run folder. It needs neither the spec nor the input files."""
    return Run(**vars(open_run(folder)))


def save(run: StoredRun, folder: Path, inputs: list[dict[str, Any]]) -> None:
    """Write a run's tables, report and manifest into an empty folder."""
    panel = run.fit.panel
    public = _public_tables(run)
    draws = run.fit.draws.reset_index()
    stored = {"panel": panel.cells, "countries": panel.countries, "draws": draws, **public}
    stored |= {name: table for name in WITHOUT_CSV if (table := getattr(run, name)) is not None}
    paths = [
        *(folder / STORE / f"{name}.parquet" for name in stored),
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


def _public_tables(run: StoredRun) -> dict[str, pd.DataFrame]:
    names = ("elasticities", "goods", "importers", *OPTIONAL_TABLES, "audit")
    tables = {name: getattr(run, name) for name in names if name not in WITHOUT_CSV}
    return {name: table for name, table in tables.items() if table is not None}
