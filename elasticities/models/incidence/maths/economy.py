"""A calibrated world economy, and a change to it.

Arrays run over S = 3 sectors, the first two of which are traded, N countries and H households.
Bilateral arrays are (2, N, N): sector, importer, exporter.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import run_starts
from elasticities.models.incidence.maths.households import StoneGeary

SECTORS = ("agriculture", "manufacturing", "nontradable")
TRADED = SECTORS[:2]


@dataclass(frozen=True, eq=False, kw_only=True)
class Households:
    """Income groups, in order of country and then of income. Every array is (H,)."""

    country: npt.NDArray[np.intp]
    size: Floats
    """People times the unit of income, so that money over `size` is income per head."""
    earnings_share: Floats
    rebate_share: Floats
    """Of the country's tariff revenue."""
    tastes: StoneGeary

    def total(self, values: Floats) -> Floats:
        """Sum (H, ...) over each country's groups, to (N, ...)."""
        return np.add.reduceat(values, run_starts(self.country))

    @property
    def population_share(self) -> Floats:
        return self.size / self.total(self.size)[self.country]


@dataclass(frozen=True, eq=False, kw_only=True)
class Economy:
    countries: tuple[str, ...]
    flows: Floats
    """Before tariffs, with domestic sales on the diagonal."""
    tariffs: Floats
    theta: Floats
    """(2,) trade elasticities."""
    input_shares: Floats
    """(S, S, N): of a sector's output (first axis), what it spends on each sector (second axis)."""
    gdp: Floats
    """(N,) value added."""
    deficits: Floats
    """(N,) imports less exports, before tariffs. They are held as a share of the world's GDP."""
    price_levels: Floats
    """(S, N), which place the cut-off."""
    households: Households

    @property
    def value_added_shares(self) -> Floats:
        return np.asarray(1 - self.input_shares.sum(axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Shock:
    trade_costs: Floats
    """New iceberg costs over old."""
    tariffs: Floats
    """The new rates."""
    earnings_share: Floats
    """(H,) each group's new share of its country's earnings."""

    @classmethod
    def none(cls, economy: Economy) -> "Shock":
        return cls(
            trade_costs=np.ones_like(economy.flows),
            tariffs=economy.tariffs,
            earnings_share=economy.households.earnings_share,
        )

    def part(self, economy: Economy, fraction: float) -> "Shock":
        """Return the shock that goes only a fraction of the way."""
        earnings = economy.households.earnings_share
        return Shock(
            trade_costs=self.trade_costs**fraction,
            tariffs=(1 - fraction) * economy.tariffs + fraction * self.tariffs,
            earnings_share=(1 - fraction) * earnings + fraction * self.earnings_share,
        )


def trade_deficits(flows: Floats) -> Floats:
    """Return each country's imports less its exports."""
    return np.asarray(flows.sum(axis=(0, 2)) - flows.sum(axis=(0, 1)))
