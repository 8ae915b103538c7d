"""From flows to each model's table of effects: at the estimates, and in each draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.categories import with_columns
from elasticities.estimation.parallel import one_thread
from elasticities.models.common.draws import DrawCounter, in_a_draw
from elasticities.models.common.maths import smart
from elasticities.models.common.maths.trade import Effects, Trade
from elasticities.models.common.parameters import shared_by
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.blocks import Block
from elasticities.models.markets.inputs import MARKET, Flows, trade_of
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
_LINES_AT_ONCE, _DRAWN_LINES, _GOODS_AT_ONCE = 100_000, 10_000, 100


class Solver(Protocol):
    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        """Return the model's table, and each line's new value."""

    def drawn(self, flows: Flows, method: Method, draws: int) -> Iterator[tuple[Integers, Effects]]:
        """Yield some rows of that table, and their effects in each draw as (rows, draws)."""

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        """Mark the rows of that table whose effects rest on the marked lines."""


@dataclass(frozen=True)
class SmartSolver:
    diversion: Diversion

    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        trade = _checked_trade(flows.lines, method)
        effects = self._effects(trade, flows.lines["elasticity"].to_numpy(), method)
        computed = with_columns(flows.lines.filter(_INPUTS), effects)
        if not flows.usable.all():
            computed = computed.set_axis(np.flatnonzero(flows.usable)).reindex(flows.rows.index)
        given = flows.rows.drop(columns=list(computed), errors="ignore")
        return pd.concat([given, computed], axis=1), effects["new_value"]

    def drawn(self, flows: Flows, method: Method, draws: int) -> Iterator[tuple[Integers, Effects]]:
        rows = np.flatnonzero(flows.usable)
        blocks = list(flows.blocks(_DRAWN_LINES, _DRAWN_LINES))
        counted = DrawCounter(len(blocks) * draws)
        for lines in blocks:
            trade = _checked_trade(flows.lines.iloc[lines], method)
            effects, unbounded = _each_draw(
                flows, lines, draws, counted, trade, lambda each, e: self._effects(each, e, method)
            )
            unknown = unbounded[:, None]
            yield rows[lines], {n: np.where(unknown, np.nan, effects[n]) for n in SMART_EFFECTS}

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        rows = np.zeros(len(table), dtype=bool)
        rows[flows.usable] = lines
        return rows

    def _effects(self, trade: Trade, elasticity: Floats, method: Method) -> Effects:
        if method == "linear":
            return smart.linear(trade, elasticity, self.diversion)
        return smart.exact(trade, elasticity)


@dataclass(frozen=True)
class GsimSolver:
    surplus: Surplus

    def table(self, flows: Flows, method: Method) -> tuple[pd.DataFrame, Floats]:
        pieces, new_value = [], np.empty(len(flows.lines))
        for lines in flows.blocks(_LINES_AT_ONCE, _GOODS_AT_ONCE):
            part = flows.lines.iloc[lines]
            block = Block.of(part, method, self.surplus)
            with one_thread():
                effects, new_value[lines] = block.solve(part["elasticity"].to_numpy())
            pieces.append(block.labels.assign(**effects, **block.trade_changes(new_value[lines])))
        return pd.concat(pieces, ignore_index=True), new_value

    def drawn(self, flows: Flows, method: Method, draws: int) -> Iterator[tuple[Integers, Effects]]:
        start = 0
        blocks = list(flows.blocks(_DRAWN_LINES, _GOODS_AT_ONCE))
        counted = DrawCounter(len(blocks) * draws)
        for lines in blocks:
            part = flows.lines.iloc[lines]
            block = Block.of(part, method, self.surplus)
            with one_thread():
                effects, unbounded = _each_draw(
                    flows, lines, draws, counted, block.world.trade, block.effects
                )
            unknown = block.labels["good"].isin(part.loc[unbounded, "good"]).to_numpy()[:, None]
            rows = np.arange(start, start := start + len(block.labels))
            yield rows, {name: np.where(unknown, np.nan, each) for name, each in effects.items()}

    def rows_with(self, flows: Flows, table: pd.DataFrame, lines: Flags) -> Flags:
        return table["good"].isin(flows.lines.loc[lines, "good"].unique()).to_numpy()


def _checked_trade(lines: pd.DataFrame, method: Method) -> Trade:
    markets, labels = grouped(lines, MARKET)
    for name in ("elasticity", "substitution") if method == "exact" else ():
        shared_by(markets, labels, lines[name].to_numpy(), name, "importer and good")
    return trade_of(lines, markets)


def _each_draw(
    flows: Flows,
    lines: Integers,
    draws: int,
    counted: DrawCounter,
    trade: Trade,
    solve: Callable[[Trade, Floats], Effects],
) -> tuple[Effects, Flags]:
    """Solve in every draw. Also mark the lines whose elasticity has no bounded interval."""
    elasticities = flows.demand.drawn(lines, draws)
    unbounded = np.isnan(elasticities.sum(axis=0))
    elasticities = np.where(unbounded, flows.demand.values[lines], elasticities)
    others = {name: each.drawn(lines, draws) for name, each in flows.given.items() if each.draws}

    def trade_in(draw: int) -> Trade:
        drawn = {name: values[draw] for name, values in others.items()}
        return replace(trade, **drawn) if drawn else trade

    with in_a_draw():
        solved = [solve(trade_in(draw), elasticities[draw]) for draw in counted(range(draws))]
    stacked = {name: np.stack([each[name] for each in solved], axis=1) for name in solved[0]}
    return stacked, unbounded
