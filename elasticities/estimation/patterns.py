"""The paper's table by country, and its four checks of plausibility (section 5)."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation.fit import Fit

RAUCH_CLASSES = {"w": "homogeneous", "r": "reference priced", "n": "differentiated"}
_FEWEST_IMPORTERS = 5


def importer_table(fit: Fit) -> pd.DataFrame:
    """Return each importer's elasticities in brief, as in the paper's Table 1.

    The columns are `goods`, `mean`, `sd`, `median`, `weighted_mean` (by imports) and
    `binding_share`. Elasticities flagged extreme are left out.
    """
    rows = fit.elasticities[~fit.elasticities["extreme"]]
    grouped = rows.assign(weighted=rows["elasticity"] * rows["share"]).groupby("importer")
    table = grouped["elasticity"].agg(goods="size", mean="mean", sd="std", median="median")
    table["weighted_mean"] = grouped["weighted"].sum() / grouped["share"].sum()
    table["binding_share"] = grouped["constraint_binds"].mean()
    return table.reset_index()


def rauch_rows(fit: Fit, classes: pd.Series) -> list[dict[str, Any]]:
    """Test that homogeneous goods are the most elastic, and differentiated ones the least.

    A good's elasticities share one coefficient, so errors are clustered by good.
    """
    rows = fit.elasticities[~fit.elasticities["extreme"]]
    rows = rows.assign(kind=rows["good"].map(classes))
    results = []
    for more, less in (("w", "r"), ("r", "n")):
        pair = rows[rows["kind"].isin([more, less])]
        name = f"{RAUCH_CLASSES[more]} less {RAUCH_CLASSES[less]}"
        goods = pair.groupby("kind")["good"].nunique()
        if len(goods) < 2 or goods.min() < 2:
            results.append({"check": name, "expected_sign": -1, "observations": len(pair)})
            continue
        regressors = pd.DataFrame({"constant": 1.0, name: (pair["kind"] == more) * 1.0})
        clusters = {"groups": pair["good"].factorize()[0]}
        results.append(_row(_ols(pair["elasticity"], regressors, "cluster", clusters), name, -1))
    return results


def level_rows(fit: Fit, industries: Fit) -> list[dict[str, Any]]:
    """Test that an importer's goods are more elastic, on average, than its industries."""
    goods, wider = (
        importer_table(each).set_index("importer")["mean"] for each in (fit, industries)
    )
    name, gaps = "goods less industries", (goods - wider).dropna()
    return [_row(_ols(gaps, pd.DataFrame({name: 1.0}, index=gaps.index)), name, -1)]


def size_rows(fit: Fit) -> list[dict[str, Any]]:
    """Test that large importers are more elastic, and rich ones less, each given the other."""
    countries, years = fit.panel.countries, fit.panel.cells["year"]
    if "population" not in countries:
        raise InputError(
            "The check on income needs population. Add WDI's SP.POP.TOTL to the country data."
        )
    during = countries[countries["year"].between(years.min(), years.max())]
    logs = pd.DataFrame(
        {
            "log GDP": np.log(during["gdp"]),
            "log GDP per head": np.log(during["gdp"] / during["population"]),
        }
    )
    data = (
        importer_table(fit)
        .set_index("importer")[["mean"]]
        .join(logs.groupby(during["country"]).mean())
        .dropna()
    )
    if len(data) < _FEWEST_IMPORTERS:
        raise InputError(
            f"The checks need {_FEWEST_IMPORTERS} importers with GDP and population. Add importers."
        )
    result = _ols(data["mean"], data.drop(columns="mean").assign(constant=1.0))
    return [_row(result, "log GDP", -1), _row(result, "log GDP per head", 1)]


def _ols(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    errors: str = "HC1",
    options: dict[str, Any] | None = None,
) -> Any:
    from statsmodels.regression.linear_model import OLS

    return OLS(outcome, regressors).fit(cov_type=errors, cov_kwds=options, use_t=True)


def _row(result: Any, name: str, expected_sign: int) -> dict[str, Any]:
    return {
        "check": name,
        "expected_sign": expected_sign,
        "observations": int(result.nobs),
        "estimate": result.params[name],
        "se": result.bse[name],
        "t": result.tvalues[name],
        "p_value": result.pvalues[name],
    }
