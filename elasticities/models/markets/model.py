"""SMART over all goods at once, from files, tables, fits or run folders."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
import pandas as pd

from elasticities.basics.categories import with_columns
from elasticities.basics.summary import Summary
from elasticities.estimation.formulas import Floats
from elasticities.files.paths import PathLike, Sources
from elasticities.models.common.lines import BILATERAL, read_lines
from elasticities.models.common.maths.groups import Integers
from elasticities.models.common.parameters import check_choice, shared_by
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.common.schedules import grouped
from elasticities.models.markets import result as results
from elasticities.models.markets import summary as market_summary
from elasticities.models.markets.inputs import MARKET, Flows, Parameter, prepared, trade_of
from elasticities.models.markets.maths import smart as model
from elasticities.models.markets.maths.trade import Effects
from elasticities.stored.run import Estimates

Method = Literal["linear", "exact"]

_EFFECTS = (
    "creation",
    "diversion",
    "price_effect",
    "revenue_change",
    "consumer_surplus",
    "welfare",
)
_INPUTS = ("new_tariff", "elasticity", "elasticity_source", "substitution", "supply")


@dataclass(frozen=True, eq=False)
class Smart(results.MarketResult):
    """What `smart` returns.

    Attributes:
        table: One row per input row, with its effects. Its labels are categories.
        audit: What was read, removed, noted and kept, and how elasticities were filled.
    """

    _AMOUNTS = ("value", "new_value", *_EFFECTS)
    _MAIN = "importer"

    def summary(self) -> Summary:
        """Show the effects by importer, exporter, chapter and good."""
        others = {
            name: results.totals(self.table, name, self._AMOUNTS, None)[0]
            for name in ("exporter", "chapter", "good")
        }
        return market_summary.of_smart(self._main_totals, others, self._method) + (
            market_summary.of_inputs(self._flows.lines, self.audit)
        )


def smart(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: PathLike | None = None,
    substitution: Parameter = None,
    supply: Parameter = None,
    method: Method = "linear",
    diversion: model.Diversion = "capped",
    draws: int | None = None,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Smart:
    """Work out trade creation, diversion, revenue and welfare in each importer's markets.

    Args:
        trade: `importer`, `exporter`, `good`, `value` and `tariff`, as `read_trade` returns them.
            It may also have `new_tariff`, `elasticity`, `substitution` and `supply`.
        elasticities: A fit, a run or its folder, a table or its file, or one number for all goods.
            The default is the column `elasticity`. Gaps are filled, and reported.
        rules: Tariff rules, such as "add 10% except from CAN", applied in order.
        scenario: A TOML file of rules, which apply before `rules`.
        substitution: Among exporters, where the table gives none: a number, or a table by country
            and good. The default is 1.5.
        supply: The exporters' elasticity of supply, likewise. 99 or more is infinite, the default.
        method: "linear" for SMART's formulas, or "exact" for the nonlinear CES equilibrium.
        diversion: How the linear method keeps a partner's loss within its sales: "capped" (eq. 13)
            or "damped" (eq. 14).
        draws: How many of a fit's draws to use for 95% intervals. The default is all.
        year: The year to use. The default is each importer's latest.
        columns: Headers for the table's columns, such as `{"good": "hs6"}`.
    """
    check_choice("method", method, get_args(Method))
    check_choice("diversion", diversion, get_args(model.Diversion))
    reform = Reform.of(rules, scenario)
    rows, audit = read_lines(trade, BILATERAL, year=year, columns=columns)
    flows = prepared(rows, audit, reform, elasticities, substitution, supply)
    solver = partial(_solver, method=method, diversion=diversion)
    effects = solver(flows.lines)(flows.lines["elasticity"].to_numpy())
    used = results.draws_to_use(flows, draws)
    drawn = partial(_drawn, flows, solver, used) if used else None

    computed = with_columns(flows.lines.filter(_INPUTS), effects)
    if not flows.usable.all():
        computed = computed.set_axis(np.flatnonzero(flows.usable)).reindex(flows.rows.index)
    table = pd.concat([flows.rows.drop(columns=list(computed), errors="ignore"), computed], axis=1)
    by_importer, ends = results.totals(table, Smart._MAIN, Smart._AMOUNTS, drawn, with_rows=True)
    ledger = results.closed_audit(flows, effects["new_value"], linear=method == "linear")
    return Smart(table.assign(**ends), ledger, flows, method, drawn, by_importer)


def _solver(
    lines: pd.DataFrame, method: Method, diversion: model.Diversion
) -> Callable[[Floats], Effects]:
    markets, labels = grouped(lines, MARKET)
    trade = trade_of(lines, markets)
    if method == "linear":
        return partial(model.linear, trade, diversion=diversion)
    for name in ("elasticity", "substitution"):
        shared_by(markets, labels, lines[name].to_numpy(), name, "importer and good")
    return partial(model.exact, trade)


def _drawn(
    flows: Flows, solver: Callable[[pd.DataFrame], Callable[[Floats], Effects]], draws: int
) -> Iterator[tuple[Integers, Effects]]:
    rows = np.flatnonzero(flows.usable)
    for lines in flows.blocks(results.DRAWN_LINES, results.DRAWN_LINES):
        effects, unbounded = results.each_draw(flows, lines, draws, solver(flows.lines.iloc[lines]))
        yield (
            rows[lines],
            {name: np.where(unbounded[:, None], np.nan, effects[name]) for name in _EFFECTS},
        )
