"""The audit, the cost of tariffs and a sweep, worded for people."""

import pandas as pd

from elasticities.basics.audit import count, percent, warning_text
from elasticities.basics.summary import Summary, shown, summary

_DOMINANT_ABOVE = 0.25
_MOST_NOTES = 5
_ROWS_SHOWN = 20
_LONGEST_WARNING = 400


def largest(table: pd.DataFrame, column: str, most: int = 25) -> tuple[pd.DataFrame, str]:
    """Return the rows to show, and a sentence that says so if they are not all."""
    if len(table) <= most:
        return table, ""
    rows = table.loc[table[column].abs().nlargest(most).index]
    return rows, f"The {most} largest of {len(table):,}, by {column.replace('_', ' ')}."


def audit_warnings(audit: pd.DataFrame) -> list[str]:
    """Word each warning in an audit as it was first issued."""
    rows = audit.loc[audit["warning"], ["table", "rule", "action", "detail"]]
    return [warning_text(*row) for row in rows.itertuples(index=False)]


def of_warnings(audit: pd.DataFrame) -> Summary:
    return summary("Warnings", *(f"- {_shortened(text)}" for text in audit_warnings(audit)))


def of_audit(audit: pd.DataFrame) -> Summary:
    """Show the rules that touched any row, table by table."""
    result = Summary(())
    for name, rows in audit[audit["rows"] != 0].groupby("table", sort=False):
        table = pd.DataFrame(
            {
                "action": rows["action"],
                "rule": rows["rule"].where(rows["rule"] != rows["action"], ""),
                "rows": shown(rows["rows"], ","),
                "of value": rows["value_share"].map(percent).where(rows["value_share"] > 0, "-"),
            }
        )
        result += summary(
            f"Audit of the {name}",
            table if rows["value_share"].notna().any() else table.iloc[:, :3],
        )
    return result


def of_imports(imports: pd.DataFrame) -> Summary:
    """Show the extent of cleaned imports, and their first rows."""
    rows = imports.head(_ROWS_SHOWN)
    table = rows.assign(
        value=shown(rows["value"], ",.0f"),
        unit_value=shown(rows["unit_value"], ",.6g"),
        unit=rows["unit"].astype("str").fillna("-"),
    )
    extent = (
        f"{count(len(imports), 'cell')}: {count(imports['good'].nunique(), 'good')}, "
        f"{count(imports['importer'].nunique(), 'importer')}, "
        f"{imports['year'].min()}-{imports['year'].max()}, "
        f"${imports['value'].sum():,.0f} in all."
    )
    more = (
        f"These are the first {len(rows)}; --out FILE writes them all."
        if len(imports) > len(rows)
        else ""
    )
    return summary("Imports", extent, table, more)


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
    parts = {
        f"loss, {unit}": "dwl",
        "average": "dwl_average",
        "variance": "dwl_variance",
        "covariance": "dwl_covariance",
    }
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


def of_removals(audit: pd.DataFrame) -> Summary:
    rows = audit[audit["action"] == "removed"].to_dict("records")
    shares = [
        f", {percent(row['value_share'])} of the value read" if row["value_share"] > 0 else ""
        for row in rows
    ]
    return summary(
        "Left out",
        *(
            f"- {row['rule']}: {count(row['rows'], 'row')}{share}"
            for row, share in zip(rows, shares, strict=True)
        ),
    )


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


def _shortened(text: str) -> str:
    return (
        text if len(text) <= _LONGEST_WARNING else f"{text[:_LONGEST_WARNING]}... (see the audit)"
    )
