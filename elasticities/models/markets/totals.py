"""The effects of a tariff change: their totals, and their intervals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import as_text_columns
from elasticities.models.common.draws import interval_columns
from elasticities.models.common.groupings import By, with_groups
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Effects
from elasticities.models.common.schedules import grouped


@dataclass(frozen=True)
class Drawn:
    blocks: Callable[[], Iterator[tuple[Integers, Effects]]]
    """Yields some rows of a table, and their effects in each draw as (rows, draws)."""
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
    ends_of = partial(interval_columns, mirrored=drawn is not None and drawn.of_demand)
    row_ends, drawn_sums = Effects(), Effects()
    for rows, effects in drawn.blocks() if drawn else ():
        used, place = np.unique(groups.number[rows], return_inverse=True)
        adder = sparse.csr_array((np.ones(len(rows)), (place, np.arange(len(rows)))))
        for name, values in effects.items():
            if name in amounts:
                total = drawn_sums.setdefault(name, np.zeros((groups.count, values.shape[1])))
                total[used] += np.asarray(adder @ values)
            if with_rows:
                for end, bound in ends_of(name, values, table[name].to_numpy()[rows]).items():
                    row_ends.setdefault(end, np.full(len(table), np.nan))[rows] = bound
    for name, values in drawn_sums.items():
        sums |= ends_of(name, values, sums[name])
    summed = pd.concat([as_text_columns(labels), pd.DataFrame(sums)], axis="columns")
    if "out_of_range" in table and table["out_of_range"].dtype == bool:
        summed["out_of_range"] = groups.sum(table["out_of_range"].to_numpy()) > 0
    return summed, row_ends


def _sum(groups: Groups, values: Floats, counted: Flags) -> Floats:
    if counted.all():
        return groups.sum(values)
    return np.where(groups.sum(counted) > 0, groups.sum(np.where(counted, values, 0)), np.nan)
