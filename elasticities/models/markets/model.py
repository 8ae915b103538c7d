"""SMART and GSIM over all goods at once, from files, tables, fits or run folders."""

from collections.abc import Mapping
from functools import partial
from typing import TypeVar, get_args

import numpy as np
import pandas as pd

from elasticities.basics.choices import check_choice
from elasticities.files.paths import Sources
from elasticities.models.common.draws import draws_to_use, flag_stretched
from elasticities.models.common.lines import BILATERAL, read_lines
from elasticities.models.common.reforms import Reform, Rules, Scenario
from elasticities.models.common.substitution import Parameter
from elasticities.models.markets import doubts
from elasticities.models.markets.inputs import Flows, checked, only, prepared
from elasticities.models.markets.result import Gsim, Smart, Solution
from elasticities.models.markets.solving import GsimSolver, SmartSolver, Solver
from elasticities.models.markets.spec import DIVERSION, METHOD, SURPLUS, Diversion, Method, Surplus
from elasticities.models.markets.totals import Drawn, added_up
from elasticities.stored.run import Estimates

Result = TypeVar("Result", Smart, Gsim)


def smart(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: Scenario = None,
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
        scenario: A TOML file or a dictionary of rules, which apply before `rules`.
        substitution: Among exporters, where the table gives none: a number, a table by country
            and good, a run, or a backtest. The default is 1.5.
        supply: The exporters' elasticity of supply, likewise. 99 or more is infinite, the default.
        method: "linear" for SMART's formulas, or "exact" for the nonlinear CES equilibrium.
        diversion: How the linear method keeps a partner's loss within its sales: "capped" (eq. 13)
            or "damped" (eq. 14).
        draws: How many of the estimates' draws to use for 95% intervals. The default is all.
        year: The year to use. The default is each importer's latest.
        columns: Headers for the table's columns, such as `{"good": "hs6"}`.
    """
    check_choice("method", method, get_args(Method))
    check_choice("diversion", diversion, get_args(Diversion))
    reform = Reform.of(rules, scenario)
    rows, audit = read_lines(trade, BILATERAL, year=year, columns=columns)
    rows, usable = checked(rows, audit, reform)
    flows = prepared(only(rows, usable), audit, reform, elasticities, substitution, supply)
    return _solved(Smart, SmartSolver(diversion, rows, usable), flows, method, draws)


def gsim(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    rules: Rules = None,
    scenario: Scenario = None,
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
    rows, audit = read_lines(trade, BILATERAL, year=year, columns=columns, spool=True)
    rows = only(*checked(rows, audit, reform))
    flows = prepared(rows, audit, reform, elasticities, substitution, supply)
    linked = bool(np.isfinite(flows.lines["supply"].to_numpy()).any())
    doubts.flag_complements(flows.lines, audit, linked=linked)
    doubts.flag_one_importer(flows.lines, audit)
    return _solved(Gsim, GsimSolver(surplus), flows, method, draws)


def _solved(
    result: type[Result], solver: Solver, flows: Flows, method: Method, draws: int | None
) -> Result:
    table, new_value = solver.table(flows, method)
    far = np.broadcast_to(False, len(new_value))
    if method == "linear":
        far = doubts.flag_out_of_range(flows.lines, new_value, flows.audit)
    # Linear SMART diverts trade to rivals whatever demand does, but exact effects may replace it.
    if result is Smart and (method == "exact" or doubts.is_negative(flows.lines, new_value).any()):
        doubts.flag_complements(flows.lines, flows.audit, linked=False, in_exact=method != "exact")
    if far.any():
        table["out_of_range"] = solver.rows_with(flows, table, far)
    used = draws_to_use(draws, *flows.draws.values())
    drawn = (
        Drawn(partial(solver.drawn, flows, method, used), bool(flows.demand.draws))
        if used
        else None
    )
    sums, ends = added_up(table, result._MAIN, result._AMOUNTS, drawn, with_rows=True)
    flag_stretched(sums.drop(columns="diversion_low", errors="ignore"), flows.audit)  # It is 0.
    flows.audit.close(flows.lines).attrs.clear()
    audit = pd.concat([flows.audit.to_frame(), flows.demand.audit], ignore_index=True)
    solution = Solution(flows, solver, method, new_value, far, drawn, sums)
    return result(table.assign(**ends), audit, solution)
