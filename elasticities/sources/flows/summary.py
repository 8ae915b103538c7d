"""Cleaned trade, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary
from elasticities.basics.wording import count, percent
from elasticities.sources.flows.store import FlowStore, has_origin

_ROWS_SHOWN = 20


def of_imports(imports: pd.DataFrame, *, preview: bool = True) -> Summary:
    """Show the extent of cleaned imports, and their first rows."""
    extent = (
        f"{count(len(imports), 'cell')}: {count(imports['good'].nunique(), 'good')}, "
        f"{count(imports['importer'].nunique(), 'importer')}, "
        f"{imports['year'].min()}-{imports['year'].max()}, "
        f"${imports['value'].sum():,.0f} in all."
    )
    return summary("Imports", extent, *_first_rows(imports, "unit_value", len(imports)) * preview)


def of_flows(store: FlowStore, *, preview: bool = True) -> Summary:
    """Show the extent of flows by origin, how much has no origin, and their first rows."""
    rows, value, unknown = 0, 0.0, 0.0
    found: dict[str, set[object]] = {
        name: set() for name in ("good", "importer", "exporter", "year")
    }
    for flows in store:
        known = has_origin(flows)
        rows, value = rows + len(flows), value + flows["value"].sum()
        unknown += flows["value"][~known].sum()
        for name, labels in found.items():
            labels.update((flows[name][known] if name == "exporter" else flows[name]).unique())
    years = sorted(map(str, found["year"]))
    extent = (
        f"{count(rows, 'flow')}: {count(len(found['good']), 'good')}, "
        f"{count(len(found['importer']), 'importer')}, {count(len(found['exporter']), 'origin')}, "
        f"{years[0]}-{years[-1]}, ${value:,.0f} in all."
    )
    if unknown:
        extent += f" Of that, {percent(unknown / value)} has no single origin."
    return summary(
        "Flows by origin", extent, *_first_rows(next(iter(store)), "quantity", rows) * preview
    )


def _first_rows(table: pd.DataFrame, measure: str, total: int) -> tuple[pd.DataFrame, str]:
    rows = table.head(_ROWS_SHOWN)
    cells = rows.assign(
        value=shown(rows["value"], ",.0f"),
        unit=rows["unit"].astype("str").fillna("-"),
        **{measure: shown(rows[measure], ",.6g")},
    )
    more = f"--out FILE writes all {total:,}."
    return cells, more if total > len(rows) else ""
