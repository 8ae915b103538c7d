"""The two-country model's results, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary

_PERCENT = "z.3%"


def of_equilibrium(
    results: pd.DataFrame,
    aggregators: pd.DataFrame,
    dispersion: pd.DataFrame | None,
    sweep: pd.DataFrame | None,
    *,
    simulated: bool,
) -> Summary:
    before = aggregators[aggregators["scenario"] == "benchmark"]
    wedges = before[["country", "use"]].assign(
        **{
            name.replace("_", " "): shown(before[name], ".2%")
            for name in before.columns
            if name.endswith("wedge")
        }
    )
    gap = results.loc[results["method"] == "consistent", "bias"].abs().max()
    result = summary(
        "Tariffs in the benchmark, on the domestic price",
        "These data are simulated, and describe no real country." * simulated,
        wedges,
    ) + summary(
        "Home's real income",
        _gains(results, ["scenario"]),
        "The gain is the line-level model's, split into its part at fixed world prices and the "
        "rest. 'weighted' is the gain found with trade weights alone, and 'bias' is how far they "
        f"overstate real income. The consistent aggregators are within {gap:.0e} of the lines.",
    )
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
    return lines[labels].assign(**cells)
