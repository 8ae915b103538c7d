"""Cleaned trade, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary
from elasticities.basics.wording import count

_ROWS_SHOWN = 20


def of_imports(imports: pd.DataFrame) -> Summary:
    """Show the extent of cleaned imports, and their first rows."""
    rows = imports.head(_ROWS_SHOWN)
    table = rows.assign(
        value=shown(rows["value"], ",.0f"),
        unit_value=shown(rows["unit_value"], ",.6g"),
        unit=rows["unit"].astype("str").fillna("-"),
    )
    extent = (
        f"{count(len(imports), 'cell')}: {count(imports['good'].nunique(), 'good')}, "
        f"{count(imports['importer'].nunique(), 'importer')}, "
        f"{imports['year'].min()}-{imports['year'].max()}, "
        f"${imports['value'].sum():,.0f} in all."
    )
    more = (
        f"These are the first {len(rows)}; --out FILE writes them all."
        if len(imports) > len(rows)
        else ""
    )
    return summary("Imports", extent, table, more)
