"""The paper's table by country, and its four checks of plausibility (section 5)."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit, coefficient_rows, draw_deviations
from elasticities.estimation.demand.forms import FORMS

RAUCH_CLASSES = {"w": "homogeneous", "r": "reference priced", "n": "differentiated"}
_FEWEST_IMPORTERS, _FEWEST_CHAPTERS = 5, 10


def importer_table(fit: Fit) -> pd.DataFrame:
    """Return each importer's elasticities in brief, as in the paper's Table 1.

    The columns are `goods`, `mean`, `sd`, `median`, `weighted_mean` (by imports) and
    `binding_share`. Elasticities flagged extreme are left out.
    """
    needed = ["importer", "elasticity", "share", "constraint_binds"]
    rows = fit.elasticities[needed][~fit.elasticities["extreme"]]
    grouped = rows.assign(weighted=rows["elasticity"] * rows["share"]).groupby("importer")
    table = grouped["elasticity"].agg(goods="size", mean="mean", sd="std", median="median")
    table["weighted_mean"] = grouped["weighted"].sum() / grouped["share"].sum()
    table["binding_share"] = grouped["constraint_binds"].mean()
    return table.reset_index()


def importer_traits(fit: Fit) -> pd.DataFrame:
    """Return each country's mean `log GDP`, and any `log GDP per head`, in the sample's years."""
    countries, years = fit.panel.countries, fit.panel.cells["year"]
    during = countries[countries["year"].between(years.min(), years.max())]
    logs = pd.DataFrame({"log GDP": np.log(during["gdp"])})
    if "population" in during:
        logs["log GDP per head"] = logs["log GDP"] - np.log(during["population"])
    return logs.groupby(during["country"]).mean()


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
        if fit.settings.across == "goods":
            results += _by_chapter(name, pair, regressors)
            continue
        clusters = {"groups": pair["good"].factorize()[0]}
        results.append(_row(_ols(pair["elasticity"], regressors, "cluster", clusters), name, -1))
        medians = pair.groupby(["kind", "good"])["elasticity"].median()
        results.append(_by_ranks(f"{name}, by ranks of goods", medians[more], medians[less]))
    return results


def level_rows(fit: Fit, industries: Fit) -> list[dict[str, Any]]:
    """Test that an importer's goods are more elastic, on average, than its industries."""
    name, gaps = (
        "goods less industries",
        (_mean_and_draws(fit) - _mean_and_draws(industries)).dropna(),
    )
    if fit.settings.across == "goods" and len(gaps) < _FEWEST_IMPORTERS:
        return [_by_draws(name, gaps.mean(), len(gaps))]
    return _across_importers(gaps, pd.DataFrame({name: 1.0}, index=gaps.index), {name: -1})


def size_rows(fit: Fit) -> list[dict[str, Any]]:
    """Test that large importers are more elastic, and rich ones less, each given the other."""
    means = _mean_and_draws(fit)
    traits = importer_traits(fit).reindex(means.index).dropna()
    signs = {"log GDP": -1, "log GDP per head": 1}
    if len(traits) < _FEWEST_IMPORTERS:
        if fit.settings.across == "goods":
            unanswered = {"observations": len(traits)}
            return [{"check": name, "expected_sign": signs[name], **unanswered} for name in signs]
        raise InputError(
            f"The checks need {_FEWEST_IMPORTERS} importers with GDP and population. Add importers."
        )
    return _across_importers(means.loc[traits.index], traits.assign(constant=1.0), signs)


def _by_chapter(name: str, pair: pd.DataFrame, regressors: pd.DataFrame) -> list[dict[str, Any]]:
    """Test means and ranks across goods, where a chapter shares its effects and its pooling."""
    chapters = pair["good"].str[:2]
    groups = chapters if chapters.nunique() >= _FEWEST_CHAPTERS else pair["good"].str[:4]
    options = {"groups": groups.factorize()[0]}
    means, ranks = (
        _row(_ols(outcome, regressors, "cluster", options), name, -1)
        for outcome in (pair["elasticity"], pair["elasticity"].rank())
    )
    medians = pair["elasticity"].groupby(regressors[name]).median()
    ranks |= {"check": f"{name}, by ranks of goods", "estimate": medians[1.0] - medians[0.0]}
    return [means, ranks | {"se": np.nan}]


def _by_draws(name: str, gap: pd.Series, importers: int) -> dict[str, Any]:
    """Too few importers have no scatter to speak of, so the error is that of the draws alone."""
    from scipy.special import ndtr

    se = gap.drop("mean").std()
    t = gap["mean"] / se
    row = {"check": name, "expected_sign": -1, "observations": importers, "estimate": gap["mean"]}
    return row | {"se": se, "t": t, "p_value": 2 * ndtr(-abs(t))}


def _by_ranks(name: str, more: pd.Series, less: pd.Series) -> dict[str, Any]:
    """The paper's test of medians, as a Mann-Whitney test on each good's median elasticity."""
    from scipy.stats import mannwhitneyu

    return {
        "check": name,
        "expected_sign": -1,
        "observations": len(more) + len(less),
        "estimate": more.median() - less.median(),
        "p_value": mannwhitneyu(more, less).pvalue,
    }


def _mean_and_draws(fit: Fit) -> pd.DataFrame:
    """Return each importer's `mean` elasticity, and then the same in each of the fit's draws."""
    rows = fit.elasticities[~fit.elasticities["extreme"]]
    rows = rows.assign(slope=FORMS[fit.settings.form].slope(rows["share"].to_numpy()))
    rows["row"] = coefficient_rows(fit, rows["importer"], rows["good"])
    slopes = rows.pivot(index="importer", columns="row", values="slope")
    deviations = draw_deviations(fit).reset_index(drop=True).loc[slopes.columns]
    mean = rows.groupby("importer")["elasticity"].mean().rename("mean")
    shifts = (slopes.fillna(0) @ deviations).div(slopes.count(axis="columns"), axis="index")
    return pd.concat([mean, shifts.add(mean, axis="index")], axis="columns")


def _across_importers(
    means: pd.DataFrame, regressors: pd.DataFrame, signs: dict[str, int]
) -> list[dict[str, Any]]:
    """Regress the importers' means, adding the variance that comes from the goods' coefficients.

    All importers share those, so the scatter across importers alone would flatter the result.
    """
    result = _ols(means["mean"], regressors)
    redrawn = pd.DataFrame(
        np.linalg.pinv(regressors) @ means.drop(columns="mean").to_numpy(), regressors.columns
    )
    shared = redrawn.var(axis="columns").fillna(0)
    return [
        _row(result, name, sign, shared[name])
        if name in regressors
        else {"check": name, "expected_sign": sign}
        for name, sign in signs.items()
    ]


def _ols(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    errors: str = "HC1",
    options: dict[str, Any] | None = None,
) -> Any:
    from statsmodels.regression.linear_model import OLS

    return OLS(outcome, regressors).fit(cov_type=errors, cov_kwds=options, use_t=True)


def _row(result: Any, name: str, expected_sign: int, extra_variance: float = 0.0) -> dict[str, Any]:
    from scipy.special import stdtr

    se = np.sqrt(result.bse[name] ** 2 + extra_variance)
    t = result.params[name] / se if se else np.nan
    freedom = getattr(result, "df_resid_inference", result.df_resid)
    return {
        "check": name,
        "expected_sign": expected_sign,
        "observations": int(result.nobs),
        "estimate": result.params[name],
        "se": se,
        "t": t,
        "p_value": 2 * stdtr(freedom, -abs(t)),
    }
