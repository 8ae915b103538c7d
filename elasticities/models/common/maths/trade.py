"""Bilateral trade in markets of one importer and good, and its nested CES demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths.groups import Groups

Effects = dict[str, Floats]


@dataclass(frozen=True)
class Trade:
    """One entry per flow. `value` is at world prices, and `supply` may be infinite."""

    markets: Groups
    value: Floats
    tariff: Floats
    new_tariff: Floats
    substitution: Floats
    supply: Floats

    @cached_property
    def shock(self) -> Floats:
        """The change in the domestic price at a given world price, dt / (1 + t)."""
        return (self.new_tariff - self.tariff) / (1 + self.tariff)

    @cached_property
    def log_shock(self) -> Floats:
        return np.log1p(self.shock)

    @cached_property
    def spending(self) -> Floats:
        """Each market's spending at domestic prices."""
        return self.markets.sum(self.value * (1 + self.tariff))

    @cached_property
    def shares(self) -> Floats:
        """Each flow's share of that spending."""
        return self.markets.shares(self.value * (1 + self.tariff))

    @cached_property
    def _order(self) -> Floats:
        return 1 - self.markets.pick(self.substitution)

    def log_index(self, log_prices: Floats) -> Floats:
        """Return each market's CES price index, from its flows' domestic prices."""
        return self.markets.log_mean(self.shares, log_prices, self._order)

    def response(self, prices: Floats, index: Floats, elasticity: Floats) -> Floats:
        """Return -sigma (p - P) + e P: exact in logs, and GSIM's eq. 2 in relative changes."""
        change = (self.substitution + elasticity) * self.markets.spread(index)
        return np.where(self.value > 0, change - self.substitution * prices, 0)

    def revenue_change(self, new_value: Floats) -> Floats:
        return self.new_tariff * new_value - self.tariff * self.value

    def surplus_per_log_price(self, log_index: Floats, elasticity: Floats) -> Floats:
        """Return the exact consumer surplus, -E (P^(1 + e) - 1) / (1 + e), over ln P."""
        growth = (1 + self.markets.pick(elasticity)) * log_index
        return np.asarray(-self.spending * exprel(growth))
