"""One composite import, seen line by line or through its aggregators alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.sectors import State, aggregators

HOME, FOREIGN = COUNTRIES = "home", "foreign"
FINAL, INTERMEDIATE = USES = "final", "intermediate"
PARTNER = {HOME: FOREIGN, FOREIGN: HOME}

Key = tuple[str, str]
"""A country and a use."""


@dataclass(frozen=True)
class Purchases:
    """The composite's price relative to the benchmark, and its flows, at benchmark world prices."""

    log_price: float
    volume: float
    revenue: float
    rent_abroad: float

    @property
    def spending(self) -> float:
        return self.volume + self.revenue + self.rent_abroad


class Imports(Protocol):
    def at(self, log_price: float, log_quantity: float) -> Purchases:
        """Return what is bought. Only quotas make the answer depend on the trial `log_price`."""


@dataclass(frozen=True)
class Solution:
    real_income: Mapping[str, float]
    log_terms_of_trade: float
    """Home's export price over its import price, relative to the benchmark."""
    composites: Mapping[Key, tuple[float, float]]
    """Each composite import's log price and log quantity."""
    residual: float
    """The largest error in any equation, with the one that Walras's law implies."""


class Model(Protocol):
    @property
    def nests(self) -> Mapping[Key, Nests]: ...

    def solve(self, imports: Mapping[Key, Imports], *, fixed_prices: bool) -> Solution: ...


@dataclass(frozen=True)
class Lines:
    nests: Nests
    schedule: Schedule

    def state(self, log_price: float, log_quantity: float) -> State:
        price, quantity = np.array([log_price]), np.array([log_quantity])
        tariff = self.nests.shadow(self.schedule, price, quantity)
        value = self.nests.demand(tariff, self.nests.log_price(tariff), quantity)
        return State(self.schedule, value, tariff)

    def at(self, log_price: float, log_quantity: float) -> Purchases:
        state = self.state(log_price, log_quantity)
        flows = (state.value, state.revenue, state.rent_abroad)
        return Purchases(self.nests.log_price(state.tariff)[0], *(flow.sum() for flow in flows))


@dataclass(frozen=True)
class Wedges:
    """A composite with one wedge for its price, and another for its volume and revenue."""

    benchmark_spending: float
    benchmark_wedge: float
    price_wedge: float
    volume_wedge: float
    rent_wedge: float
    """The rent that goes abroad, as a share of spending."""

    @classmethod
    def of(cls, nests: Nests, state: State, price: str, volume: str) -> "Wedges":
        """`price` and `volume` name the aggregators of `state` to use."""
        benchmark = State(state.schedule, nests.value, nests.tariff)
        before, after = (wedges_of(nests, each) for each in (benchmark, state))
        rent = after["weighted_wedge"] - after["kept_wedge"]
        return cls(before["spending"], before["true_wedge"], after[price], after[volume], rent)

    def at(self, log_price: float, log_quantity: float) -> Purchases:
        price = (1 - self.benchmark_wedge) / (1 - self.price_wedge)
        spending = self.benchmark_spending * price * np.exp(log_quantity)
        shares = 1 - self.volume_wedge, self.volume_wedge - self.rent_wedge, self.rent_wedge
        return Purchases(np.log(price), *(spending * share for share in shares))


def wedges_of(nests: Nests, state: State) -> dict[str, float]:
    """Return one composite's aggregators. One with no imports has wedges of zero."""
    table = aggregators(nests, state, nests.sectors, with_quotas=True)
    return {name: float(np.nan_to_num(column[0])) for name, column in table.items()}
