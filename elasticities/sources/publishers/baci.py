"""CEPII's BACI: hundreds of millions of flows, summed over exporters on disk by DuckDB.

Only numbers reach DuckDB. Labels are numbered first, and no text from a user becomes SQL.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from elasticities.basics.audit import file_name
from elasticities.basics.categories import mapped, recode
from elasticities.errors import RunError
from elasticities.files.layout import Layout
from elasticities.files.table import Table
from elasticities.sources.countries.codes import is_former, standard_code
from elasticities.sources.flows.identity import make_flows
from elasticities.sources.goods.codes import good_column, revision_of
from elasticities.sources.overlaps import Reading

if TYPE_CHECKING:
    import duckdb

LAYOUT = Layout(
    "BACI file",
    required={"year": "t", "exporter": "i", "importer": "j", "good": "k|hs6", "value": "v"},
    optional={"tonnes": "q"},
    numbers=("value", "tonnes"),
)

_MEMORY_LIMIT = "1GB"
_CREATE = """
    CREATE TABLE flows (
        file INTEGER, row UINTEGER, year SMALLINT, revision INTEGER, exporter INTEGER,
        importer INTEGER, country INTEGER, former BOOLEAN, line INTEGER, value DOUBLE, weight DOUBLE
    )
"""
_REPEATED = """
    SELECT * FROM flows SEMI JOIN (
        SELECT revision, exporter, importer, line FROM flows WHERE year = $year
        GROUP BY ALL HAVING count(*) > 1
    ) USING (revision, exporter, importer, line) WHERE year = $year ORDER BY file, row
"""
_DELETE = "DELETE FROM flows USING losers WHERE flows.file = losers.file AND flows.row = losers.row"
_SUM = """
    SELECT year, revision, country, line, min(file) AS file, first(row) AS row,
        bool_or(former) AS former, count(*) AS flows, count(weight) AS weighed,
        fsum(value) AS value, fsum(weight) AS weight,
        coalesce(fsum(value) FILTER (weight IS NOT NULL), 0) AS priced_value
    FROM flows WHERE year = $year GROUP BY ALL
"""
_BLOCK = "SELECT * FROM flows WHERE line % $blocks = $block"
_DISK_ERRORS = ("IOException", "FatalException", "TransactionException")
_BLOCK_ROWS = 3_000_000


class Scanner:
    """Takes BACI files chunk by chunk, then gives each year's flows summed over exporters."""

    def __init__(self, reading: Reading, folder: Path) -> None:
        self._reading = reading
        self._folder = folder
        self._labels: dict[str, int] = {}
        self._years: set[int] = set()
        self._rows = 0

    @cached_property
    def _database(self) -> "duckdb.DuckDBPyConnection":
        import duckdb

        # One thread adds in one order, so that a rerun gives the same digits.
        settings = {"memory_limit": _MEMORY_LIMIT, "threads": "1"}
        database = duckdb.connect(self._folder / "baci.duckdb", config={**settings})
        return database.execute("SET enable_progress_bar = false").execute(_CREATE)

    def add(self, table: Table, file: int) -> None:
        """Store a chunk of a file."""
        importer = table.text("importer", required=True)
        value, tonnes = 1000 * table.numbers("value"), table.numbers("tonnes")
        named = re.findall(r"HS\d\d", file_name(table.source), flags=re.IGNORECASE)
        chunk = pd.DataFrame(
            {
                "file": np.int32(file),
                "row": table.cells.index.to_numpy(np.uint32),
                "year": table.years("year"),
                "revision": np.int32(self._number(revision_of(named[-1]) if named else "")),
                "exporter": self._numbers(table.text("exporter", required=True)),
                "importer": self._numbers(importer),
                "country": self._numbers(recode(importer, standard_code)),
                "former": mapped(importer, is_former, np.bool_),
                "line": self._numbers(good_column(table)),
                "value": value,
                "weight": np.where((tonnes > 0) & (value > 0), 1000 * tonnes, np.nan),
            }
        )
        audit = self._reading.audit
        audit.record("read", "read", len(chunk), float(np.nansum(value)))
        chunk = audit.remove(chunk, np.isnan(value), "rows without a value", warn=True)
        self._years.update(np.unique(chunk["year"]).tolist())
        self._rows += len(chunk)
        self._database.append("flows", chunk)

    def summed(self) -> Iterator[pd.DataFrame]:
        """Yield one year at a time, with a row per importer and good."""
        audit = self._reading.audit
        for year in sorted(self._years):
            self._drop_overlaps(year)
            cells = self._database.execute(_SUM, {"year": year}).df()
            audit.merged("BACI flows, summed over exporters", int(cells["flows"].sum()), len(cells))
            if unweighed := int((cells["flows"] - cells["weighed"])[cells["weighed"] > 0].sum()):
                value = (cells["value"] - cells["priced_value"])[cells["weighed"] > 0].sum()
                rule = "flows without a quantity, left out of unit values"
                audit.record(rule, "noted", unweighed, value)
            yield self._flows(cells, priced_value=cells["priced_value"])

    def by_goods(self) -> Iterator[pd.DataFrame]:
        """Yield the flows themselves, in blocks that each hold all the years of some goods."""
        for year in sorted(self._years):
            self._drop_overlaps(year)
        blocks = -(-self._rows // _BLOCK_ROWS)
        for block in range(blocks):
            rows = self._database.execute(_BLOCK, {"blocks": blocks, "block": block}).df()
            if len(rows):
                yield self._flows(rows, partner=self._texts(rows["exporter"]))

    def close(self) -> None:
        if "_database" in vars(self):
            self._database.close()

    def _flows(self, rows: pd.DataFrame, **columns: pd.Series) -> pd.DataFrame:
        flows = make_flows(
            rows.index,
            importer=self._texts(rows["country"]),
            year=rows["year"],
            line=self._texts(rows["line"]),
            revision=self._texts(rows["revision"]),
            value=rows["value"],
            weight=rows["weight"].to_numpy(np.float64, na_value=np.nan),
            **columns,
        )
        return flows.assign(former=rows["former"], file=rows["file"], row=rows["row"])

    def _drop_overlaps(self, year: int) -> None:
        rivals = self._database.execute(_REPEATED, {"year": year}).df()
        if rivals.empty:
            return
        labelled = ["importer", "exporter", "line", "revision"]
        rivals = rivals.assign(**{name: self._texts(rivals[name]) for name in labelled})
        compared = {"value": 0.51, "weight": 0.51}
        winners = self._reading.without_overlaps(rivals, ["year", *labelled], compared)
        self._database.register("losers", rivals.drop(winners.index)[["file", "row"]])
        self._database.execute(_DELETE).unregister("losers")

    def _number(self, label: str) -> int:
        return self._labels.setdefault(label, len(self._labels))

    def _numbers(self, labels: pd.Series) -> np.ndarray:
        return mapped(labels, self._number, np.int32)

    def _texts(self, numbers: pd.Series) -> pd.Series:
        return recode(numbers, list(self._labels).__getitem__)


@contextmanager
def scanner(reading: Reading) -> Iterator[Scanner]:
    """Provide a scanner with scratch space in the system's temporary folder."""
    with tempfile.TemporaryDirectory(prefix="elasticities-") as folder:
        opened = Scanner(reading, Path(folder))
        try:
            yield opened
        except Exception as error:
            if type(error).__name__ not in _DISK_ERRORS:
                raise
            raise RunError(
                f"BACI could not be summed in {folder} ({error}). Free some space there, or "
                "point the TMPDIR environment variable at a larger disk."
            ) from error
        finally:
            opened.close()
