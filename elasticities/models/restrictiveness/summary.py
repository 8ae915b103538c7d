"""The cost of tariffs, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary

RATE_TITLES = {
    "Simple": "simple_tariff",
    "Weighted": "weighted_tariff",
    "TRI": "tri",
    "OTRI": "otri",
}
_PARTS = {part: f"dwl_{part}" for part in ("average", "variance", "covariance")}
LOSS_TITLES = {"Loss": "dwl"} | {part.capitalize(): name for part, name in _PARTS.items()}

_DOMINANT_ABOVE = 0.25
_MOST_NOTES = 5


def of_restrictiveness(table: pd.DataFrame, most: int | None = None) -> Summary:
    """Show the indices in percent. With `most`, only that many groups with the largest losses."""
    rows = table if most is None or len(table) <= most else table.nlargest(most, "dwl")
    labels = rows.iloc[:, : list(rows).index("simple_tariff")].astype("str").fillna("-")
    unit, scale = ("$m", 1e6) if rows["dwl"].max() >= 1e7 else ("$", 1.0)
    columns = {
        "simple": ("simple_tariff", ".2%"),
        "weighted": ("weighted_tariff", ".2%"),
        "TRI": ("tri", ".2%"),
        "OTRI": ("otri", ".2%"),
        "covered": ("coverage", ".0%"),
        "own elasticity": ("elasticity_from_own", ".0%"),
    }
    rates = labels.assign(
        **{title: shown(rows[name], style) for title, (name, style) in columns.items()}
    )
    if "tri_low" in rows:
        ends = shown(rows["tri_low"], ".2%") + " to " + shown(rows["tri_high"], ".2%")
        rates.insert(list(rates).index("OTRI"), "95% interval", ends)
    parts = {f"loss, {unit}": "dwl", **_PARTS}
    losses = labels.assign(
        **{title: shown(rows[name] / scale, "z,.1f") for title, name in parts.items()}
    )
    for title, name, style in (
        ("$ a head", "dwl_per_capita", ",.2f"),
        ("of GDP", "dwl_gdp_share", ".3%"),
    ):
        if rows[name].notna().any():
            losses[title] = shown(rows[name], style)
    selection = (
        f"The {len(rows)} largest losses of {len(table):,}." if len(rows) < len(table) else ""
    )
    return summary("Trade restrictiveness", selection, rates, _coverage_legend(rows)) + summary(
        "Deadweight loss", losses, *_dominant_lines(rows, labels)
    )


def of_cost_doubts(table: pd.DataFrame) -> Summary:
    """Say what the importers' indices rest on."""
    return summary(
        "What these rest on", _coverage_legend(table), *_dominant_lines(table, table[["importer"]])
    )


def _coverage_legend(rows: pd.DataFrame) -> str:
    return (
        "'covered' is the share of imports with a rate and an elasticity. Of those, "
        "'own elasticity' is the share whose elasticity was not filled in."
        + " The interval leaves out the error of filling."
        * ("tri_low" in rows)
    )


def _dominant_lines(rows: pd.DataFrame, labels: pd.DataFrame) -> list[str]:
    dominated = rows[(rows["dominant_share"] > _DOMINANT_ABOVE) & (rows["lines"] > 1)]
    named = dominated.assign(label=labels.agg(" ".join, axis="columns"))
    notes = [
        f"- {row['label']}: good {row['dominant_good']} alone makes "
        f"{row['dominant_share']:.0%} of the loss, and so of the squared TRI."
        for row in named.loc[dominated.index].nlargest(_MOST_NOTES, "dwl").to_dict("records")
    ]
    more = len(dominated) - len(notes)
    return [
        *notes,
        f"- {more:,} more rest as much on one line: see dominant_share." if more else "",
    ]
