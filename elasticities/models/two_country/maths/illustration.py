"""The small model of Anderson's last appendix, which has a closed form.

Each country is endowed with a taxed and an untaxed good, and consumes only the other's. It spends
fixed shares on the sector that is aggregated, on another taxed sector, and on the untaxed good.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from elasticities.models.common.maths.aggregators import sector_tri
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.two_country.maths import composite


@dataclass(frozen=True)
class Illustration:
    nests: Mapping[composite.Key, Nests]
    sector_share: float
    other_share: float
    other_tariff: float
    endowment: float

    def solve(
        self, imports: Mapping[composite.Key, composite.Imports], *, fixed_prices: bool
    ) -> composite.Solution:
        """Each country's income is 1, since its trade balances."""
        untaxed = 1 - self.sector_share - self.other_share
        income, world_index, terms, composites = {}, {}, {}, {}
        for country in composite.COUNTRIES:
            nests = self.nests[country, composite.FINAL]
            benchmark = composite.Lines(nests, Schedule.of_tariffs(nests.tariff))
            true_before = composite.wedges_of(nests, benchmark.state(0, 0))["true_wedge"]
            bought, before = imports[country, composite.FINAL].at(0, 0), benchmark.at(0, 0)
            # Of each unit spent, these parts reach the sellers of the taxed good.
            taxed, taxed_before = (
                self.sector_share * each.volume / each.spending
                + self.other_share / (1 + self.other_tariff)
                for each in (bought, before)
            )
            world_index[country], index_before = (
                ((1 - untaxed) * np.log(part) + untaxed * np.log(untaxed))
                - np.log((part + untaxed) * self.endowment)
                for part in (taxed_before if fixed_prices else taxed, taxed_before)
            )
            living = (
                world_index[country]
                + self.sector_share * (bought.log_price - np.log1p(-true_before))
                + self.other_share * np.log1p(self.other_tariff)
            )
            income[country] = np.exp(-living) / (taxed + untaxed)
            terms[country] = index_before - world_index[country]
            composites[country, composite.FINAL] = bought.log_price, 0.0
        return composite.Solution(
            income, terms[composite.HOME] - terms[composite.FOREIGN], composites, residual=0.0
        )

    def tri_wedge(self, true_tariff: float, weighted_wedge: float) -> float:
        """Return the sector's uniform tariff by eq. 2.3, on the domestic price."""
        other_revenue = self.other_share * self.other_tariff / (1 + self.other_tariff)
        numbers = (
            true_tariff,
            weighted_wedge,
            self.sector_share,
            other_revenue / (1 - self.sector_share),
        )
        true, kept, share, other = np.array(numbers)[:, None]
        (tri,) = sector_tri(true, kept, share, other, upper_sigma=1)
        return float(tri / (1 + tri))
