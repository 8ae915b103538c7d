"""GSIM over all goods at once, from files, tables, fits or run folders."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from elasticities.basics.summary import Summary
from elasticities.estimation.demand.batch import one_thread
from elasticities.estimation.formulas import Floats
from elasticities.files.paths import PathLike, Sources
from elasticities.models.common.lines import BILATERAL, is_domestic, read_lines
from elasticities.models.common.maths.groups import Flags, Groups, Integers
from elasticities.models.common.parameters import check_choice, shared_by
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.common.schedules import grouped
from elasticities.models.markets import result as results
from elasticities.models.markets import summary as market_summary
from elasticities.models.markets.inputs import MARKET, Flows, Parameter, prepared, trade_of
from elasticities.models.markets.maths.gsim import World
from elasticities.models.markets.maths.trade import Effects
from elasticities.models.markets.model import Method
from elasticities.stored.run import Estimates

Surplus = Literal["standard", "printed"]

_EFFECTS = ("producer_surplus", "consumer_surplus", "revenue_change", "welfare")
_LINES_AT_ONCE, _GOODS_AT_ONCE = 100_000, 100


@dataclass(frozen=True, eq=False)
class Gsim(results.MarketResult):
    """What `gsim` returns.

    Attributes:
        table: One row per good and country, with its effects. Its labels are categories.
        audit: What was read, removed, noted and kept, and how elasticities were filled.
    """

    _new_value: Floats = field(repr=False)

    _AMOUNTS = (
        *_EFFECTS,
        "exports",
        "export_change",
        "imports",
        "import_change",
        "domestic_sales",
        "domestic_change",
    )
    _MAIN = "country"

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The flows that were simulated, with their `new_value` at the new world prices."""
        return self._flows.lines.copy().assign(new_value=self._new_value)

    def summary(self) -> Summary:
        """Show who gains and loses."""
        return market_summary.of_gsim(self._main_totals, self.table, self._method) + (
            market_summary.of_inputs(self._flows.lines, self.audit)
        )


def gsim(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: PathLike | None = None,
    substitution: Parameter = None,
    supply: Parameter = None,
    method: Method = "linear",
    surplus: Surplus = "standard",
    draws: int | None = None,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Gsim:
    """Work out world prices, new flows and every country's welfare, good by good.

    The arguments are those of `smart`. A row whose importer is its exporter holds domestic sales.
    `surplus="printed"` gives the linear consumer surplus the sign that the paper prints, by which a
    rise in price costs more than the old quantity times that rise.
    """
    check_choice("method", method, get_args(Method))
    check_choice("surplus", surplus, get_args(Surplus) if method == "linear" else ["standard"])
    reform = Reform.of(rules, scenario)
    rows, audit = read_lines(trade, BILATERAL, year=year, columns=columns)
    flows = prepared(rows, audit, reform, elasticities, substitution, supply)
    pieces, new_value = [], np.empty(len(flows.lines))
    for lines in flows.blocks(_LINES_AT_ONCE, _GOODS_AT_ONCE):
        part = flows.lines.iloc[lines]
        block = _Block.of(part, method, surplus)
        with one_thread():
            effects, new_value[lines] = block.solve(part["elasticity"].to_numpy())
        pieces.append(block.labels.assign(**effects, **block.trade_changes(new_value[lines])))
    table = pd.concat(pieces, ignore_index=True)
    used = results.draws_to_use(flows, draws)
    drawn = partial(_drawn, flows, method, surplus, used) if used else None
    by_country, ends = results.totals(table, Gsim._MAIN, Gsim._AMOUNTS, drawn, with_rows=True)
    ledger = results.closed_audit(flows, new_value, linear=method == "linear")
    return Gsim(table.assign(**ends), ledger, flows, method, drawn, by_country, new_value)


@dataclass(frozen=True)
class _Block:
    """Some whole goods, and where their markets and sellers stand among the rows of `labels`."""

    world: World
    labels: pd.DataFrame
    buyers: Groups
    sellers: Groups
    domestic: Flags
    method: Method
    surplus: Surplus

    @classmethod
    def of(cls, lines: pd.DataFrame, method: Method, surplus: Surplus) -> "_Block":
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

    def effects(self, elasticity: Floats) -> Effects:
        return self.solve(elasticity)[0]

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


def _drawn(
    flows: Flows, method: Method, surplus: Surplus, draws: int
) -> Iterator[tuple[Integers, Effects]]:
    start = 0
    for lines in flows.blocks(results.DRAWN_LINES, _GOODS_AT_ONCE):
        part = flows.lines.iloc[lines]
        block = _Block.of(part, method, surplus)
        with one_thread():
            effects, unbounded = results.each_draw(flows, lines, draws, block.effects)
        unknown = block.labels["good"].isin(part.loc[unbounded, "good"]).to_numpy()[:, None]
        rows = np.arange(start, start := start + len(block.labels))
        yield rows, {name: np.where(unknown, np.nan, values) for name, values in effects.items()}
