"""What estimates of substitution and supply say, and how far to trust them."""

import pandas as pd

from elasticities.basics.summary import Kept, Summary, shown, summary
from elasticities.basics.wording import count, percent
from elasticities.estimation.substitution.chapter import OK
from elasticities.estimation.substitution.checks import (
    AGAINST_ONE,
    ERROR_RATIO,
    REPEATABILITY,
    SCALE_FREE_RATIO,
)
from elasticities.estimation.substitution.liml import SUBSTITUTION_BOUNDS

HORIZON = (
    "These estimates come from yearly swings in prices, not from a change in tariffs. Within four "
    "years of the US tariffs on China the response was 1.2 to 3.4 (less for large flows), and one "
    "number predicted it better than values by good. For a short horizon, also try 1.5, or run "
    "backtest."
)
_MOSTLY_NOISE = 0.5
_SHORT_PANEL = 10


def of_substitution(table: pd.DataFrame, checks: pd.DataFrame | None) -> Summary:
    """Show the distribution, what is not identified, and the checks between halves of the years."""
    estimated = table[table["status"] == OK]
    rows = {
        "substitution, pooled": table["substitution"],
        "substitution, own": estimated["own_substitution"],
        "supply, pooled": table["supply"],
        "supply, own": estimated["own_supply"],
    }
    points = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}
    spread = pd.DataFrame(
        {"": list(rows)}
        | {
            name: [f"{row.quantile(at):.2f}" for row in rows.values()]
            for name, at in points.items()
        }
    )
    low, high = SUBSTITUTION_BOUNDS
    return summary(
        "Substitution among origins, by Feenstra's method",
        _coverage(table),
        spread,
        f"{count(estimated['on_bound'].sum(), 'own estimate')} of substitution came out on a "
        f"bound, {low:g} or {high:g}." * bool(estimated["on_bound"].any()),
        *map(Kept, caveats(table)),
        gist=[_gist(table)],
    ) + _of_checks(checks)


def caveats(table: pd.DataFrame) -> list[str]:
    supply = supply_caveat(table["supply_identified"], table["value"])
    return list(filter(None, [_few_years(table), supply, HORIZON]))


def supply_caveat(identified: pd.Series, value: pd.Series) -> str:
    """Say for how much of trade supply is not identified, or nothing if it always is."""
    if identified.all():
        return ""
    share = value[~identified].sum() / value.sum() if value.sum() else (~identified).mean()
    return (
        f"Supply is not identified for {(~identified).sum():,} of {count(len(identified), 'good')} "
        f"({percent(share)} of trade): their own flows cannot tell a steep supply from a flat one. "
        "Their value leans on their relatives', so treat it as an assumption."
    )


def _few_years(table: pd.DataFrame) -> str:
    years = table.loc[table["status"] == OK, "years"].median()
    short = f"The typical good has only {years:.0f} years, too few for a precise estimate."
    return short * bool(years < _SHORT_PANEL)


def _gist(table: pd.DataFrame) -> str:
    assumed = int((~table["supply_identified"]).sum())
    sentences = [
        f"- Substitution among origins has a median of {table['substitution'].median():.2f}. For a "
        "tariff's first years, also try 1.5.",
        f"Supply is not identified for {assumed:,} of {count(len(table), 'good')}." * bool(assumed),
        _few_years(table),
    ]
    return " ".join(filter(None, sentences))


def _coverage(table: pd.DataFrame) -> str:
    ok = table["status"] == OK
    share = percent(table.loc[ok, "value"].sum() / table["value"].sum())
    text = (
        f"{ok.sum():,} of {count(len(table), 'good')} have their own estimate ({share} of trade)."
    )
    if ok.all():
        return text
    reasons = table.loc[~ok, "status"].value_counts()
    listed = ", ".join(f"{reason}: {number:,}" for reason, number in reasons.items())
    return f"{text} The others ({listed}) take that of their heading, their chapter or all goods."


def _of_checks(checks: pd.DataFrame | None) -> Summary:
    title = "Do the earlier years' estimates hold in the later years?"
    if checks is None or checks.empty:
        untested = "Untested: too few goods have estimates in both halves of the years."
        return summary(title, untested, gist=["- Substitution is untested on later years."])
    ranks, ratios, free = (
        checks[checks["check"] == name].set_index("subject")
        for name in (REPEATABILITY, ERROR_RATIO, SCALE_FREE_RATIO)
    )
    repeatability = pd.DataFrame(
        {
            "repeatability of": ranks.index,
            "number": shown(ranks["count"], ","),
            "rank correlation": shown(ranks["value"], "z.2f"),
            "95% interval": interval(ranks, "z.2f"),
        }
    )
    scores = pd.DataFrame(
        {
            "fit to the later moments": ratios.index,
            "squared error": shown(ratios["value"], ".2f") + " (" + interval(ratios, ".2f") + ")",
            "free of scale": shown(free["value"], ".2f") + " (" + interval(free, ".2f") + ")",
        }
    )
    noisy = ranks["value"].get("substitution by good", 1.0) < _MOSTLY_NOISE
    noise = "Goods' own estimates are mostly noise: do not rank goods by them." * bool(noisy)
    return summary(
        title,
        repeatability if len(ranks) else "There are too few goods to rank.",
        Kept(noise),
        scores,
        Kept(
            f"Against the best one value for all goods, the pooled values are {_verdict(ratios)} "
            f"by squared error, which favours a high value, and {_verdict(free)} free of scale."
        ),
        gist=[
            f"- Against one for all, substitution by good is {_verdict(ratios)} by squared error, "
            f"and {_verdict(free)} free of scale. {noise}".rstrip()
        ],
    )


def _verdict(ratios: pd.DataFrame) -> str:
    low, high = ratios.loc[[AGAINST_ONE], ["ci_low", "ci_high"]].to_numpy()[0]
    return "better" if high < 1 else "worse" if low > 1 else "not clearly different"


def interval(rows: pd.DataFrame, pattern: str) -> pd.Series:
    low, high = (shown(rows[end], pattern).astype("str") for end in ("ci_low", "ci_high"))
    return (low + " to " + high).where(rows["ci_low"].notna(), "-")
