"""Flows by origin to yearly changes in log value and log price, net of each market's mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import group_numbers, run_starts, sort_order
from elasticities.panel.prices import year_links

MARKET = ["good", "importer"]
ORIGIN = [*MARKET, "exporter"]
_LINE = [*ORIGIN, "line", "unit"]


@dataclass(frozen=True)
class Changes:
    """One entry for each origin and year that has a year before it, in that order."""

    origins: pd.DataFrame
    """A row for each origin in each market: its labels, sorted, and the number of its `market`."""
    origin: Integers
    year: Integers
    value: Floats
    s: Floats
    p: Floats

    def where(self, kept: Flags) -> "Changes":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        amounts = self.value[rows], self.s[rows], self.p[rows]
        return Changes(self.origins, self.origin[rows], self.year[rows], *amounts)

    def by_origin(self, values: Floats | None = None) -> Floats:
        """Return the sum of these values for each row of `origins`, or its number of entries."""
        return np.bincount(self.origin, values, len(self.origins)).astype(np.float64)

    def by_market_and_year(self, values: Floats | Flags | None = None) -> Floats:
        """Return the same as (markets, years). Raveled, it is indexed by `cell`."""
        sums = np.bincount(self.cell, values, self._shape[0] * self._shape[1])
        return sums.reshape(self._shape).astype(np.float64)

    @cached_property
    def cell(self) -> Integers:
        market = self.origins["market"].to_numpy()[self.origin]
        return np.asarray(market * self._shape[1] + (self.year.max(initial=0) - self.year))

    @cached_property
    def _shape(self) -> tuple[int, int]:
        markets = int(self.origins["market"].to_numpy().max(initial=-1)) + 1
        return markets, int(np.ptp(self.year)) + 1 if len(self.year) else 1


def origin_changes(flows: pd.DataFrame, wanted: Flags | bool = True) -> Changes:
    """Return the changes of the wanted flows.

    Only a line that has a quantity in the same unit in both years counts, so that a change of
    code or unit does not pass for a change of price. `p` is a Törnqvist index over those lines.
    """
    value, quantity = (flows[name].to_numpy(np.float64) for name in ("value", "quantity"))
    rows = np.flatnonzero(wanted & (value > 0) & (quantity > 0))
    priced = flows[_LINE].take(rows)
    year, value = flows["year"].to_numpy(np.int64)[rows], value[rows]
    price = np.log(value / quantity[rows])
    now, before = year_links(group_numbers(priced, _LINE), year)
    origin = group_numbers(priced, ORIGIN)[now]
    early, late, rise, year = value[before], value[now], price[now] - price[before], year[now]

    link = origin * (year.max(initial=0) + 1) + year
    if (np.diff(link) <= 0).any():  # Some origin has several lines.
        order = sort_order(link)
        starts = run_starts(link[order])
        early, late, by_early, by_late = (
            np.add.reduceat(each[order], starts)
            for each in (early, late, early * rise, late * rise)
        )
        rise = (by_late / late + by_early / early) / 2
        now, origin, year = (each[order[starts]] for each in (now, origin, year))

    starts = run_starts(origin)
    origins = priced[ORIGIN].take(now[starts]).reset_index(drop=True)
    origins["market"] = pd.factorize(group_numbers(origins, MARKET))[0]
    origin = np.arange(len(starts)).repeat(np.diff(starts, append=len(origin)))
    return Changes(origins, origin, year, late, np.log(late / early), rise)


def against_all_origins(changes: Changes) -> Changes:
    """Take out each market's mean change in each year. An origin that is alone has nothing left.

    The rescaling gives noise the same variance however many origins a year has, so that one
    constant can take it up.
    """
    origins, cell = changes.by_market_and_year(), changes.cell
    scale = np.sqrt(origins / np.maximum(origins - 1, 1)).take(cell)
    s, p = (
        (each - (changes.by_market_and_year(each) / np.maximum(origins, 1)).take(cell)) * scale
        for each in (changes.s, changes.p)
    )
    return replace(changes, s=s, p=p).where((origins > 1).take(cell))
