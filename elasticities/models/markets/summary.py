"""The results of SMART and GSIM, worded for people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit_summary import of_removals
from elasticities.basics.summary import Rank, Summary, by_importance, largest, shown, summary
from elasticities.basics.wording import percent
from elasticities.models.common.caveats import beside
from elasticities.models.common.provenance import (
    interval_note,
    settings_tried,
    sign_turns,
    sources_in,
)
from elasticities.models.markets.spec import SUPPLY

_MOST_SHOWN, _MOST_VARIED = 10, 4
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


@dataclass(frozen=True)
class Headline:
    """The main totals, and all that must stand beside them."""

    totals: pd.DataFrame
    exact: pd.DataFrame | None
    """The same by the exact method, if the linear one is out of its range."""
    method: str
    drawn: list[str]
    caveats: list[str]

    @property
    def title(self) -> str:
        return self.method + " (OUT OF ITS RANGE)" * ("out_of_range" in self.totals)

    def size(self, *, with_sum: bool) -> int:
        """Count the rows there would be if all were shown."""
        return (len(self.totals) + with_sum) * (1 if self.exact is None else 2)

    def rows(self, *, with_sum: bool) -> tuple[pd.DataFrame, str]:
        """Return the rows to show, each exact one under its linear one."""
        label, both = str(self.totals.columns[0]), self.exact is not None
        ranked = self.totals if self.exact is None else self.exact
        chosen, selection = largest(ranked, "welfare", _MOST_SHOWN * (2 - both))
        pieces = []
        for method, table in ((self.method, self.totals), ("exact", self.exact)):
            if table is not None:
                own = [table.loc[chosen.index]]
                if with_sum:
                    sums = table.select_dtypes("float").filter(regex="(?<!_low)(?<!_high)$").sum()
                    own.append(sums.to_frame().T.assign(**{label: "all"}))
                pieces.append(pd.concat(own, ignore_index=True).assign(method=method))
        rows = pd.concat(pieces).sort_index(kind="stable")
        size = np.append(chosen["welfare"].abs(), np.inf)
        rows = rows.assign(importance=size[rows.index]).reset_index(drop=True)
        return (rows if both else rows.drop(columns="method")), selection


def of_smart(
    headline: Headline, others: Mapping[str, pd.DataFrame], method: str, scale: float
) -> Summary:
    """`others` are the effects by other labels, found by this `method`."""
    rows, selection = headline.rows(with_sum=False)
    result = summary(
        f"SMART, {headline.title}: effects on each importer{_unit(scale)}",
        selection,
        by_importance(
            _cells(rows, _SMART, scale), rows["importance"], headline.size(with_sum=False)
        ),
        interval_note(headline.drawn),
        *beside(headline.caveats),
    )
    opening = f"The {method} effects" if "out_of_range" in headline.totals else "The same effects"
    for name, table in others.items():
        if len(table) > 1:
            changes = table.assign(change_in_trade=table["new_value"] - table["value"])
            rows, selection = largest(changes, "change_in_trade", _MOST_SHOWN)
            cells = by_importance(
                _cells(rows, _SMART, scale), rows["change_in_trade"].abs(), len(table)
            )
            rank: Rank = "finding" if name == "exporter" else "detail"
            result += summary(f"{opening}, by {name}", selection, cells, rank=rank)
    return result


def of_gsim(headline: Headline, tables: Mapping[Any, pd.DataFrame], scale: float) -> Summary:
    """`tables` has the effects by good and country under each method shown, the best one last."""
    rows, selection = headline.rows(with_sum=True)
    cells = _cells(rows, _GSIM, scale)
    method, table = list(tables.items())[-1]
    if table["good"].nunique() == 1:
        prices = {
            (name, country): price
            for name, each in tables.items()
            for country, price in zip(each["country"], each["price_change"], strict=True)
        }
        keys = zip(rows.get("method", [method] * len(rows)), rows["country"], strict=True)
        own = pd.Series([prices.get(key, np.nan) for key in keys])
        cells.insert(list(cells).index("exports"), "price", shown(own, "z.2%"))
    change = table["price_change"]
    moved = (
        f"World prices change by {change.min():z.1%} to {change.max():z.1%}"
        + ", by the exact method" * (len(tables) > 1)
        if change.any()
        else "No world price moves. At infinite supply none can: see supply (--supply)"
    )
    return summary(
        f"GSIM, {headline.title}: changes for each country{_unit(scale)}",
        selection,
        by_importance(cells, rows["importance"], headline.size(with_sum=True)),
        f"{moved}. {interval_note(headline.drawn)}",
        *beside(headline.caveats),
    )


def of_exact(totals: pd.DataFrame | None, *, averaged: bool) -> str:
    """Give the exact totals in a sentence, which can travel with a table of linear ones."""
    if totals is None:
        return "The exact method finds no solution here either: try a smaller change in tariffs."
    sums = totals.select_dtypes("float").sum()
    scale = scale_for(sums.get("value", sums.get("exports", 0.0)))
    parts = [
        f"{title} {sums[name] / scale:+z,.{0 if scale > 1 else 2}f}"
        for title, name in _GSIM.items()
        if name in sums and sums[name] and title not in ("exports", "imports")
    ]
    means = ", with each market's mean elasticities" * averaged
    return f"The exact method gives, in all{means}{_unit(scale)}: {'; '.join(parts)}."


def of_sensitivity(
    table: pd.DataFrame | None, label: str, scale: float, not_varied: Sequence[str]
) -> Summary:
    """Show how revenue and the largest changes in welfare move with what was assumed."""
    title = f"With other plausible elasticities{_unit(scale)}"
    if table is None:
        return summary(title, "Not solved for so many flows. In Python, .sensitivity does it.")
    tried = settings_tried(table).replace(f"supply {SUPPLY:g}", "supply infinite")
    welfare = table.pivot_table("welfare", tried, label, sort=False, dropna=False)
    if len(welfare) == 1:
        return Summary(())
    size = welfare.abs().max()
    welfare = welfare[size[size > 0].nlargest(_MOST_VARIED).index]
    numbers = welfare.add_prefix("welfare, ")
    numbers.insert(0, "revenue", table["revenue_change"].groupby(tried).sum(min_count=1))
    pattern = _pattern(numbers, scale)
    cells = (numbers / scale).apply(shown, pattern=pattern)
    return summary(
        title,
        cells.rename_axis(str(table["method"].iloc[0])).reset_index(),
        sign_turns(welfare, "These decide the sign of welfare for {}."),
        "Supply is not varied, for want of the exporters' other markets." * bool(not_varied),
    )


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
    notes += sources_in(audit, ("demand", "substitution", "supply"))
    return summary("What was assumed", *notes) + of_removals(audit)


def scale_for(most: float) -> float:
    return 1e6 if most >= 1e8 else 1.0


def _unit(scale: float) -> str:
    return ", $m" * (scale > 1)


def _pattern(numbers: pd.DataFrame, scale: float) -> str:
    return "z,.0f" if np.nanmax(numbers.abs()) / scale >= 1e4 else "z,.2f"


def _cells(rows: pd.DataFrame, columns: Mapping[str, str], scale: float) -> pd.DataFrame:
    pattern = _pattern(rows[list(columns.values())], scale)
    cells = {title: shown(rows[name] / scale, pattern) for title, name in columns.items()}
    if "welfare_low" in rows:
        low, high = (shown(rows[f"welfare_{end}"] / scale, pattern) for end in ("low", "high"))
        cells["95% interval"] = (low + " to " + high).where(rows["welfare_low"].notna(), "-")
    return rows.filter([rows.columns[0], "method"]).assign(**cells)
