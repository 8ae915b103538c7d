"""Intervals for the indices and the loss, from draws of the same importers for all goods."""

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats
from elasticities.estimation.formulas import mirrored_interval
from elasticities.models.common.maths.filling import Filled

_GROUPS_AT_ONCE = 5_000
_NEVER_NEGATIVE = ("tri", "dwl", "dwl_average", "dwl_variance")


def intervals(filled: Filled, group: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """Return 95% `_low` and `_high` ends for each group in `table`; no columns without draws.

    They hold the sampling error of the coefficients, not the error of filling a gap with a mean.
    The ends are empty for a group that rests on a good with an unbounded interval, or on such means
    alone: its lines would then move together, and its indices would seem exact.
    """
    if not filled.deviations.shape[1]:
        return table[[]]
    lines = filled.lines
    counted = lines[["value", "tariff", "elasticity"]].notna().all(axis="columns").to_numpy()
    value, tariff, elasticity = lines.loc[counted, ["value", "tariff", "elasticity"]].to_numpy().T
    places = group.to_numpy()[counted], np.flatnonzero(counted)
    weights = [
        sparse.csr_array((-value * tariff**power, places), shape=(len(table), len(lines)))
        for power in range(3)
    ]
    full = np.zeros(len(lines))
    full[counted] = elasticity
    blocks = []
    for start in range(0, len(table), _GROUPS_AT_ONCE):
        rows = slice(start, start + _GROUPS_AT_ONCE)
        sums = [(each[rows] @ full)[:, None] + filled.shifts(each[rows]) for each in weights]
        blocks.append(_ends(table.iloc[rows], *sums))
    estimated = table["elasticity_from_own"] + table["elasticity_from_good"] > 0
    return pd.concat(blocks).where(estimated, axis="index")


def _ends(
    table: pd.DataFrame, response: Floats, by_tariff: Floats, by_square: Floats
) -> pd.DataFrame:
    """Take (groups, draws) sums of m |e|, m |e| t and m |e| t^2 to the ends of each interval."""
    mean, variance = table[["weighted_tariff"]].to_numpy(), table[["weighted_variance"]].to_numpy()
    # Only without the curvature constraint can a draw's sums fail to be positive.
    divisor = np.where(response > 0, response, np.nan)
    draws = {
        "tri": np.sqrt(np.maximum(by_square, 0) / divisor),
        "otri": by_tariff / divisor,
        "dwl": by_square / 2,
        "dwl_average": response * mean**2 / 2,
        "dwl_variance": response * variance / 2,
        "dwl_covariance": (by_square - response * (mean**2 + variance)) / 2,
    }
    ends = {}
    for name, drawn in draws.items():
        low, high = mirrored_interval(drawn, table[name].to_numpy())
        ends[f"{name}_low"] = np.maximum(low, 0) if name in _NEVER_NEGATIVE else low
        ends[f"{name}_high"] = high
    return pd.DataFrame(ends, index=table.index)
