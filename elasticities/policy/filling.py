"""An elasticity for every tariff line, with a label that says where it came from."""

import numpy as np
import pandas as pd

from elasticities.estimation.formulas import own_price_elasticity

OWN, GOOD, HEADING, CHAPTER, ALL_GOODS = "own", "good", "heading", "chapter", "all_goods"
STEPS = (OWN, GOOD, HEADING, CHAPTER, ALL_GOODS)
_PREFIXES = {HEADING: 4, CHAPTER: 2, ALL_GOODS: 0}


def fill_elasticities(
    lines: pd.DataFrame, table: pd.DataFrame | None = None, goods: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return `lines` with `elasticity` and `elasticity_source`, the first of these that exists:

    - own: the elasticity in `table` for this importer and good, or without a table the line's own;
    - good: the good's `a_nn` in `goods`, at this importer's share of GDP;
    - heading, chapter, all_goods: the importer's import-weighted mean of the two above.

    Args:
        lines: `importer`, `year`, `good`, `value` and `gdp`.
        table: `good` and `elasticity`, and optionally `importer` and `share`.
        goods: `good`, `a_nn` and `bound`, from a fit.
    """
    own = lines["elasticity"] if table is None else _look_up(lines, table)
    steps = {OWN: own}
    if goods is not None:
        steps[GOOD] = _at_own_share(lines, goods)
        own = own.fillna(steps[GOOD])
    known = lines.assign(elasticity=own, weight=lines["value"])
    for step, digits in _PREFIXES.items():
        steps[step] = _mean(lines, known, digits)
        if table is not None and "importer" in table:
            # The table may know goods of this heading that the schedule has under other codes.
            weight = table["share"].abs() if "share" in table else table.get("value", 1.0)
            steps[step] = steps[step].fillna(_mean(lines, table.assign(weight=weight), digits))
    elasticity = pd.Series(np.nan, index=lines.index)
    source = pd.Series(None, index=lines.index, dtype="str")
    for step, values in steps.items():
        source[elasticity.isna() & values.notna()] = step
        elasticity = elasticity.fillna(values)
    return lines.assign(elasticity=elasticity, elasticity_source=source)


def _matching_code(good: pd.Series, known: pd.Series) -> pd.Series:
    """Return the longest known code that each code starts with: a tariff line finds its HS6."""
    codes = pd.Series(known.unique())
    match = good.where(good.isin(codes))
    for digits in sorted(codes[codes.str.isdigit()].str.len().unique(), reverse=True):
        if digits % 2 == 0:
            prefix = good.str[:digits]
            match = match.fillna(prefix.where(prefix.isin(codes)))
    return match


def _look_up(lines: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    keys = lines[["importer"]].assign(good=_matching_code(lines["good"], table["good"]))
    general = table[table["importer"].isna()] if "importer" in table else table
    found = keys["good"].map(general.set_index("good")["elasticity"]).astype(np.float64)
    if "importer" not in table:
        return found
    specific = keys.merge(
        table[["importer", "good", "elasticity"]], how="left", on=["importer", "good"]
    )
    return specific["elasticity"].set_axis(lines.index).fillna(found)


def _at_own_share(lines: pd.DataFrame, goods: pd.DataFrame) -> pd.Series:
    """Evaluate eq. 11, but never at a share nearer zero than any in the good's sample.

    Beyond that share the curvature constraint no longer holds, and a_nn / s has no limit.
    """
    goods = goods.dropna(subset="a_nn").set_index("good")
    code = _matching_code(lines["good"], goods.index.to_series())
    value = (
        lines["value"]
        .groupby([lines["importer"], lines["year"], code], dropna=False)
        .transform("sum")
    )
    bound = code.map(goods["bound"]).to_numpy(np.float64)
    nearest_zero = 2 * bound / (1 + np.sqrt(1 - 4 * bound))  # solves s (1 - s) = bound
    share = np.minimum((-value / lines["gdp"]).to_numpy(np.float64), nearest_zero)
    a_nn = code.map(goods["a_nn"]).to_numpy(np.float64)
    elasticity = own_price_elasticity(a_nn, share)
    constrained = a_nn >= bound
    usable = np.where(
        constrained, np.minimum(elasticity, 0), np.where(elasticity > 0, np.nan, elasticity)
    )
    return pd.Series(usable, index=lines.index)


def _mean(lines: pd.DataFrame, known: pd.DataFrame, digits: int) -> pd.Series:
    """Return, for each line, the weighted mean of its importer's goods with the same prefix."""
    known = known[known["elasticity"].notna() & (known["weight"] > 0)]
    keys = [known["importer"], known["good"].str[:digits]]
    means = (known["elasticity"] * known["weight"]).groupby(keys).sum() / known["weight"].groupby(
        keys
    ).sum()
    wanted = pd.MultiIndex.from_arrays([lines["importer"], lines["good"].str[:digits]])
    return means.reindex(wanted).set_axis(lines.index).astype(np.float64)
