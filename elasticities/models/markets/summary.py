"""The results of SMART and GSIM, worded for people."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from elasticities.basics.audit_summary import of_removals
from elasticities.basics.summary import Summary, largest, shown, summary
from elasticities.basics.wording import percent

_MOST_SHOWN = 10
_SMART = {
    "value": "value",
    "creation": "creation",
    "diversion": "diversion",
    "price effect": "price_effect",
    "revenue": "revenue_change",
    "consumers": "consumer_surplus",
    "welfare": "welfare",
}
_GSIM = {
    "exports": "export_change",
    "imports": "import_change",
    "producers": "producer_surplus",
    "consumers": "consumer_surplus",
    "revenue": "revenue_change",
    "welfare": "welfare",
}
_SOURCES = {
    "own": "its own",
    "good": "the good's, at this importer's share",
    "heading": "its heading's mean",
    "chapter": "its chapter's mean",
    "all_goods": "the importer's mean",
    "other_importers": "other importers' mean",
}


def of_smart(importers: pd.DataFrame, others: Mapping[str, pd.DataFrame], method: str) -> Summary:
    unit, scale = _unit(importers["value"].max())
    rows, selection = largest(importers, "welfare", 2 * _MOST_SHOWN)
    result = summary(
        f"SMART, {method}: effects on each importer{unit}",
        selection,
        _cells(rows, _SMART, scale),
        _interval_note(rows),
    )
    for name, table in others.items():
        if len(table) > 1:
            changes = table.assign(change_in_trade=table["new_value"] - table["value"])
            rows, selection = largest(changes, "change_in_trade", _MOST_SHOWN)
            result += summary(
                f"The same effects, by {name}", selection, _cells(rows, _SMART, scale)
            )
    return result


def of_gsim(countries: pd.DataFrame, table: pd.DataFrame, method: str) -> Summary:
    unit, scale = _unit(countries["exports"].max())
    rows, selection = largest(countries, "welfare", 2 * _MOST_SHOWN)
    world = countries[list(_GSIM.values())].sum().to_frame().T.assign(country="all")
    cells = _cells(pd.concat([rows, world], ignore_index=True), _GSIM, scale)
    prices = table["price_change"]
    if table["good"].nunique() == 1:
        by_country = prices.set_axis(table["country"].astype("str"))
        cells.insert(1, "price", shown(cells["country"].map(by_country), "z.2%"))
    moved = (
        f"World prices change by {prices.min():z.1%} to {prices.max():z.1%}."
        if prices.any()
        else "No world price moves. At infinite supply none can: see supply (--supply)."
    )
    title = f"GSIM, {method}: changes for each country{unit}"
    return summary(title, selection, cells, moved + " " + _interval_note(rows))


def of_inputs(lines: pd.DataFrame, audit: pd.DataFrame) -> Summary:
    """Say what was changed, where the elasticities came from, and what was left out."""
    noted = audit[audit["rule"].str.contains("^rule: |WITS's default|^domestic sales, |left free$")]
    simulated = lines["value"].sum()
    unrated = audit.loc[audit["rule"] == "lines without a tariff", "value"].sum()
    notes = [
        f"- {rule[0].upper()}{rule[1:]}: {percent(value / simulated)} of trade."
        for rule, value in zip(noted["rule"], noted["value"], strict=True)
    ]
    if unrated:
        share = percent(simulated / (simulated + unrated))
        notes.insert(
            0, f"Only {share} of the year's trade has a tariff. The shares here are of that."
        )
    if "elasticity_source" in lines:
        shares = lines.groupby("elasticity_source")["value"].sum() / lines["value"].sum()
        parts = [
            f"{percent(shares[step])} {text}" for step, text in _SOURCES.items() if step in shares
        ]
        filled = percent(shares.drop("own", errors="ignore").sum())
        notes.append(f"- {filled} of trade has a filled elasticity. In all: {'; '.join(parts)}.")
    return summary("What was assumed", *notes) + of_removals(audit)


def _unit(most: float) -> tuple[str, float]:
    return (", $m", 1e6) if most >= 1e8 else ("", 1.0)


def _cells(rows: pd.DataFrame, columns: Mapping[str, str], scale: float) -> pd.DataFrame:
    pattern = "z,.0f" if np.nanmax(rows[list(columns.values())].abs()) / scale >= 1e4 else "z,.2f"
    cells = {title: shown(rows[name] / scale, pattern) for title, name in columns.items()}
    if "welfare_low" in rows:
        low, high = (shown(rows[f"welfare_{end}"] / scale, pattern) for end in ("low", "high"))
        cells["95% interval"] = (low + " to " + high).where(rows["welfare_low"].notna(), "-")
    return rows.iloc[:, :1].assign(**cells)


def _interval_note(rows: pd.DataFrame) -> str:
    return (
        "The interval holds the sampling error of the demand elasticities alone: not that of "
        "filling them, nor of substitution and supply."
    ) * ("welfare_low" in rows)
