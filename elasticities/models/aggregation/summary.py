"""Aggregated tariffs, worded for people."""

import pandas as pd

from elasticities.basics.audit_summary import of_removals
from elasticities.basics.summary import Summary, largest, shown, summary

_RATES = {
    "weighted": "weighted_tariff",
    "true": "true_tariff",
    "revenue": "revenue_tariff",
    "MacMap": "macmap_tariff",
    "TRI": "tri",
    "weighted wedge": "weighted_wedge",
    "true wedge": "true_wedge",
}
_LEGEND = (
    "Wedges are on the domestic price, and the other rates on the world price. In a model, the "
    "true average sets a sector's price, and the weighted one its revenue and volume of trade."
)


def of_aggregation(table: pd.DataFrame, errors: pd.DataFrame, audit: pd.DataFrame) -> Summary:
    rows, selection = largest(table, "value")
    labels = rows.iloc[:, : list(rows).index("lines")]

    def rates(prefix: str) -> pd.DataFrame:
        cells = {
            title: shown(rows[prefix + name], ".2%")
            for title, name in _RATES.items()
            if name in rows
        }
        return labels.assign(imports=shown(rows[prefix + "value"], ",.0f"), **cells)

    result = summary("Aggregated tariffs", selection, rates(""), _LEGEND)
    if "new_value" in table:
        result += summary("After the reform, with weights that adjust", rates("new_"))
    return result + _of_errors(table, errors) + of_removals(audit)


def _of_errors(table: pd.DataFrame, errors: pd.DataFrame) -> Summary:
    """Add up absolute errors, so that those of different groups do not cancel."""
    prefix = "new_" if "new_value" in table else ""
    true = table[[prefix + "spending", prefix + "revenue"]].set_axis(
        ["spending", "revenue"], axis=1
    )
    true["payments"] = true["spending"] - true["revenue"]
    rows = {
        method: (own[true.columns].iloc[: len(true)].reset_index(drop=True) - true)
        .abs()
        .sum(skipna=False)
        / true.abs().sum().where(true.abs().sum() > 0)
        for method, own in errors.groupby("method", sort=False)
    }
    cells = pd.DataFrame(rows).T.apply(shown, pattern=".2%").rename_axis("method").reset_index()
    return summary(
        "Error of each method against the lines",
        cells,
        "Absolute errors of all groups, over the true total. Payments are spending less revenue.",
    )
