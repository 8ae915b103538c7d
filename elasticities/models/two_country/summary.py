"""The two-country model's results, worded for people."""

import pandas as pd

from elasticities.basics.summary import Kept, Summary, shown, summary
from elasticities.models.common.caveats import beside
from elasticities.models.common.provenance import (
    interval_note,
    settings_tried,
    sign_turns,
    sources_in,
)

_PERCENT = "z.3%"


def of_benchmark(
    aggregators: pd.DataFrame, baseline: pd.DataFrame | None, *, simulated: bool
) -> Summary:
    before = aggregators[aggregators["scenario"] == "benchmark"]
    wedges = before[["country", "use"]].assign(
        **{
            name.replace("_", " "): shown(before[name], ".2%")
            for name in before.columns
            if name.endswith("wedge")
        }
    )
    result = summary(
        "Tariffs in the benchmark, on the domestic price",
        Kept("These data are simulated, and describe no real country." * simulated),
        wedges,
        rank="detail",
    )
    if baseline is None:
        return result
    imports = baseline[["country"]].assign(
        benchmark=shown(baseline["imports"], ",.2f"),
        data=shown(baseline["observed_imports"], ",.2f"),
    )
    return result + summary("Imports with no transfer, at the data's prices", imports)


def of_gains(results: pd.DataFrame, drawn: list[str], caveats: list[str]) -> Summary:
    gap = results.loc[results["method"] == "consistent", "bias"].abs().max()
    return summary(
        "Home's real income",
        _gains(results, ["scenario"]),
        "The gain is the line-level model's, split into its part at fixed world prices and the "
        "rest. 'weighted' is the gain found with trade weights alone, and 'bias' is how far they "
        f"overstate real income. The consistent aggregators are within {gap:.0e} of the lines.",
        interval_note(drawn),
        *beside(caveats),
        rank="essential",
    )


def of_assumptions(audit: pd.DataFrame, sensitivity: pd.DataFrame) -> Summary:
    names = ("substitution", "demand", "production", "transformation")
    result = summary("What was assumed", *sources_in(audit, names))
    if sensitivity["setting"].isna().all():
        return result
    home = sensitivity[sensitivity["country"] == "home"]
    gains = home.pivot_table("gain", "scenario", settings_tried(home), sort=False, dropna=False)
    cells = gains.apply(shown, pattern=_PERCENT).reset_index()
    return result + summary(
        "Home's gain with other plausible elasticities",
        cells,
        sign_turns(gains.T, "These decide the sign in {}."),
    )


def of_variations(dispersion: pd.DataFrame | None, sweep: pd.DataFrame | None) -> Summary:
    result = Summary(())
    if dispersion is not None:
        result += summary(
            "Moving home's tariffs toward their mean", _gains(dispersion, ["contraction"])
        )
    if sweep is not None:
        first = sweep[sweep["scenario"].isin(sweep["scenario"].unique()[:2])]
        result += summary(
            "Sweep, for the first scenario", _gains(first, ["parameter", "value", "scenario"])
        )
    return result


def _gains(results: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    home = results[results["country"] == "home"]
    lines, weighted = (
        home[home["method"] == method].reset_index(drop=True) for method in ("lines", "weighted")
    )
    cells = {
        "real income": shown(lines["real_income"], ".4f"),
        "gain": shown(lines["gain"], _PERCENT),
        "efficiency": shown(lines["efficiency_gain"], _PERCENT),
        "terms of trade": shown(lines["terms_of_trade_gain"], _PERCENT),
        "weighted": shown(weighted["gain"], _PERCENT),
        "bias": shown(weighted["bias"], _PERCENT),
    }
    if "gain_low" in lines:
        ends = shown(lines["gain_low"], _PERCENT) + " to " + shown(lines["gain_high"], _PERCENT)
        cells["95% interval of the gain"] = ends.where(lines["gain_low"].notna(), "-")
    return lines[labels].assign(**cells)
