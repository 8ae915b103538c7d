"""A backtest, worded for people."""

from dataclasses import dataclass

import pandas as pd

from elasticities.basics.summary import Kept, Summary, shown, summary
from elasticities.basics.wording import count, listing, percent
from elasticities.estimation.substitution.findings import interval
from elasticities.models.backtest.maths.markets import ALL
from elasticities.models.backtest.maths.response import ENOUGH_CLUSTERS, OK
from elasticities.models.common.provenance import sources_in

BEFORE, AFTER = "before", "after"
_MOST_GROUPS = 10
_MANY_STOPPED = 0.05


@dataclass(frozen=True)
class Design:
    """What was done, where the tables do not show it."""

    base: int
    year: int
    """The year whose response the models take."""
    trend_year: int
    """The year whose change in tariffs the earlier years are set against."""
    method: str
    origin_effects: bool
    coverage: float | None
    unrated: float
    """The largest share of a later year's trade that lacks a rate."""
    earlier_changes: list[int]


def of_responses(responses: pd.DataFrame, design: Design) -> Summary:
    after, before = (responses[responses["period"] == period] for period in (AFTER, BEFORE))
    estimated = after.dropna(subset="substitution")
    stopped = (estimated["stopped"] / (estimated["flows"] + estimated["stopped"])).max()
    unclear = after[after["status"] != OK]
    return summary(
        f"Substitution among origins since {design.base}",
        _table(after),
        f"By {'Poisson' if design.method == 'poisson' else 'least squares in logs'}, with errors "
        f"clustered by {listing(estimated['clustered_by'].unique())}. It takes the tariff to be "
        "passed on in full; where exporters bore part of it, substitution is larger than this.",
        f"Tariffs do not vary enough to tell in {listing(unclear['year'], 20)}."
        * bool(len(unclear)),
        f"The errors rest on only {estimated['clusters'].min()} flows, so the intervals may be "
        "too narrow." * bool(estimated["clusters"].min() < ENOUGH_CLUSTERS),
        "There are no effects for origins, so whatever else befell the taxed origins counts as "
        "a response." * (not design.origin_effects),
        f"Up to {percent(stopped)} of flows stopped, and logs leave those out. Compare with "
        "method 'poisson' (--method poisson)."
        * bool(design.method == "logs" and stopped > _MANY_STOPPED),
    ) + _of_trends(before, design)


def _of_trends(before: pd.DataFrame, design: Design) -> Summary:
    title = "Check on trends"
    tested = before.dropna(subset="substitution")
    if tested.empty:
        return summary(title, f"Untested: add years before {design.base}.")
    failed = tested.loc[(tested["ci_low"] > 0) | (tested["ci_high"] < 0), "year"]
    trend = Kept(
        f"{listing(failed, 20)} ({len(failed)} of {count(len(tested), 'earlier year')}) differ "
        "from zero: the taxed flows were on another path, and that may pass for a response."
    )
    return summary(
        title,
        f"The earlier years, against the tariffs of {design.trend_year}. They should be near zero.",
        _table(before).drop(columns="stopped"),
        trend if len(failed) else Kept("No earlier year differs clearly from zero."),
        f"Tariffs also changed between {listing(design.earlier_changes, 20)} and {design.base}, "
        "which this check does not allow for." * bool(design.earlier_changes),
        rank="detail",
    )


def of_scores(scores: pd.DataFrame) -> Summary:
    if scores.empty:
        return Summary(())
    clear = (scores["ci_high"] < 1) | (scores["ci_low"] > 1)
    ratios = shown(scores["error_ratio"], ".3f") + clear.map({True: "*", False: " "})
    means = scores.groupby("candidate", sort=False)["error_ratio"].mean().dropna()

    def by_year(cells: pd.Series) -> pd.DataFrame:
        table = scores.assign(cell=cells).pivot(index="year", columns="candidate", values="cell")
        return table.reindex(columns=scores["candidate"].unique()).rename(index=str).reset_index()

    return summary(
        "Each candidate's squared error over that of no response",
        by_year(ratios),
        "* marks a clear difference from 1. Most change in trade has other causes, so a good ratio "
        "is often only a little under 1."
        + (
            f" The lowest mean is {means.min():.3f}, for {means.idxmin()}."
            if len(means) > 1
            else ""
        ),
    ) + summary("Their 95% intervals", by_year(interval(scores, ".3f")), rank="detail")


def of_groups(groups: pd.DataFrame, design: Design) -> Summary:
    rows, name = groups[groups["year"] == design.year], groups.columns[1]
    own = rows.dropna(subset="own_substitution")
    largest = own.nlargest(_MOST_GROUPS, "flows").sort_values(name)
    table = pd.DataFrame(
        {
            name: largest[name],
            "pooled": shown(largest["substitution"], "z.2f"),
            "95% interval": interval(largest, "z.2f"),
            "own": shown(largest["own_substitution"], "z.2f"),
            "flows": shown(largest["flows"], ","),
        }
    )
    low, high = rows["substitution"].min(), rows["substitution"].max()
    negative = int((rows["substitution"] < 0).sum())
    return summary(
        f"By {name}, in {design.year}",
        table if len(rows) > 1 else "",
        f"{len(own):,} of {count(len(rows), name)} have their own estimate. The pooled values run "
        f"from {low:z.2f} to {high:z.2f}." * (len(rows) > 1),
        f"The models take {'these' if len(rows) > 1 else f'{low:z.2f}'}, when given this backtest "
        "as substitution; year (--year) chooses another horizon.",
        f"They take 0 for the {count(negative, name)} whose response is negative." * bool(negative),
        rank="detail",
    )


def of_markets(markets: pd.DataFrame | None, audit: pd.DataFrame, design: Design) -> Summary:
    title = "SMART beside what happened"
    if markets is None:
        known = design.coverage is not None
        why = (
            f"are {percent(design.coverage or 0)} of the World's" if known else "may be only a part"
        )
        return summary(
            title,
            f"Left out: it needs the whole market, and the origins here {why}. If they are the "
            "whole, say so with whole_market (--whole-market).",
        )
    rows = markets[markets["exporter"] == ALL]
    table = rows[["year", "candidate"]].astype("str")
    for amount, label in (("value", "imports"), ("revenue", "revenue")):
        for kind in ("predicted", "actual"):
            table[f"{label}, {kind}"] = shown(rows[f"{kind}_{amount}"] / 1e6, ",.1f")
    return summary(
        title,
        table,
        "In million dollars, by the exact method, with infinite supply. "
        "SMART holds incomes and world prices fixed, so growth and inflation are part of "
        "the gap. The table of markets also has each origin's share.",
        "The origins in the table are taken to be the whole market." * (design.coverage is None),
        Kept(f"Flows without a rate, up to {percent(design.unrated)} of trade, are in neither.")
        if design.unrated
        else "",
        *map(str, sources_in(audit, ["demand"])),  # Not kept once the table is cut.
    )


def _table(rows: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "year": rows["year"].astype("str"),
            "substitution": shown(rows["substitution"], "z.2f"),
            "se": shown(rows["se"], ".2f"),
            "95% interval": interval(rows, "z.2f"),
            "flows": shown(rows["flows"], ","),
            "stopped": shown(rows["stopped"], ","),
            "note": rows["status"].replace(OK, ""),
        }
    )
    return table if (table["note"] != "").any() else table.drop(columns="note")
