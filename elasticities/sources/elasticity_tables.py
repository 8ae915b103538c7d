"""Tables of elasticities from any source, and their conversion between revisions."""

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import constant, stack
from elasticities.files.formats import read_tables
from elasticities.files.paths import Sources
from elasticities.files.table import Table
from elasticities.sources.countries.codes import country_column
from elasticities.sources.goods import revisions
from elasticities.sources.goods.codes import good_column, named_revision
from elasticities.sources.overlaps import Reading
from elasticities.sources.publishers import plain


def read_elasticities(
    sources: Sources,
    *,
    columns: dict[str, str] | None = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
) -> pd.DataFrame:
    """Read a table of demand elasticities, and convert it to another revision if asked.

    A table without an `importer` column applies to all importers. Where codes merge, elasticities
    are averaged with `value` or `share` as weights. The concordances may point either way: going
    against them, each code takes the mean of the codes it corresponds to.

    Args:
        sources: Paths or DataFrames with `good` and `elasticity`, and optionally `importer`.
        columns: Headers for those columns, such as `{"good": "hs6"}`.
        concordances: Tables that convert between revisions of the HS.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision that the elasticities are in.

    Returns:
        `good` and `elasticity` (negative), with `importer`, `share` and `value` where given.
    """
    reading = Reading(Audit("elasticities"))
    audit = reading.audit
    layouts = [plain.ELASTICITIES.renamed(columns)]
    table = stack([_read_file(each, reading) for each in read_tables(sources, layouts, audit)])
    audit.record("read", "read", len(table), float(table["value"].sum()))
    table = reading.without_overlaps(table, ["importer", "good"], {"elasticity": 0.0})
    table = audit.remove(table, table["elasticity"].isna(), "rows without an elasticity")
    table = audit.remove(table, table["elasticity"] > 0, "estimates flagged as positive", warn=True)
    table = table.drop(columns=["file", "row"])
    if tables := revisions.read_concordances(concordances, revision, audit):
        table = _converted(table, tables, named_revision(source_revision), audit)
    table = table.astype({"importer": "str", "good": "str"})
    table["importer"] = table["importer"].mask(table["importer"] == "")
    empty = [name for name in ("importer", "share", "value") if table[name].isna().all()]
    return audit.close(table.drop(columns=empty).reset_index(drop=True))


def _read_file(table: Table, reading: Reading) -> pd.DataFrame:
    rows = table.cells.index
    frame = pd.DataFrame(
        {
            "importer": country_column(table, "importer")
            if "importer" in table
            else constant("", rows),
            "good": good_column(table, own_codes=True),
            "elasticity": plain.demand_elasticities(table, reading.audit),
            "share": -np.abs(table.numbers("share", signed=True)),
            "value": table.numbers("value"),
            "file": reading.register(table),
            "row": rows,
        }
    )
    reading.refuse_repeats(frame, ["importer", "good"])
    return frame


def _converted(
    table: pd.DataFrame, tables: revisions.Concordances, source: str, audit: Audit
) -> pd.DataFrame:
    amounts = ["share", "value"]
    backward = tables.reversed()
    if tables.route(source) is None and backward.route(source) is not None:
        # Nothing says how one old code's trade divides among the new ones.
        tables, table = backward, table.assign(share=np.nan, value=np.nan)
        audit.record("concordances read backward, without trade weights", "noted", len(table))
    parts = revisions.converted(
        table.assign(revision=constant(source, table.index)), tables, amounts, audit
    )
    weight = "value" if table["value"].notna().any() else "share"
    merged = revisions.merged(
        parts.drop(columns="revision"), ["importer", "good"], amounts=amounts, weight=weight
    )
    audit.merged("rows merged by a concordance", len(parts), len(merged))
    return merged
