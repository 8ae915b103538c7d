"""GSIM's worlds, a block of whole goods at a time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.models.common.lines import is_domestic
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Effects, Trade
from elasticities.models.common.parameters import shared_by
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.inputs import MARKET, trade_of
from elasticities.models.markets.maths.gsim import World
from elasticities.models.markets.spec import Method, Surplus


@dataclass(frozen=True)
class Block:
    """Some whole goods, and where their markets and sellers stand among the rows of `labels`."""

    world: World
    labels: pd.DataFrame
    buyers: Groups
    sellers: Groups
    domestic: Flags
    method: Method
    surplus: Surplus

    @classmethod
    def of(cls, lines: pd.DataFrame, method: Method, surplus: Surplus) -> "Block":
        markets, buying = grouped(lines, MARKET)
        sellers, selling = grouped(lines, ["good", "exporter"])
        for name in ("elasticity", "substitution"):
            shared_by(markets, buying, lines[name].to_numpy(), name, "importer and good")
        shared_by(sellers, selling, lines["supply"].to_numpy(), "supply", "exporter and good")
        both = pd.concat([side.set_axis(["good", "country"], axis=1) for side in (buying, selling)])
        rows, labels = grouped(both, ["good", "country"])
        goods = np.split(grouped(both, ["good"])[0].number, [markets.count])
        places = (Groups(part, rows.count) for part in np.split(rows.number, [markets.count]))
        world = World(trade_of(lines, markets), sellers, *goods)
        return cls(world, labels, next(places), next(places), is_domestic(lines), method, surplus)

    def solve(self, elasticity: Floats) -> tuple[Effects, Floats]:
        """Return the effects by good and country, and each flow's new value."""
        world = self.world
        if self.method == "exact":
            outcome = world.exact(elasticity)
        else:
            outcome = world.linear(elasticity, printed_surplus=self.surplus == "printed")
        parts = {
            "producer_surplus": self.sellers.sum(outcome.producer_surplus),
            "consumer_surplus": self.buyers.sum(outcome.consumer_surplus),
            "revenue_change": self._bought(world.trade.revenue_change(outcome.new_value)),
        }
        price = self.sellers.sum(outcome.price_change)
        welfare = np.sum(list(parts.values()), axis=0)
        return {"price_change": price, **parts, "welfare": welfare}, outcome.new_value

    def effects(self, trade: Trade, elasticity: Floats) -> Effects:
        """Solve with the substitution and supply of `trade`."""
        same = trade is self.world.trade
        block = self if same else replace(self, world=replace(self.world, trade=trade))
        return block.solve(elasticity)[0]

    def trade_changes(self, new_value: Floats) -> Effects:
        value = self.world.trade.value
        change = new_value - value
        abroad, change_abroad = value * ~self.domestic, change * ~self.domestic
        return {
            "exports": self.sellers.sum(self.world.sellers.sum(abroad)),
            "export_change": self.sellers.sum(self.world.sellers.sum(change_abroad)),
            "imports": self._bought(abroad),
            "import_change": self._bought(change_abroad),
            "domestic_sales": self._bought(value - abroad),
            "domestic_change": self._bought(change - change_abroad),
        }

    def _bought(self, by_flow: Floats) -> Floats:
        return self.buyers.sum(self.world.trade.markets.sum(by_flow))
