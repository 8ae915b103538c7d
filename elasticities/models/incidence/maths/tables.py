"""The checked plain tables that the model is calibrated to, and the arrays in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.incidence.maths.economy import SECTORS, TRADED, trade_deficits

INPUTS = [f"inputs_{sector}" for sector in SECTORS]


@dataclass(frozen=True, eq=False, kw_only=True)
class Tables:
    trade: pd.DataFrame
    """`sector, importer, exporter, value, tariff`, with domestic sales."""
    countries: pd.DataFrame
    """By country: `gdp, population, price_manufacturing, price_nontradable, food_share,
    skilled_share`. A rest of the world has only `gdp`."""
    groups: pd.DataFrame
    """`country, group, income_share, population_share`, poorest first. No rest of the world."""
    production: pd.DataFrame | None
    """`country, sector, value_added` and `INPUTS`."""
    distances: pd.DataFrame | None
    """`importer, exporter, distance`, and perhaps `adjacent`."""
    reference: str
    """The country whose GDP per head and price levels are the units."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.countries.index)

    @cached_property
    def flows(self) -> Floats:
        return self._bilateral("value")

    @cached_property
    def tariffs(self) -> Floats:
        """Zero where there is no rate, which is only where there is no flow for it to act on."""
        return self._bilateral("tariff")

    @property
    def gdp(self) -> Floats:
        return self.countries["gdp"].to_numpy(dtype=np.float64)

    @property
    def spending(self) -> Floats:
        """Return each country's final spending: GDP, tariff revenue and the trade deficit."""
        revenue = (self.flows * self.tariffs).sum(axis=(0, 2))
        return np.asarray(self.gdp + revenue + trade_deficits(self.flows))

    @property
    def price_levels(self) -> Floats:
        """Return (S, N) over the reference's. Food's is 1, as no result depends on it."""
        levels = self.countries[["price_manufacturing", "price_nontradable"]]
        relative = (levels / levels.loc[self.reference]).fillna(1.0)
        return np.vstack([np.ones(len(levels)), relative.to_numpy().T])

    def _bilateral(self, column: str) -> Floats:
        keys = ["sector", "importer", "exporter"]
        cells = pd.MultiIndex.from_product([TRADED, self.names, self.names], names=keys)
        values = self.trade.set_index(keys)[column].reindex(cells).fillna(0.0)
        return values.to_numpy(dtype=np.float64).reshape(len(TRADED), len(self.names), -1)
