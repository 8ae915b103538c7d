"""A run's validation, sweep and simulated truth, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary
from elasticities.basics.wording import listing
from elasticities.estimation.demand import doubts
from elasticities.estimation.demand.instrumented import WEAK_BELOW
from elasticities.estimation.demand.later_years import FEWEST_YEARS, ONE_SLOPE, UNIT
from elasticities.estimation.demand.settings import Settings

ONE_IMPORTER = "one importer, so goods are compared"
_REPEATS_WELL = 0.5


def chosen_design(audit: pd.DataFrame) -> str:
    """Say so if the data, and not the spec, chose the design."""
    return (
        "The data has one importer and the spec names no design, so goods are compared (across = "
        '"goods"), in the constant form with pooling unless [model] says otherwise.'
    ) * bool((audit["rule"] == ONE_IMPORTER).any())


def of_price_sources(sources: pd.DataFrame | None, repeatability: pd.DataFrame | None) -> Summary:
    """Show the all-goods elasticity by what moves the price, and say whether the sources agree."""
    if sources is None or repeatability is None:
        return Summary(())
    columns = {"elasticity": "elasticity", "low": "ci_low", "high": "ci_high"}
    table = pd.DataFrame(
        {
            "the price moves by": sources["source"].map(doubts.label).astype("str")
            + sources["chosen"].map({True: " (this run)", False: ""}).astype("str"),
            **{
                title: shown(sources[name], "z.2f").replace("inf", "+inf")
                for title, name in columns.items()
            },
            "first-stage F": shown(sources["first_stage_f"], ",.1f"),
        }
    )
    return summary("What moves the price", table, _agreement(sources), _repeats(repeatability))


def _agreement(sources: pd.DataFrame) -> str:
    if sources.empty:
        return "There are too few changes from one year to the next to say."
    strong = doubts.strong(sources)
    names = listing(map(doubts.label, sources["source"].drop(strong.index)))
    weak = f" Too weak to judge by, with an F under {WEAK_BELOW:g}: {names}." * bool(names)
    if apart := doubts.disagreement(sources):
        *_, sentence = apart
        return (
            f"The sources disagree. {sentence} Noise in quantities pulls an estimate toward "
            "-1, and no instrument is sure to be clean, so the intervals of single goods "
            f"understate the doubt.{weak}"
        )
    if len(strong) < 2:
        return (
            "Only one source can be used, so nothing checks it. Noise in quantities pulls it "
            "toward -1, and shocks to demand toward 0. Flows by origin, with the origins' GDP "
            f"deflators, give others.{weak}"
        )
    return (
        "The sources agree, to within 0.1 or their intervals, which together run from "
        f"{strong['ci_low'].min():z.2f} to {strong['ci_high'].max():z.2f}.{weak}"
    )


def _repeats(repeatability: pd.DataFrame) -> str:
    halves, goods, correlation = repeatability.iloc[0][["halves", "goods", "rank_correlation"]]
    if pd.isna(correlation):
        return f"Too few goods can be estimated on each half of the {halves} to see if they repeat."
    return (
        f"Goods' own estimates have a rank correlation of {correlation:z.2f} between halves of the "
        f"{halves}, over {goods:,} goods."
        + " Most of what sets one good's own estimate apart does not repeat."
        * bool(correlation < _REPEATS_WELL)
    )


def of_validation(table: pd.DataFrame, settings: Settings) -> Summary:
    """Say plainly whether the chosen model beats assuming -1, and what does better."""
    title = f"Predicting {settings.left_out} left out"
    if not table["chosen"].any():
        needed = f"{FEWEST_YEARS} years" if settings.across == "goods" else "enough importers"
        return summary(title, f"Too few goods have {needed} to test this model.")
    scores = table.set_index("model")
    chosen, best = scores[scores["chosen"]].iloc[0], str(scores["error_ratio"].idxmin())
    if chosen["error_ratio"] >= 1:
        verdict = (
            "This model loses to simply assuming -1: "
            f"its squared error is {chosen['error_ratio']:,.3f} times as large."
        )
    else:
        chance = "" if chosen["ci_high"] < 1 else ", though by no more than chance might give"
        verdict = (
            f"This model beats assuming -1{chance}. "
            "Prices explain little of real imports, so a good ratio is often only just under 1."
        )
    clearly_better = scores["error_ratio"].min() < chosen["ci_low"] or chosen["error_ratio"] >= 1
    if clearly_better and best == ONE_SLOPE:
        verdict += " One slope for all goods predicts better: trust no difference between goods."
    elif clearly_better and best not in (chosen.name, UNIT):
        form, _, pooled = best.partition("+")
        advice = f'form = "{form}" and pooling = {str(bool(pooled)).lower()}'
        verdict += f" What predicts best here is {advice}, under [model]."
    if "instrument" in str(chosen.name):
        verdict += " This test rewards prediction, which an instrument gives up to remove bias."
    columns = {"error ratio": "error_ratio", "low": "ci_low", "high": "ci_high"}
    names = table["model"] + table["chosen"].map({True: " (this run)", False: ""})
    cells = {name: shown(table[column], ",.3f") for name, column in columns.items()}
    split = ""
    if settings.across == "goods":
        first, last, goods = chosen[["first_year", "last_year", "goods"]]
        split = f"Fitted before {first}, and scored on {first}-{last} for {goods:,} goods."
    return summary(title, split, pd.DataFrame({"model": names, **cells}), verdict)


def of_comparison(table: pd.DataFrame) -> Summary:
    columns = {
        "goods": ("goods_estimated", ","),
        "bound": ("binding_share", ".0%"),
        "mean": ("mean", ".2f"),
        "median": ("median", ".2f"),
        "rank correlation": ("rank_correlation", ".2f"),
        "error ratio": ("error_ratio", ",.3f"),
        "mean TRI": ("mean_tri", ".2%"),
    }
    cells = {
        title: shown(table[name], style)
        for title, (name, style) in columns.items()
        if table[name].notna().any()
    }
    return summary("Sweep", table[["variant"]].assign(**cells))


def of_truth(elasticities: pd.DataFrame, truth: pd.DataFrame) -> Summary:
    """Set estimates from simulated data beside the values that generated it."""
    both = elasticities.merge(truth, on=["importer", "good"], suffixes=("", "_true"))
    true = both["elasticity_true"]
    # Evenly spaced in the truth, so that the sample is not picked for its fit.
    rows = both.loc[true.sort_values().index[len(both) // 16 :: max(len(both) // 8, 1)]]
    columns = {
        "true": "elasticity_true",
        "estimate": "elasticity",
        "low": "ci_low",
        "high": "ci_high",
    }
    table = rows[["importer", "good"]].assign(
        **{title: shown(rows[name], ".2f") for title, name in columns.items()}
    )
    return summary(
        "Estimates beside the simulated truth",
        table,
        f"Over all {len(both):,}: correlation {true.corr(both['elasticity']):.2f}, median error "
        f"{(both['elasticity'] - true).abs().median():.3f}, and the 95% interval (low to high) "
        f"holds the truth for {true.between(both['ci_low'], both['ci_high']).mean():.0%}. "
        "The simulated quantities are noisy, which pulls estimates toward -1, as in real data.",
    )
