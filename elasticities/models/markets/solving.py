"""From flows to each model's table of effects: at the estimates, and in each draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.estimation.parallel import one_thread
from elasticities.models.common.draws import DrawCounter, in_a_draw
from elasticities.models.common.maths import smart
from elasticities.models.common.maths.trade import Effects, Trade
from elasticities.models.common.parameters import shared_by
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.blocks import Block
from elasticities.models.markets.by_goods import ByGoods
from elasticities.models.markets.inputs import MARKET, Flows, trade_of
from elasticities.models.markets.maths.drawn import DrawnEffects, QuadraticEffects, SolvedEffects
from elasticities.models.markets.spec import Diversion, Method, Surplus

SMART_EFFECTS = (
    "creation",
    "diversion",
    "price_effect",
    "revenue_change",
    "consumer_surplus",
    "welfare",
)
_INPUTS = ("new_tariff", "elasticity", "elasticity_source", "substitution", "supply")
_LINES_AT_ONCE, _GOODS_AT_ONCE = 100_000, 100
_DRAWN_LINES, _QUADRATIC_LINES = 10_000, 20_000

DrawnBlocks = Iterator[tuple[Integers, DrawnEffects]]


class Solver(Protocol):
    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        """Return the model's table, and each line's new value."""

    def drawn(self, flows: Flows, method: Method, draws: int) -> DrawnBlocks:
        """Yield some rows of that table, and their effects in the draws."""

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        """Mark the rows of that table whose effects rest on the marked lines."""


@dataclass(frozen=True, eq=False)
class SmartSolver:
    diversion: Diversion
    rows: pd.DataFrame
    """Every row that was read, in order."""
    usable: Flags

    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        trade = _checked_trade(flows.lines, method)
        effects = self._effects(trade, flows.lines["elasticity"].to_numpy(), method)
        # The lines' own columns are read-only, and the user may edit the table.
        inputs = {name: column.copy() for name, column in flows.lines.filter(_INPUTS).items()}
        computed = pd.DataFrame(inputs | effects, copy=False)
        if not self.usable.all():
            computed = computed.set_axis(np.flatnonzero(self.usable)).reindex(self.rows.index)
        given = self.rows.drop(columns=list(computed), errors="ignore")
        return pd.concat([given, computed], axis=1), effects["new_value"]

    def drawn(self, flows: Flows, method: Method, draws: int) -> DrawnBlocks:
        in_closed_form = method == "linear" and flows.drawn_names == ["demand"]
        blocks = (
            self._quadratic(flows, draws) if in_closed_form else self._solved(flows, method, draws)
        )
        rows = np.flatnonzero(self.usable)
        return ((rows[positions], effects) for positions, effects in blocks)

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        rows = np.zeros(len(table), dtype=bool)
        rows[self.usable] = lines
        return rows

    def _quadratic(self, flows: Flows, draws: int) -> DrawnBlocks:
        for positions, lines in ByGoods(flows.lines, _QUADRATIC_LINES, _QUADRATIC_LINES):
            markets, elasticity = flows.demand.drawn_by_market(positions, draws)
            trade = trade_of(lines, markets)
            terms = smart.linear_coefficients(trade, self.diversion)
            yield positions, QuadraticEffects.of(terms, markets, elasticity, trade.supply)

    def _solved(self, flows: Flows, method: Method, draws: int) -> DrawnBlocks:
        blocks = ByGoods(flows.lines, _DRAWN_LINES, _DRAWN_LINES)
        counted, solve = DrawCounter(len(blocks) * draws), partial(self._effects, method=method)
        for positions, lines in blocks:
            trade = _checked_trade(lines, method)
            inputs, unbounded = _drawn_inputs(flows, positions, lines, trade, draws)
            effects = _each_draw(solve, inputs, counted, SMART_EFFECTS)
            yield positions, SolvedEffects.of(effects, unbounded)

    def _effects(self, trade: Trade, elasticity: Floats, method: Method) -> Effects:
        if method == "linear":
            return smart.linear(trade, elasticity, self.diversion)
        return smart.exact(trade, elasticity)


@dataclass(frozen=True)
class GsimSolver:
    surplus: Surplus

    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        pieces, new_value = [], np.empty(len(flows.lines))
        for positions, lines in ByGoods(flows.lines, _LINES_AT_ONCE, _GOODS_AT_ONCE):
            block = Block.of(lines, method, self.surplus)
            with one_thread():
                effects, values = block.solve(lines["elasticity"].to_numpy())
            new_value[positions] = values
            pieces.append(block.labels.assign(**effects, **block.trade_changes(values)))
        return pd.concat(pieces, ignore_index=True), new_value

    def drawn(self, flows: Flows, method: Method, draws: int) -> DrawnBlocks:
        start = 0
        blocks = ByGoods(flows.lines, _DRAWN_LINES, _GOODS_AT_ONCE)
        counted = DrawCounter(len(blocks) * draws)
        for positions, lines in blocks:
            block = Block.of(lines, method, self.surplus)
            inputs, unbounded = _drawn_inputs(flows, positions, lines, block.world.trade, draws)
            with one_thread():
                effects = _each_draw(block.effects, inputs, counted)
            unknown = block.labels["good"].isin(lines.loc[unbounded, "good"]).to_numpy()
            rows = np.arange(start, start := start + len(block.labels))
            yield rows, SolvedEffects.of(effects, unknown)

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        return table["good"].isin(flows.lines.loc[lines, "good"].unique()).to_numpy()


def _checked_trade(lines: pd.DataFrame, method: Method) -> Trade:
    markets, labels = grouped(lines, MARKET)
    for name in ("elasticity", "substitution") if method == "exact" else ():
        shared_by(markets, labels, lines[name].to_numpy(), name, "importer and good")
    return trade_of(lines, markets)


def _drawn_inputs(
    flows: Flows, positions: Integers, lines: pd.DataFrame, trade: Trade, draws: int
) -> tuple[list[tuple[Trade, Floats]], Flags]:
    """Return each draw's trade and demand, and mark the lines whose interval is unbounded."""
    own, unbounded = lines["elasticity"].to_numpy(), np.zeros(len(lines), dtype=bool)
    demands = [own] * draws
    if flows.demand.draws:
        markets, drawn = flows.demand.drawn_by_market(positions, draws)
        unknown = np.isnan(drawn.sum(axis=1))
        drawn[unknown] = markets.pick(own)[unknown, None]
        demands, unbounded = list(map(markets.spread, drawn.T)), unknown[markets.number]
    others = {
        n: each.drawn(positions, lines, draws) for n, each in flows.given.items() if each.draws
    }
    trades = (
        replace(trade, **{name: values[draw] for name, values in others.items()})
        if others
        else trade
        for draw in range(draws)
    )
    return list(zip(trades, demands, strict=True)), unbounded


def _each_draw(
    solve: Callable[[Trade, Floats], Effects],
    inputs: Sequence[tuple[Trade, Floats]],
    counted: DrawCounter,
    names: Sequence[str] = (),
) -> Effects:
    """Return these effects, or else all, as (rows, draws)."""
    by_draw = Effects()
    with in_a_draw():
        for draw, each in enumerate(counted(inputs)):
            effects = solve(*each)
            for name in names or effects:
                if not draw:
                    by_draw[name] = np.empty((len(inputs), len(effects[name])))
                by_draw[name][draw] = effects[name]
    return {name: by_draw.pop(name).T.copy() for name in list(by_draw)}
