"""Every aggregator for each sector and exporter, and each one's error against the lines."""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths.aggregators import averages, revenue_tariff, sector_tri
from elasticities.models.common.maths.groups import Groups, ratio
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule, rent_wedges

Columns = dict[str, Floats]


@dataclass(frozen=True)
class State:
    """Imports and marginal rates under a schedule."""

    schedule: Schedule
    value: Floats
    tariff: Floats

    @property
    def spending(self) -> Floats:
        return self.value * (1 + self.tariff)

    @property
    def rent_abroad(self) -> Floats:
        return self.schedule.rent_abroad(self.value, self.tariff)

    @property
    def revenue(self) -> Floats:
        """Duties, and the rents that stay at home."""
        return self.value * self.tariff - self.rent_abroad


def aggregators(nests: Nests, state: State, cells: Groups, *, with_quotas: bool) -> Columns:
    """Return the aggregators of `cells`, each of which is a sector or a part of one."""
    sigma = nests.sigma[parents(cells, nests.sectors).number]
    table = averages(cells, state.value, state.tariff, sigma)
    kept = table["weighted_wedge"]
    if with_quotas:
        table |= rent_wedges(cells, state.schedule, state.value, state.tariff)
        kept, table["rent_abroad"] = table["kept_wedge"], cells.sum(state.rent_abroad)
        table["revenue"] = table["revenue"] - table["rent_abroad"]
        table["macmap_tariff"] = _at_fixed_weights(nests, cells, state.schedule.macmap(nests.value))
    return table | {"revenue_tariff": revenue_tariff(kept, table["true_tariff"])}


def restrictiveness(
    table: Columns, economies: Groups, other_spending: Floats | None, upper_sigma: float
) -> Columns:
    """Return each cell's TRI. Without `other_spending`, a cell is a negligible part of its economy.

    `economies` groups the cells, and `other_spending` is what each spends outside all of them.
    """
    spending, revenue = table["spending"], table["revenue"]
    share = other_wedge = np.zeros(len(spending))
    if other_spending is not None:
        total = economies.spread(economies.sum(spending) + other_spending)
        other_revenue = economies.spread(economies.sum(revenue)) - revenue
        share, other_wedge = spending / total, ratio(other_revenue, total - spending, 0.0)
    kept = ratio(revenue, spending)
    tri = sector_tri(table["true_tariff"], kept, share, other_wedge, upper_sigma)
    return {"tri": tri, "tri_wedge": tri / (1 + tri)}


def aggregated_outcomes(
    nests: Nests, state: State, cells: Groups, elasticity: Floats | float
) -> dict[str, tuple[Floats, Floats]]:
    """Return each cell's spending and revenue in models that see one good per cell, by method.

    All have the line-level model's tastes. A method gives a rate that sets the price, and a wedge
    that sets revenue: one pair per sector, or one per cell (Himics and Britz, Table 4).
    """
    sectors = parents(cells, nests.sectors)
    before = averages(cells, nests.value, nests.tariff, nests.sigma[sectors.number])
    true_before = np.nan_to_num(before["true_tariff"])
    model = Nests(sectors, before["spending"] / (1 + true_before), true_before, nests.sigma)
    levels = {"": (nests.sectors, sectors.number)}
    if cells.count > sectors.count:
        levels["_by_exporter"] = (cells, np.arange(cells.count))
    outcomes = {}
    for suffix, (groups, place) in levels.items():
        table = aggregators(nests, state, groups, with_quotas=True)
        rates = {
            "weighted": _at_fixed_weights(nests, groups, state.tariff),
            **({"macmap": table["macmap_tariff"]} if state.schedule.has_quotas else {}),
            "consistent": table["true_tariff"],
        }
        for method, rate in rates.items():
            wedge = table["kept_wedge"] if method == "consistent" else rate / (1 + rate)
            tariff, wedge = (np.where(model.value > 0, each[place], 0) for each in (rate, wedge))
            log_price = model.log_price(tariff)
            spending = model.demand(tariff, log_price, elasticity * log_price) * (1 + tariff)
            outcomes[method + suffix] = spending, wedge * spending
    return outcomes


def parents(cells: Groups, sectors: Groups) -> Groups:
    number = np.zeros(cells.count, dtype=np.intp)
    number[cells.number] = sectors.number
    return Groups(number, sectors.count)


def _at_fixed_weights(nests: Nests, groups: Groups, rate: Floats) -> Floats:
    return ratio(
        groups.sum(np.where(nests.value > 0, nests.value * rate, 0)), groups.sum(nests.value)
    )
