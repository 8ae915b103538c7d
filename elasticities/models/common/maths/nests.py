"""CES demand for the lines of each sector, calibrated to what is imported now."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths.groups import Groups, fixed_points
from elasticities.models.common.maths.quotas import Schedule

_TOO_TIGHT = (
    "Absolute quotas leave too little to supply the sector's imports. Loosen them, give them an "
    "out-of-quota rate, or let imports fall with demand_elasticity (--demand-elasticity)."
)


@dataclass(frozen=True)
class Nests:
    """Benchmark `value` and marginal `tariff` by line, and `sigma` by sector.

    `log_price` and `log_quantity` are those of each sector's composite, relative to the benchmark
    and at unchanged world prices.
    """

    sectors: Groups
    value: Floats
    tariff: Floats
    sigma: Floats

    @cached_property
    def _shares(self) -> Floats:
        return self.sectors.shares(self.value * (1 + self.tariff))

    def _rise(self, tariff: Floats) -> Floats:
        return np.log1p(tariff) - np.log1p(self.tariff)

    def log_price(self, tariff: Floats) -> Floats:
        return self.sectors.log_mean(self._shares, self._rise(tariff), 1 - self.sigma)

    def demand(self, tariff: Floats, log_price: Floats, log_quantity: Floats) -> Floats:
        """Return x = x0 (p / P)^-sigma Q."""
        spread = self.sectors.spread
        change = spread(self.sigma) * (spread(log_price) - self._rise(tariff))
        return self.value * np.exp(np.where(self.value > 0, change + spread(log_quantity), 0))

    def shadow(self, schedule: Schedule, log_price: Floats, log_quantity: Floats) -> Floats:
        """Return the rate at which each line fills its quota, held between its two rates.

        Given the sector's price and quantity, that is the solution of the line's complementarity
        conditions. So a sector has one unknown, however many quotas it has.
        """
        shadow = schedule.low.copy()
        at = np.flatnonzero(np.isfinite(schedule.quota) & (self.value > 0))
        sector = self.sectors.number[at]
        log_fill = np.log(schedule.fill(self.value)[at]) + log_quantity[sector]
        filling = np.log1p(self.tariff[at]) + log_price[sector] + log_fill / self.sigma[sector]
        shadow[at] = np.clip(
            np.expm1(np.minimum(filling, 700)), schedule.low[at], schedule.high[at]
        )
        return shadow

    def surplus(self, tariff: Floats, elasticity: Floats) -> Floats:
        """Return each line's part of the consumer surplus, -E (P^(1 + e) - 1) / (1 + e).

        Sato-Vartia weights split the change in P among the lines, with nothing left over.
        """
        spread, rise, log_price = self.sectors.spread, self._rise(tariff), self.log_price(tariff)
        log_share = np.where(self.value > 0, spread(1 - self.sigma) * (rise - spread(log_price)), 0)
        weights = self.sectors.shares(self._shares * exprel(log_share))
        spending = self.sectors.sum(self.value * (1 + self.tariff))
        return np.asarray(-spread(spending * exprel((1 + elasticity) * log_price)) * weights * rise)

    def respond(self, schedule: Schedule, elasticity: Floats | float) -> tuple[Floats, Floats]:
        """Return each line's value and marginal rate, when the composites have this elasticity."""

        def implied(log_price: Floats) -> Floats:
            return self.log_price(self.shadow(schedule, log_price, elasticity * log_price))

        if schedule.has_quotas:
            log_price = fixed_points(implied, self.sectors.count, _TOO_TIGHT)
            tariff = self.shadow(schedule, log_price, elasticity * log_price)
        else:
            log_price, tariff = self.log_price(schedule.low), schedule.low
        return self.demand(tariff, log_price, elasticity * log_price), tariff
