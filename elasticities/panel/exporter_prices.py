"""An instrument from bilateral flows: an importer's suppliers' prices in their other markets."""

from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.categories import group_numbers, mapped, run_starts, stack, summed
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
_MARKET, _SUPPLIER = ["good", "importer"], ["good", "partner"]
_PAIR = [*_MARKET, "partner"]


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
                pieces.append(shift_share(flows))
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
    pairs, year, price = _as_grid(flows)
    if pairs.empty:
        return flows[KEYS].iloc[:0].assign(**{COLUMN: 0.0}, size=0.0)
    supplier, market = _Groups(pairs, _SUPPLIER), _Groups(pairs, _MARKET)
    size, traded = pairs["size"].to_numpy()[:, None], np.isfinite(price)
    move = price - np.nanmean(price, axis=1, keepdims=True)
    moved = size * np.where(traded, move.clip(-_LARGEST_MOVE, _LARGEST_MOVE), 0)

    # Every supplier counts in every year, also one that sent this importer nothing that year.
    size_elsewhere = supplier.of_others(size * traded)
    counted = (supplier.of_others(1.0 * traded) > 0) & (size_elsewhere > 0)
    origins = market.sums(size * counted)
    whole = origins[market.number] * size_elsewhere
    loading = np.divide(size, whole, out=np.zeros(price.shape), where=counted)
    mean = market.sums(loading * supplier.of_others(moved))
    on_others = market.sums(counted * supplier.of_others(loading) * moved)

    markets = pairs.drop_duplicates(_MARKET)
    good = _Groups(markets, ["good"])
    others = np.maximum(good.sums(np.sign(origins))[good.number] - 1, 1)
    row, column = np.nonzero(origins)
    cells = markets.take(row).assign(year=year[column])[KEYS].reset_index(drop=True)
    values = {COLUMN: mean + on_others / others, "size": origins}
    return cells.assign(**{name: grid[row, column] for name, grid in values.items()})


def _as_grid(flows: pd.DataFrame) -> tuple[pd.DataFrame, Integers, Floats]:
    """Return the pairs that trade in several years, the years, and (pairs, years) log prices."""
    flows = summed(flows, [*_PAIR, "year"], ["value", "weight"])
    starts = run_starts(group_numbers(flows, _PAIR))
    lengths = np.diff(starts, append=len(flows))
    place, years = pd.factorize(flows["year"].to_numpy(), sort=True)
    price = np.full((len(starts), len(years)), np.nan)
    price[np.arange(len(starts)).repeat(lengths), place] = np.log(flows["value"] / flows["weight"])
    pairs = (
        flows[_PAIR].take(starts).assign(size=np.add.reduceat(flows["value"].to_numpy(), starts))
    )
    return pairs[lengths > 1], years, price[lengths > 1]


class _Groups:
    """Sums the rows of (rows, years) arrays within groups."""

    def __init__(self, rows: pd.DataFrame, keys: list[str]) -> None:
        from scipy.sparse import csr_array

        self.number = np.unique(group_numbers(rows, keys), return_inverse=True)[1]
        self._members = csr_array((np.ones(len(rows)), (self.number, np.arange(len(rows)))))

    def sums(self, values: Floats) -> Floats:
        return np.asarray(self._members @ values)

    def of_others(self, values: Floats) -> Floats:
        return np.asarray(self.sums(values)[self.number] - values)
