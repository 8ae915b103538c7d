"""The cost of tariffs, worded for people."""

from collections.abc import Sequence

import pandas as pd

from elasticities.basics.summary import Selection, Summary, by_importance, largest, shown, summary
from elasticities.models.common.caveats import beside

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
_GIST = 3


def of_restrictiveness(
    table: pd.DataFrame, most: int | None = None, caveats: Sequence[str] = ()
) -> Summary:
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
    for title, name in (("95% interval", "tri"), ("across sources", "tri_sources")):
        if f"{name}_low" in rows:
            rates.insert(list(rates).index("OTRI"), title, _span(rows, name, ".2%"))
    parts = {f"loss, {unit}": "dwl", **_PARTS}
    losses = labels.assign(
        **{title: shown(rows[name] / scale, "z,.1f") for title, name in parts.items()}
    )
    if "dwl_sources_low" in rows:  # The sampling error alone would then mislead.
        for title, name in (("across sources", "dwl_sources"), ("95% interval", "dwl")):
            if f"{name}_low" in rows:
                losses.insert(labels.shape[1] + 1, title, _span(rows, name, ",.1f", scale))
    for title, name, style in (
        ("$ a head", "dwl_per_capita", ",.2f"),
        ("of GDP", "dwl_gdp_share", ".3%"),
    ):
        if rows[name].notna().any():
            losses[title] = shown(rows[name], style)
    selection = Selection(
        f"The {len(rows)} largest losses of {len(table):,}." if len(rows) < len(table) else ""
    )
    dominant = _dominant_lines(rows, labels)
    return (
        summary(
            "Trade restrictiveness",
            selection,
            by_importance(rates, rows["dwl"], len(table)),
            _coverage_legend(rows),
            *beside(caveats),
            gist=[_gist(rows, labels), *beside(caveats)],
        )
        + summary(
            "Deadweight loss",
            by_importance(losses, rows["dwl"], len(table)),
            *dominant,
            gist=dominant[:_GIST],
        )
        + _of_measures(rows, labels, unit, scale, len(table))
    )


def _gist(rows: pd.DataFrame, labels: pd.DataFrame) -> str:
    chosen = rows.dropna(subset="tri")["dwl"].nlargest(_GIST).index
    if chosen.empty:
        return ""
    names = labels.loc[chosen].agg(" ".join, axis="columns")
    indices = ", ".join(shown(rows.loc[chosen, "tri"], ".2%") + " in " + names)
    return f"- The TRI is {indices}{', which lose most' * (len(chosen) < len(rows))}."


def of_market_access(table: pd.DataFrame, most: int, caveats: Sequence[str]) -> Summary:
    rows, selection = largest(table, "exports", most)
    cells = rows.iloc[:, : list(rows).index("exports")].astype("str").fillna("-")
    cells["exports"], cells["markets"] = shown(rows["exports"], ",.0f"), rows["destinations"]
    cells["weighted"], cells["MA-OTRI"] = (
        shown(rows[n], ".2%") for n in ("weighted_tariff", "ma_otri")
    )
    if "ma_otri_low" in rows:
        cells["95% interval"] = _span(rows, "ma_otri", ".2%")
    if "ma_otri_with_ntm" in rows:
        cells["with non-tariff measures"] = shown(rows["ma_otri_with_ntm"], ".2%")
    cells["covered"] = shown(rows["coverage"], ".0%")
    legend = (
        "MA-OTRI is the uniform tariff of an exporter's partners that would leave its exports as "
        "they are. It knows only the markets in the table. 'covered' is the share of those exports "
        "with a rate and an elasticity."
    )
    return summary(
        "Market access",
        selection,
        by_importance(cells, rows["exports"], len(table)),
        legend,
        *beside(caveats),
    )


def _of_measures(
    rows: pd.DataFrame, labels: pd.DataFrame, unit: str, scale: float, of: int
) -> Summary:
    if "tri_with_ntm" not in rows:
        return Summary(())
    columns = {
        "TRI, tariffs": "tri",
        "TRI, both": "tri_with_ntm",
        "OTRI, tariffs": "otri",
        "OTRI, both": "otri_with_ntm",
    }
    cells = {title: shown(rows[name], ".2%") for title, name in columns.items()}
    cells[f"loss, both, {unit}"] = shown(rows["dwl_with_ntm"] / scale, ",.1f")
    cells["measures known"] = shown(rows["ntm_coverage"], ".0%")
    return summary(
        "With non-tariff measures",
        by_importance(labels.assign(**cells), rows["dwl"], of),
        "The loss counts a measure as a tariff whose rent stays at home, and none of its benefits.",
    )


def _span(rows: pd.DataFrame, name: str, pattern: str, scale: float = 1.0) -> pd.Series:
    low, high = (shown(rows[f"{name}_{end}"] / scale, pattern) for end in ("low", "high"))
    return (low + " to " + high).where(rows[f"{name}_low"].notna(), "-")


def of_cost_doubts(table: pd.DataFrame) -> Summary:
    """Say what the importers' indices rest on."""
    return summary(
        "What these rest on", _coverage_legend(table), *_dominant_lines(table, table[["importer"]])
    )


def _coverage_legend(rows: pd.DataFrame) -> str:
    return (
        "'covered' is the share of imports with a rate and an elasticity. Of those, "
        "'own elasticity' is the share whose elasticity was not filled in."
        + " The interval leaves out the error of filling, so there is none where all were filled."
        * ("tri_low" in rows)
        + " 'across sources' spans what the sources of price variation give, as they disagree."
        * ("tri_sources_low" in rows)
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
