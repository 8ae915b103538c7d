"""Aggregated tariffs, worded for people."""

from collections.abc import Mapping

import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit_summary import of_removals
from elasticities.basics.summary import Summary, by_importance, largest, shown, summary
from elasticities.models.common.caveats import beside
from elasticities.models.common.provenance import (
    interval_note,
    settings_tried,
    sign_turns,
    sources_in,
)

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


_ITEMS = {
    "imports at domestic prices": "spending",
    "revenue, with rents kept": "revenue",
    "rents that go abroad": "rent_abroad",
    "imports at world prices": "value",
    "total spending": "total_spending",
    "balance of trade": "balance_of_trade",
}
_MOST_IMPORTERS = 10


def of_rates(table: pd.DataFrame, caveats: list[str], drawn: list[str]) -> Summary:
    rows, selection = largest(table, "value")
    labels = rows.iloc[:, : list(rows).index("lines")]

    def rates(prefix: str) -> pd.DataFrame:
        cells = {
            title: shown(rows[prefix + name], ".2%")
            for title, name in _RATES.items()
            if name in rows
        }
        if prefix + "tri_low" in rows:
            low, high = (shown(rows[f"{prefix}tri_{end}"], ".2%") for end in ("low", "high"))
            cells["TRI, 95% interval"] = low + " to " + high
        imports = shown(rows[prefix + "value"], ",.0f")
        return by_importance(labels.assign(imports=imports, **cells), rows["value"], len(table))

    notes = [interval_note(drawn), *beside(caveats)]
    if "new_value" not in table:
        return summary("Aggregated tariffs", selection, rates(""), _LEGEND, *notes)
    return summary("Aggregated tariffs", selection, rates(""), _LEGEND, rank="detail") + summary(
        "After the reform, with weights that adjust", rates("new_"), *notes
    )


def of_welfare(table: pd.DataFrame, ends: Mapping[str, Floats]) -> Summary:
    """Show the items of Himics and Britz's Table 3, and each importer's gain."""
    if "welfare" not in table:
        return Summary(())
    importers = table.groupby(table.get("importer", pd.Series("all", table.index)))
    sums = importers.sum(numeric_only=True).assign(**ends)
    for name in table.filter(like="total_spending").columns:
        sums[name] = importers[name].first()
    pattern = _pattern(sums["spending"].max())
    items = {title: name for title, name in _ITEMS.items() if name in sums}
    before, after = (
        sums[[p + name for name in items.values()]].sum().to_numpy() for p in ("", "new_")
    )
    numbers = pd.DataFrame(
        {"before": before, "after": after, "change": after - before}, list(items)
    )
    rows, selection = largest(
        sums.rename_axis("importer").reset_index(), "welfare", _MOST_IMPORTERS
    )
    gains = rows[["importer"]].assign(
        consumers=shown(rows["consumer_surplus"], pattern),
        revenue=shown(rows["new_revenue"] - rows["revenue"], pattern),
        welfare=shown(rows["welfare"], pattern),
    )
    if ends:
        low, high = (shown(rows[f"welfare_{end}"], pattern) for end in ("low", "high"))
        gains["95% interval"] = low + " to " + high
    return summary(
        "Welfare, at fixed world prices",
        numbers.apply(shown, pattern=pattern).rename_axis("in all").reset_index(),
        "The balance of trade is what is paid abroad. At fixed utility, its fall is the gain.",
        selection,
        by_importance(gains, rows["welfare"].abs(), len(sums)),
    )


def of_assumptions(audit: pd.DataFrame, sensitivity: pd.DataFrame) -> Summary:
    tried = settings_tried(sensitivity)
    value = sensitivity["value"].groupby(tried, sort=False).sum(min_count=1)
    cells = {}
    for title, name in (("true, mean", "true_tariff"), ("TRI, mean", "tri")):
        weights = sensitivity["value"].where(sensitivity[name].notna())
        mean = (sensitivity[name] * weights).groupby(tried).sum() / weights.groupby(tried).sum()
        cells[title] = shown(mean, ".2%")
    for title, name in (("new imports", "new_value"), ("welfare", "welfare")):
        if name in sensitivity:
            sums = sensitivity[name].groupby(tried).sum(min_count=1)
            cells[title] = shown(sums, _pattern(value.max()))
    turns = ""
    if "welfare" in sensitivity:
        welfare = sensitivity[["welfare"]].groupby(tried).sum()
        turns = sign_turns(welfare, "These decide the sign of {}.")
    varied = pd.DataFrame(cells).loc[value.index].rename_axis("all groups").reset_index()
    return (
        summary("What was assumed", *sources_in(audit, ("demand", "substitution")))
        + summary("With other plausible elasticities", varied if len(varied) > 1 else "", turns)
        + of_removals(audit)
    )


def _pattern(most: float) -> str:
    return "z,.0f" if most >= 1e5 else "z,.2f"


def of_errors(table: pd.DataFrame, errors: pd.DataFrame) -> Summary:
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
        rank="detail" if prefix else "finding",
    )
