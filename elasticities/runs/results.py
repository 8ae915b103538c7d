"""A finished run: its summary, and how it is saved."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from elasticities._version import __version__
from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Kept, Summary, summary, with_rank
from elasticities.errors import InputError
from elasticities.estimation.demand.doubts import lost_validation
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.substitution.findings import of_substitution
from elasticities.files.paths import PathLike, Sources, as_path
from elasticities.files.writing import atomically, write_table, writing
from elasticities.models.common.caveats import caveats_in
from elasticities.models.restrictiveness.summary import of_restrictiveness
from elasticities.reporting.headlines import headlines
from elasticities.reporting.page.report import render
from elasticities.reporting.summaries import (
    chosen_design,
    of_comparison,
    of_price_sources,
    of_truth,
    of_validation,
)
from elasticities.runs.descriptions import described
from elasticities.sources.goods.classes import read_descriptions
from elasticities.stored.run import (
    OPTIONAL_TABLES,
    REPORT,
    STORE,
    WITHOUT_CSV,
    StoredRun,
    open_run,
    read_manifest,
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
        sample = f"{self.fit.panel}. Model: {self.fit.settings.model}."
        leading = [Kept(f"- {each['figure']} {each['text']}") for each in headlines(self)]
        design = chosen_design(self.audit)
        result = summary("Sample", simulated, sample, design, *leading)
        result += with_rank(self.fit.summary(), "detail")
        if self.validation is not None:
            lost = bool(lost_validation(self.fit))
            scores = of_validation(self.validation, self.fit.settings)
            result += with_rank(scores, "finding" if lost else "detail")
        result += with_rank(of_price_sources(self.price_sources, self.repeatability), "detail")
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
        result += summary("Tables", f"{names}.", rank="detail")
        page = self.folder / REPORT
        where = (
            f"Open {page} in a browser. Beside it are" if page.exists() else f"In {self.folder} are"
        )
        files = summary(
            "Files", f"{where} elasticities.csv and the other tables.", rank="essential"
        )
        return result + of_warnings(self.audit) + files


def load_run(folder: PathLike) -> Run:
    """Open a run folder. It needs neither the spec nor the input files."""
    return Run(**vars(open_run(folder)))


def report(
    folder: PathLike, out: PathLike | None = None, *, descriptions: Sources | None = None
) -> Path:
    """Write a stored run's report again, as this release draws it, and return its path.

    Args:
        folder: A run folder of any release. Neither its spec nor its input files are needed.
        out: An HTML file. The default is the run's own `report.html`.
        descriptions: A table of `good` and `description`, in place of the run's.
    """
    run = open_run(folder)
    target = run.folder / REPORT if out is None else as_path(out)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page. Give a name that ends in .html, not {target}.")
    if descriptions is not None:
        run = replace(run, descriptions=described(run, read_descriptions(descriptions)))
    page = render(run, (read_manifest(run.folder) or {})["inputs"]).encode()
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomically(target) as stream:
            stream.write(page)
    return target


class Saving(ExitStack):
    """Writes a run into an empty folder. Tables go on another thread, as soon as they are final."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._writer = folder, ThreadPoolExecutor(1)
        self._begun: dict[Path, Future[None]] = {}
        self.callback(self._writer.shutdown, cancel_futures=True)

    def begin(self, fit: Fit) -> None:
        """Start on the largest tables, which the later stages only read."""
        self._write("panel", fit.panel.cells)
        self._write("elasticities", fit.elasticities, as_csv=True)
        self._write("draws", fit.draws.reset_index())

    def finish(self, run: StoredRun, inputs: list[dict[str, Any]]) -> None:
        """Write the other tables and the report, and last of all the manifest."""
        self.begin(run.fit)
        self._write("countries", run.fit.panel.countries)
        for name, table in _public_tables(run).items():
            self._write(name, table, as_csv=True)
        for name in WITHOUT_CSV:
            if (table := getattr(run, name)) is not None:
                self._write(name, table)
        page = render(run, inputs).encode()
        for written in self._begun.values():
            written.result()
        with atomically(self._folder / REPORT) as stream:
            stream.write(page)
        _write_manifest(run, self._folder, inputs)

    def _write(self, name: str, table: pd.DataFrame, *, as_csv: bool = False) -> None:
        for place in [Path(STORE, f"{name}.parquet"), *[Path(f"{name}.csv")] * as_csv]:
            if place not in self._begun:
                own = table.copy(deep=False)  # Two threads must not share one frame.
                self._begun[place] = self._writer.submit(write_table, own, self._folder / place)


def _write_manifest(run: StoredRun, folder: Path, inputs: list[dict[str, Any]]) -> None:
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
