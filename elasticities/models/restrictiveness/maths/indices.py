"""Feenstra's trade restrictiveness index, the OTRI, and the deadweight loss in three parts.

With imports m, tariffs t and elasticities e (Kee, Nicita and Olarreaga 2005, eqs. 21-27):

    TRI  = sqrt(sum(m e t^2) / sum(m e)) = sqrt(t_bar^2 + variance + covariance)
    OTRI = sum(m e t) / sum(m e)
    DWL  = sum(m |e| t^2) / 2, split in the proportions t_bar^2 : variance : covariance
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elasticities.models.common.maths.filling import STEPS, Filled
from elasticities.models.restrictiveness.maths.intervals import intervals


def line_loss(lines: pd.DataFrame) -> pd.Series:
    """Return each line's deadweight loss, m |e| t^2 / 2."""
    return lines["value"] * lines["elasticity"].abs() * lines["tariff"] ** 2 / 2


def indices(filled: Filled, by: Sequence[str]) -> pd.DataFrame:
    """Return one row per group, with the indices, the loss, and the coverage behind them.

    The lines have `importer`, `year`, `good`, `value`, `tariff`, `elasticity`, `elasticity_source`,
    `gdp` and `population`. A line counts if it has a value, a rate and an elasticity. A group with
    no elasticity at all still gets its average tariffs.
    """
    lines = filled.lines
    grouped = lines.groupby(list(by), dropna=False, sort=True)
    group = grouped.ngroup()

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(group).sum(min_count=1)

    def ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
        return top / bottom.where(bottom > 0)

    value, tariff, size = lines["value"], lines["tariff"], lines["elasticity"].abs()
    rated = value.where(tariff.notna())
    covered = rated.where(size.notna())
    weight = covered.where(covered.notna().groupby(group).transform("any"), rated)
    imports, response = total(weight), total(covered * size)

    mean = ratio(total(weight * tariff), imports)
    variance = ratio(total(weight * (tariff - group.map(mean)) ** 2), imports)
    mean_size = ratio(response, imports)
    rescaled = ratio(size, group.map(mean_size))
    covariance = ratio(
        total(covered * (rescaled - 1) * (tariff**2 - group.map(mean) ** 2)), imports
    )
    loss = line_loss(lines)
    dwl = total(loss).where(imports > 0)

    table = pd.DataFrame(
        {
            "simple_tariff": tariff.groupby(group).mean(),
            "weighted_tariff": mean,
            "weighted_variance": variance,
            "covariance": covariance,
            "tri": np.sqrt(ratio(2 * dwl, response)),
            "otri": ratio(total(covered * size * tariff), response),
            "dwl": dwl,
            "dwl_average": response * mean**2 / 2,
            "dwl_variance": response * variance / 2,
            "dwl_covariance": (response * covariance / 2).mask(response == 0, 0.0),
            "dwl_per_capita": dwl / _national_total(lines, group, "population"),
            "dwl_gdp_share": dwl / _national_total(lines, group, "gdp"),
            "weighted_elasticity": -mean_size,
            "lines": group.value_counts(),
            "imports": total(value),
            "coverage": ratio(total(covered.fillna(0)), total(value)),
            "tariff_coverage": ratio(total(rated.fillna(0)), total(value)),
        }
    )
    for step in STEPS:
        on_step = covered.where(lines["elasticity_source"] == step).fillna(0)
        table[f"elasticity_from_{step}"] = ratio(total(on_step), total(covered))
    largest = loss[loss > 0].groupby(group).idxmax()
    table["dominant_good"] = lines["good"][largest].set_axis(largest.index)
    table["dominant_share"] = loss[largest].set_axis(largest.index) / dwl
    if "predicted" in lines:
        table["imports_predicted"] = ratio(
            total(covered.where(lines["predicted"]).fillna(0)), total(covered)
        )
    table = table.sort_index()
    labels = grouped.size().index.to_frame(index=False)
    return pd.concat([labels, table, intervals(filled, group, table)], axis="columns")


def ranked_lines(lines: pd.DataFrame, by: Sequence[str], top: int | None) -> pd.DataFrame:
    """Return each group's `top` lines by deadweight loss, with their share of the group's loss."""
    lines = lines.assign(dwl=line_loss(lines))
    totals = lines.groupby(list(by), dropna=False)["dwl"].transform("sum")
    lines["dwl_share"] = lines["dwl"] / totals.where(totals > 0)
    ranked = lines.sort_values([*by, "dwl"], ascending=[*[True] * len(by), False], kind="stable")
    if top is not None:
        ranked = ranked[ranked["dwl"] > 0].groupby(list(by), dropna=False).head(top)
    return ranked.reset_index(drop=True)


def _national_total(lines: pd.DataFrame, group: pd.Series, name: str) -> pd.Series:
    """Sum GDP or population over a group's importers; missing if any of them lacks it."""
    once = lines[["importer", "year", name]].assign(group=group).drop_duplicates()
    return once.groupby("group")[name].sum(skipna=False)
