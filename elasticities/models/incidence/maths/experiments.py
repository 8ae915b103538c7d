"""Changes in trade costs, tariffs and the skill premium, as shocks to an economy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.incidence.maths.economy import TRADED, Economy, Households, Shock


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """Rules for the foreign flows of some sectors, importers and exporters. None means all."""

    trade_cost_cut: float = 0.0
    tariff_cut: float = 0.0
    new_tariff: float | None = None
    sectors: Sequence[str] | None = None
    importers: Sequence[str] | None = None
    exporters: Sequence[str] | None = None
    changes: pd.DataFrame | None = None
    """`sector, importer, exporter, new_tariff, trade_cost_cut`. Its numbers override the rules."""
    skill_premium: float = 0.0

    def shock(self, economy: Economy, skilled_share: Floats) -> Shock:
        names = economy.countries
        chosen = (
            _among(TRADED, self.sectors)[:, None, None]
            & _among(names, self.importers)[:, None]
            & _among(names, self.exporters)
            & ~np.eye(len(names), dtype=bool)
        )
        rates = (
            economy.tariffs * (1 - self.tariff_cut) if self.new_tariff is None else self.new_tariff
        )
        tariffs = np.where(chosen, rates, economy.tariffs)
        cuts = np.where(chosen, self.trade_cost_cut, 0.0)
        if self.changes is not None:
            axes = {"sector": TRADED, "importer": names, "exporter": names}
            for column, target in (("new_tariff", tariffs), ("trade_cost_cut", cuts)):
                rows = self.changes.dropna(subset=column).drop_duplicates(list(axes), keep="last")
                cells = [pd.Index(axes[key]).get_indexer(pd.Index(rows[key])) for key in axes]
                target[tuple(cells)] = rows[column]
        earnings = with_skill_premium(economy.households, skilled_share, self.skill_premium)
        return Shock(trade_costs=1 - cuts, tariffs=tariffs, earnings_share=earnings)


PAPER_EXPERIMENTS = {
    "trade_costs": Experiment(trade_cost_cut=0.15),
    "free_trade": Experiment(tariff_cut=1.0),
    "skill_premium": Experiment(trade_cost_cut=0.10, skill_premium=0.016),
}


def with_skill_premium(groups: Households, skilled_share: Floats, rise: float) -> Floats:
    """Return shares of earnings once skilled pay has risen by `rise` over unskilled (section 7.3).

    The skilled are each country's richest `skilled_share`. The country's total does not change.
    """
    people = groups.population_share
    richer = groups.country + 1 - np.cumsum(people)  # Each country's people sum to one.
    skilled = np.clip((skilled_share[groups.country] - richer) / people, 0, 1)
    raised = groups.earnings_share * (1 + rise * skilled)
    return np.asarray(raised / groups.total(raised)[groups.country])


def _among(names: Sequence[str], chosen: Sequence[str] | None) -> npt.NDArray[np.bool_]:
    return np.array([chosen is None or name in chosen for name in names])
