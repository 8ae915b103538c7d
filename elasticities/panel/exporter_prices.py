"""An instrument from bilateral flows: an importer's suppliers' prices in their other markets."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.categories import group_numbers, recode, stack
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.sources.flows.files import KEYS, bilateral_flows, prepare
from elasticities.sources.goods import revisions

COLUMN = "exporter_price"

# A bilateral unit value further than this from its own mean, in logs, is mostly a recording error.
_LARGEST_MOVE = 1.0
_PAIR = ["good", "partner", "importer"]
_SUPPLY = ["good", "partner", "year"]


def read_exporter_prices(sources: Sources, **reading_options: Any) -> pd.DataFrame:
    """Return `importer`, `year`, `good` and `exporter_price`; options are `read_imports`'s."""
    drop_estimated = reading_options.pop("drop_estimated_weights", False)
    for of_cells in ("drop_incomplete_years", "max_unit_value_ratio"):
        reading_options.pop(of_cells, None)
    options, reading = prepare(**reading_options)
    pieces = []
    for flows in bilateral_flows(sources, options, reading, drop_estimated=drop_estimated):
        if options.concordances:
            flows = revisions.converted(
                flows, options.concordances, ["value", "weight"], reading.audit
            )
        flows = flows.assign(good=recode(flows["good"], lambda code: code[: options.level]))
        sums = flows.groupby([*_PAIR, "year"], as_index=False)[["value", "weight"]].sum()
        pieces.append(shift_share(sums))
    if not sum(map(len, pieces)):
        raise InputError(
            "The instrument 'exporter_price' needs flows by exporter, with weights, to several "
            "importers over several years. Use BACI, or download all partners."
        )
    # Codes that a concordance merges can have been read in different blocks.
    return revisions.merged(stack(pieces).assign(split=1.0), KEYS, amounts=[], weight="size").drop(
        columns="size"
    )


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
