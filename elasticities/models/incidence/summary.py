"""The gains by income group, worded for people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.basics.summary import Kept, Summary, by_importance, shown, summary
from elasticities.basics.wording import count
from elasticities.models.common.caveats import beside, is_caveat

_REPRESENTATIVES = {"cobb_douglas": "Cobb-Douglas", "nonhomothetic": "non-homothetic"}
_MOST_COUNTRIES = 12
_ROUNDING = 1e-9


def of_calibration(parameters: pd.DataFrame, audit: pd.DataFrame, simulated: bool) -> Summary:
    numbers = {
        name: shown(parameters[name], ".4g" if name != "se" else ".2g")
        for name in ("value", "se", "truth")
        if name in parameters
    }
    table = parameters[["parameter"]].assign(**numbers, source=parameters["source"])
    notes = audit[(audit["action"] == "noted") & ~audit["warning"]]
    notes = notes[
        ~is_caveat(notes) & (notes["rule"] != "the paper's values")
    ]  # The table shows them.
    return summary(
        "Calibration",
        Kept("The data are simulated: these countries do not exist." * simulated),
        table,
        *(f"- {table}: {rule}" for table, rule in zip(notes["table"], notes["rule"], strict=True)),
        rank="detail",
    )


def of_baseline(
    baseline: pd.DataFrame, flows: pd.DataFrame, parameters: pd.DataFrame, caveats: list[str]
) -> Summary:
    own = baseline[baseline["model"] == "groups"].set_index("country")
    gaps = own["wage_gap"].abs()
    fit = (
        "Gains are measured from each model's equilibrium with no shock. With groups, its wages "
        f"are a median {gaps.median():.1%} from the data, and at most {gaps.max():.1%}."
    )
    shares = own[["food_share", "observed_food_share"]].dropna()
    if len(shares):
        miss = (shares["food_share"] - shares["observed_food_share"]).abs().mean()
        fit += f" Its food shares miss the observed ones by {100 * miss:.1f} points on average."
    beta = parameters.set_index("parameter").loc["beta"].to_dict()
    fit += f" Trade turns on beta, which is {beta['value']:.4g} ({beta['source']})."
    first = flows[flows["experiment"] == flows["experiment"].iloc[0]]
    abroad = first[first["importer"] != first["exporter"]]
    trade = abroad.groupby("sector")[["value", "observed_value"]].sum()
    trade["value"] *= own["imports"].sum() / trade["value"].sum()  # Whatever the numeraire.
    trade.loc["all"] = trade.sum()
    pattern = ",.0f" if trade["value"].max() >= 1e5 else ",.2f"
    cells = {
        "baseline": shown(trade["value"], pattern),
        "observed": shown(trade["observed_value"], pattern),
        "times": shown(trade["value"] / trade["observed_value"], ".2f"),
    }
    table = pd.DataFrame(cells).rename_axis("trade").reset_index()
    return summary("The baseline beside the data", fit, table, *beside(caveats), rank="essential")


def of_gravity(gravity: pd.DataFrame | None) -> Summary:
    if gravity is None:
        return Summary(())
    rows = gravity[gravity["variable"] == "log_tariff"]
    table = pd.DataFrame(
        {
            "sector": rows["sector"],
            "flows": rows["domestic_flows"].map({True: "foreign and domestic", False: "foreign"}),
            "theta": shown(rows["theta"], ".2f"),
            "se": shown(rows["se"], ".2f"),
            "observations": shown(rows["observations"], ","),
        }
    )
    caution = "The errors are the jackknife's, as a few large flows carry most of the weight."
    return summary(
        "Trade elasticities, by Poisson regression on tariffs", table, caution, rank="detail"
    )


def of_gains(gains: pd.DataFrame, uncertain: Sequence[str]) -> Summary:
    note = (f"In brackets are 95% intervals, from the errors of {', '.join(uncertain)} alone.") * (
        "gain_low" in gains
    )
    result = Summary(())
    for name, rows in gains.groupby("experiment", sort=False):
        result += summary(f"Experiment: {name}", *_by_country(rows), note, *_errors(rows))
    return result


def of_firms(firms: pd.DataFrame | None) -> Summary:
    if firms is None:
        return Summary(())
    holds = firms.groupby(["model", "held"], sort=False)["claim_holds"].all()
    table = holds.map({True: "yes", False: "no"}).unstack(sort=False).reset_index()
    table = table.rename(
        columns={"trade_cost": "from equal trade costs", "import_share": "from equal import shares"}
    )
    return summary(
        "Two-country models: do prices fall more where the Pareto shape is lower?", table
    )


def _by_country(rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    countries = rows.groupby("country")
    poorest, richest = countries.first(), countries.last()
    lead = richest["gain"] - poorest["gain"]
    widest = lead.abs().nlargest(_MOST_COUNTRIES).index
    columns = {"poorest group": poorest["gain"], "richest group": richest["gain"]}
    columns |= {title: poorest[f"gain_{model}"] for model, title in _REPRESENTATIVES.items()}
    table = pd.DataFrame(columns)
    table = pd.concat([table.loc[widest], table.median().to_frame("median of all").T])
    cells = table.apply(shown, pattern="z.2%")
    if "gain_low" in rows:
        for title, group in (("poorest group", poorest), ("richest group", richest)):
            low, high = (shown(100 * group[f"gain_{end}"], "z.2f") for end in ("low", "high"))
            cells[title] += (" (" + low + " to " + high + ")").reindex(cells.index, fill_value="")
    sentence = (
        f"The richest group gains more than the poorest in {(lead > _ROUNDING).sum()} of "
        f"{len(lead)} countries, and less in {(lead < -_ROUNDING).sum()}. Gains as a share of "
        "income, beside those of a representative consumer"
        + (", where that gap is widest:" if len(widest) < len(lead) else ":")
    )
    importance = [*lead.abs()[widest], np.inf]
    return [sentence, by_importance(cells.rename_axis("country").reset_index(), importance)]


def _errors(rows: pd.DataFrame) -> list[str]:
    return [
        f"- The {title} consumer's gain, less a group's, runs from "
        f"{100 * rows[f'error_{model}'].min():+z.2f} to {100 * rows[f'error_{model}'].max():+z.2f} "
        f"points. Its sign is wrong for {count(rows[f'reversal_{model}'].sum(), 'group')} "
        f"of {len(rows):,}."
        for model, title in _REPRESENTATIVES.items()
    ]
