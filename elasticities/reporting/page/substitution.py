"""The page's table of substitution and supply."""

import pandas as pd

from elasticities.estimation.substitution.chapter import OK


def columns(
    table: pd.DataFrame, descriptions: pd.DataFrame | None
) -> dict[str, tuple[pd.Series, int | None]]:
    """Return each title's cells and their decimals, or None for text."""
    labels = {"Good": table["good"]}
    if descriptions is not None:
        texts = descriptions.drop_duplicates("good").set_index("good")["description"]
        labels["Description"] = table["good"].map(texts).fillna("")
    figures = {
        "Substitution": "substitution",
        "Low": "ci_low",
        "High": "ci_high",
        "Own": "own_substitution",
        "Supply": "supply",
    }
    status = table["status"].mask(table["status"] == OK, "supply not identified")
    status = status.mask(table["on_bound"], "on a bound")
    return {
        **{title: (cells, None) for title, cells in labels.items()},
        **{title: (table[name], 2) for title, name in figures.items()},
        "Origins": (table["origins"], 0),
        "Status": (status.mask(table["supply_identified"], "estimated"), None),
    }
