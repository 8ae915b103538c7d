"""The effects of a tariff change: their totals, and their intervals."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import as_text_columns
from elasticities.models.common.draws import interval_columns, interval_from
from elasticities.models.common.groupings import By, with_groups
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Effects
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.maths.drawn import DrawnEffects


@dataclass(frozen=True)
class Drawn:
    blocks: Callable[[], Iterator[tuple[Integers, DrawnEffects]]]
    """Yields some rows of a table, and their effects in the draws."""
    of_demand: bool


def added_up(
    table: pd.DataFrame,
    by: By,
    amounts: Sequence[str],
    drawn: Drawn | None,
    *,
    with_rows: bool = False,
) -> tuple[pd.DataFrame, Effects]:
    """Return the sums with their intervals, and `with_rows` the ends of each row's too."""
    labelled, keys = with_groups(table, by)
    groups, labels = grouped(labelled, keys)
    counted = ~np.isnan(table["welfare"].to_numpy())
    sums = {name: _sum(groups, table[name].to_numpy(), counted) for name in amounts}
    if "value" in table:
        everything = (
            sums["value"] if counted.all() else groups.sum(table["value"].fillna(0).to_numpy())
        )
        sums["coverage"] = np.nan_to_num(sums["value"]) / np.where(
            everything > 0, everything, np.nan
        )
    mirrored = drawn is not None and drawn.of_demand
    row_ends: Effects = defaultdict(lambda: np.full(len(table), np.nan))
    drawn_sums = Effects()
    for rows, effects in drawn.blocks() if drawn else ():
        used, place = np.unique(groups.number[rows], return_inverse=True)
        for name, values in effects.sums(Groups(place, len(used))).items():
            if name in amounts:
                if name not in drawn_sums:
                    drawn_sums[name] = np.zeros((groups.count, values.shape[1]))
                drawn_sums[name][used] += values
        for name, quantiles in effects.quantiles().items() if with_rows else ():
            estimate = table[name].to_numpy()[rows]
            for end, bound in interval_from(name, quantiles, estimate, mirrored=mirrored).items():
                row_ends[end][rows] = bound
    for name, values in drawn_sums.items():
        sums |= interval_columns(name, values, sums[name], mirrored=mirrored)
    summed = pd.concat([as_text_columns(labels), pd.DataFrame(sums)], axis="columns")
    if "out_of_range" in table and table["out_of_range"].dtype == bool:
        summed["out_of_range"] = groups.sum(table["out_of_range"].to_numpy()) > 0
    return summed, row_ends


def _sum(groups: Groups, values: Floats, counted: Flags) -> Floats:
    if counted.all():
        return groups.sum(values)
    return np.where(groups.sum(counted) > 0, groups.sum(np.where(counted, values, 0)), np.nan)
