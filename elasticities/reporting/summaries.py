"""A run's validation, sweep and simulated truth, worded for people."""

import pandas as pd

from elasticities.basics.summary import Summary, shown, summary


def of_validation(table: pd.DataFrame) -> Summary:
    """Say plainly whether the chosen model beats assuming -1, and what does better."""
    title = "Predicting importers left out"
    if not table["chosen"].any():
        return summary(title, "Too few goods have enough importers to test this model.")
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
    if clearly_better and best not in (chosen.name, "unit"):
        form, _, pooled = best.partition("+")
        settings = f'form = "{form}" and pooling = {str(bool(pooled)).lower()}'
        verdict += f" What predicts best here is {settings}, under [model]."
    if "instrument" in str(chosen.name):
        verdict += " This test rewards prediction, which an instrument gives up to remove bias."
    columns = {"error ratio": "error_ratio", "low": "ci_low", "high": "ci_high"}
    names = table["model"] + table["chosen"].map({True: " (this run)", False: ""})
    cells = {name: shown(table[column], ",.3f") for name, column in columns.items()}
    return summary(title, pd.DataFrame({"model": names, **cells}), verdict)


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
