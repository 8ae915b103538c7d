"""An instrument from bilateral flows: an importer's suppliers' prices in their other markets."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.categories import group_numbers, mapped, stack, summed
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.sources.countries.codes import is_country
from elasticities.sources.flows.imports import KEYS
from elasticities.sources.flows.origins import opened_flows
from elasticities.sources.flows.quantities import KG, UNSTATED
from elasticities.sources.flows.store import FlowStore

COLUMN = "exporter_price"

# A bilateral unit value further than this from its own mean, in logs, is mostly a recording error.
_LARGEST_MOVE = 1.0
_PAIR = ["good", "partner", "importer"]
_SUPPLY = ["good", "partner", "year"]


def read_exporter_prices(sources: Sources | FlowStore, **reading_options: Any) -> pd.DataFrame:
    """Return `importer`, `year`, `good` and `exporter_price`; options are `read_imports`'s."""
    for of_cells in ("drop_incomplete_years", "max_unit_value_ratio"):
        reading_options.pop(of_cells, None)
    pieces = []
    with opened_flows(sources, **reading_options) as store:
        for flows in store:
            weighed = flows["unit"].isin([KG, UNSTATED]) & mapped(
                flows["exporter"], is_country, np.bool_
            )
            flows = flows[weighed].rename(columns={"exporter": "partner", "quantity": "weight"})
            if len(flows):
                pieces.append(shift_share(summed(flows, [*_PAIR, "year"], ["value", "weight"])))
    if not sum(map(len, pieces)):
        raise InputError(
            "The instrument 'exporter_price' needs flows by exporter, with weights, to several "
            "importers over several years. Use BACI, or download all partners."
        )
    return stack(pieces).drop(columns="size")


def shift_share(flows: pd.DataFrame) -> pd.DataFrame:
    """Average suppliers' price movements elsewhere, at each importer's fixed shares by origin.

    `flows` has `good`, `partner`, `importer`, `year`, `value` and `weight`. A movement is a log
    unit value less its mean for that pair. A supplier's movement for an importer is the mean over
    its other markets, weighted by their value over all years. An importer's own movements are in
    the others' averages, so just enough is added to cancel what year effects would subtract.
    """
    pair = flows.groupby(group_numbers(flows, _PAIR))
    flows = flows.assign(
        size=pair["value"].transform("sum"), price=np.log(flows["value"] / flows["weight"])
    )
    flows = flows[pair["value"].transform("size") > 1]
    move = flows["price"] - flows["price"].groupby(group_numbers(flows, _PAIR)).transform("mean")
    own = flows[[*_PAIR, "year", "size"]].assign(
        moved=flows["size"] * move.clip(-_LARGEST_MOVE, _LARGEST_MOVE), markets=1
    )
    supply = own.groupby(_SUPPLY, as_index=False)[["size", "moved", "markets"]].sum()

    # Every supplier counts in every year, also one that sent this importer nothing that year.
    origins = own.drop_duplicates(_PAIR)[[*_PAIR, "size"]].rename(columns={"size": "origin"})
    grid = origins.merge(supply).merge(own, how="left", on=[*_PAIR, "year"], suffixes=("", "_own"))
    elsewhere = {
        name: grid[name] - grid[f"{name}_own"].fillna(0) for name in ("size", "moved", "markets")
    }
    grid = grid.assign(size=elsewhere["size"], moved=elsewhere["moved"])
    grid = grid[(elsewhere["markets"] > 0) & (elsewhere["size"] > 0)]

    def total(values: pd.Series, keys: list[str]) -> pd.Series:
        return values.groupby(group_numbers(grid, keys)).transform("sum")

    loading = grid["origin"] / total(grid["origin"], KEYS) / grid["size"]
    on_others = (total(loading, _SUPPLY) - loading) * grid["moved_own"].fillna(0)
    parts = grid[KEYS].assign(
        mean=loading * grid["moved"], on_others=on_others, size=grid["origin"]
    )
    sums = parts.groupby(KEYS, as_index=False).sum()
    others = (sums.groupby(["good", "year"])["mean"].transform("size") - 1).clip(lower=1)
    return sums[KEYS].assign(
        **{COLUMN: sums["mean"] + sums["on_others"] / others}, size=sums["size"]
    )
