"""What the readers of an economy's tables share."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import recode
from elasticities.files.formats import describe, read_tables
from elasticities.files.layout import Layout, plain_name
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.models.incidence.maths.economy import SECTORS
from elasticities.sources.countries.codes import country_column

Columns = Mapping[str, str] | None

COUNTRY = "country|iso3|country_code|iso"

_SECTOR_NAMES = {sector: sector for sector in SECTORS} | {
    "food": "agriculture",
    "manufactures": "manufacturing",
    "nontradables": "nontradable",
    "services": "nontradable",
}


def remedy(table: str) -> str:
    return f"Rename the columns, or map them under [columns.{table}] in the spec."


def codes(table: Table, name: str) -> pd.Series:
    """Return countries as text. A label that is not ISO's, such as ROW, stays as written."""
    return country_column(table, name).astype("str")


def sector_named(label: str) -> str:
    """Return the model's name for a sector, or "" if it has none such."""
    return _SECTOR_NAMES.get(plain_name(label), "")


def sectors(table: Table) -> pd.Series:
    names = recode(table.text("sector"), sector_named)
    table.refuse(
        names == "", "sector", "is not a sector of this model", f"Sum to {', '.join(SECTORS)}."
    )
    return names.astype("str")


def read_rows(
    sources: Sources,
    layouts: Sequence[Layout],
    convert: Callable[[Table], pd.DataFrame],
    keys: Sequence[str],
    audit: Audit,
) -> pd.DataFrame:
    """Convert and stack the files, refusing a repeat of the keys. A row keeps its row's number."""
    frames: list[pd.DataFrame] = []
    for table in read_tables(sources, layouts, audit):
        rows = convert(table)
        frames.append(rows)
        value = rows["value"].sum() if "value" in rows else 0.0
        audit.record("read", "read", len(rows), value, detail=describe(table))
        again = pd.concat(frames).duplicated(list(keys)).to_numpy()[sum(map(len, frames[:-1])) :]
        table.refuse(
            table.cells.index.isin(rows.index[again]),
            keys[0],
            f"repeats an earlier row's {', '.join(keys)}",
            "Keep one row for each, from one year.",
        )
    return pd.concat(frames, ignore_index=True)
