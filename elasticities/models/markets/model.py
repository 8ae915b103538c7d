"""SMART and GSIM over all goods at once, from files, tables, fits or run folders."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.basics.categories import with_columns
from elasticities.basics.choices import check_choice
from elasticities.estimation.parallel import one_thread
from elasticities.files.paths import PathLike, Sources
from elasticities.models.common.lines import BILATERAL, read_lines
from elasticities.models.common.maths import smart as model
from elasticities.models.common.maths.trade import Effects
from elasticities.models.common.parameters import shared_by
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.common.schedules import grouped
from elasticities.models.markets import totals
from elasticities.models.markets.blocks import GOODS_AT_ONCE, LINES_AT_ONCE, Block, drawn_blocks
from elasticities.models.markets.inputs import MARKET, Flows, Parameter, prepared, trade_of
from elasticities.models.markets.result import SMART_EFFECTS, Gsim, Smart
from elasticities.models.markets.spec import DIVERSION, METHOD, SURPLUS, Diversion, Method, Surplus
from elasticities.stored.run import Estimates

_INPUTS = ("new_tariff", "elasticity", "elasticity_source", "substitution", "supply")


def smart(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: PathLike | None = None,
    substitution: Parameter = None,
    supply: Parameter = None,
    method: Method = METHOD,
    diversion: Diversion = DIVERSION,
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
    check_choice("diversion", diversion, get_args(Diversion))
    reform = Reform.of(rules, scenario)
    rows, audit = read_lines(trade, BILATERAL, year=year, columns=columns)
    flows = prepared(rows, audit, reform, elasticities, substitution, supply)
    solver = partial(_solver, method=method, diversion=diversion)
    effects = solver(flows.lines)(flows.lines["elasticity"].to_numpy())
    used = totals.draws_to_use(flows, draws)
    drawn = partial(_drawn, flows, solver, used) if used else None

    computed = with_columns(flows.lines.filter(_INPUTS), effects)
    if not flows.usable.all():
        computed = computed.set_axis(np.flatnonzero(flows.usable)).reindex(flows.rows.index)
    table = pd.concat([flows.rows.drop(columns=list(computed), errors="ignore"), computed], axis=1)
    by_importer, ends = totals.added_up(table, Smart._MAIN, Smart._AMOUNTS, drawn, with_rows=True)
    ledger = totals.closed_audit(flows, effects["new_value"], linear=method == "linear")
    return Smart(table.assign(**ends), ledger, flows, method, drawn, by_importer)


def _solver(
    lines: pd.DataFrame, method: Method, diversion: Diversion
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
    for lines in flows.blocks(totals.DRAWN_LINES, totals.DRAWN_LINES):
        effects, unbounded = totals.each_draw(flows, lines, draws, solver(flows.lines.iloc[lines]))
        yield (
            rows[lines],
            {name: np.where(unbounded[:, None], np.nan, effects[name]) for name in SMART_EFFECTS},
        )


def gsim(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: PathLike | None = None,
    substitution: Parameter = None,
    supply: Parameter = None,
    method: Method = METHOD,
    surplus: Surplus = SURPLUS,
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
    for lines in flows.blocks(LINES_AT_ONCE, GOODS_AT_ONCE):
        part = flows.lines.iloc[lines]
        block = Block.of(part, method, surplus)
        with one_thread():
            effects, new_value[lines] = block.solve(part["elasticity"].to_numpy())
        pieces.append(block.labels.assign(**effects, **block.trade_changes(new_value[lines])))
    table = pd.concat(pieces, ignore_index=True)
    used = totals.draws_to_use(flows, draws)
    drawn = partial(drawn_blocks, flows, method, surplus, used) if used else None
    by_country, ends = totals.added_up(table, Gsim._MAIN, Gsim._AMOUNTS, drawn, with_rows=True)
    ledger = totals.closed_audit(flows, new_value, linear=method == "linear")
    return Gsim(table.assign(**ends), ledger, flows, method, drawn, by_country, new_value)
