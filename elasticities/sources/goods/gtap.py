"""Goods' GTAP sectors, from the UN's workbook of BEC 5 or a table of `hs6_code, gtap_code`."""

import os
from pathlib import Path

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import Layout
from elasticities.files.paths import Sources, as_path
from elasticities.sources.goods.codes import REVISION_YEARS, good_column, revision_of

_GTAP = Layout(
    "table of GTAP sectors",
    {"good": "hs6|hs6_code|good", "sector": "gtap_code"},
    {"revision": "HS"},
)


def read_gtap_sectors(source: Sources, revision: str, audit: Audit) -> dict[str, str] | None:
    """Return each code's sector in lower case, as GTAP spells it, or None for another table.

    Of a workbook's sheets, that of the nearest `revision` comes first. A heading that lies in one
    sector is listed too, which places the codes of other revisions.
    """
    tables = []
    for sheet in _sheets(source):
        try:
            tables.append(only_table(sheet, _GTAP))
        except InputError:  # Whoever reads it as a plain table of sectors will say what is wrong.
            continue
    if not tables:
        return None
    pieces = []
    for table in tables:
        rows = table.where(~table.flags("sector", {"", "na", "n/a"}.__contains__))
        rows.refuse(
            rows.text("good").duplicated(), "good", "is given twice", "Keep one row a good."
        )
        distance = abs(_year(revision_of(table.text("revision").iloc[0])) - _year(revision))
        columns = {"good": good_column(rows), "sector": rows.text("sector").str.lower()}
        pieces.append(pd.DataFrame(columns).astype("str").assign(distance=distance))
    pairs = pd.concat(pieces).sort_values("distance", kind="stable").drop_duplicates("good")
    headings = pairs.groupby(pairs["good"].str[:4])["sector"].agg(["first", "nunique"])
    detail = "a code that the table lacks takes its heading's sector, where that has only one"
    audit.record("GTAP's sectors", "noted", 0, detail=detail)
    whole = headings.loc[headings["nunique"] == 1, "first"]
    return dict(zip([*whole.index, *pairs["good"]], [*whole, *pairs["sector"]], strict=True))


def _year(revision: str) -> int:
    return int(revision[-4:]) if revision else max(REVISION_YEARS)


def _sheets(source: Sources) -> list[Sources]:
    """The reader takes one sheet of a workbook, and the UN's has one for each revision."""
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".xlsx":
        return [source]
    from python_calamine import CalamineError

    try:
        sheets = pd.read_excel(as_path(source), sheet_name=None, dtype=str, engine="calamine")
    except (OSError, ValueError, CalamineError):
        return [source]
    return list(sheets.values()) if len(sheets) > 1 else [source]
