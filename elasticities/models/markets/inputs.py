"""The flows that SMART and GSIM take, each with its new tariff and its three elasticities."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.errors import InputError
from elasticities.files.spool import with_numbers
from elasticities.models.common import schedules
from elasticities.models.common.line_demand import Filling, demand_by_line
from elasticities.models.common.lines import is_domestic, with_same_countries
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Trade
from elasticities.models.common.reforms import Reform
from elasticities.models.common.substitution import Parameter
from elasticities.models.markets.parameters import Given, settled
from elasticities.stored.run import Estimates

MARKET = ["good", "importer"]


@dataclass(frozen=True)
class Flows:
    lines: pd.DataFrame
    """The usable rows, with `new_tariff`, `elasticity`, `substitution` and `supply`.

    GSIM's rates and elasticities are spooled, so take them a block or a column at a time.
    """
    audit: Audit
    demand: Filling
    given: Mapping[str, Given]
    """Substitution and supply."""

    @property
    def draws(self) -> dict[str, int]:
        return {"demand": self.demand.draws} | {n: each.draws for n, each in self.given.items()}

    @property
    def drawn_names(self) -> list[str]:
        return [name for name, draws in self.draws.items() if draws]


def trade_of(lines: pd.DataFrame, markets: Groups) -> Trade:
    names = ("value", "tariff", "new_tariff", "substitution", "supply")
    return Trade(markets, *(lines[name].to_numpy() for name in names))


def checked(rows: pd.DataFrame, audit: Audit, reform: Reform) -> tuple[pd.DataFrame, Flags]:
    """Return every row that was read, in order, and mark those that can be simulated."""
    if "quota" in rows:
        raise InputError(
            "SMART and GSIM model tariffs alone, and the table has quotas. Remove those columns, "
            "with each quota's tariff equivalent as its tariff; or use aggregate."
        )
    if not reform.rules and "new_tariff" not in rows:
        raise InputError(
            "Nothing changes: there is no column 'new_tariff' and no rule. Add the column, or give "
            "rules (--rule 'cut 50%') or a scenario (--scenario)."
        )
    rows = rows.drop(columns="out_of_range", errors="ignore")  # An earlier result's verdict.
    rows = _with_free_domestic_sales(with_same_countries(rows), audit)
    return rows, schedules.usable(rows, audit)


def only(rows: pd.DataFrame, usable: Flags) -> pd.DataFrame:
    return rows if usable.all() else rows[usable].reset_index(drop=True)


def prepared(
    lines: pd.DataFrame,
    audit: Audit,
    reform: Reform,
    elasticities: Estimates | float | None,
    substitution: Parameter,
    supply: Parameter,
) -> Flows:
    lines = _with_new_tariff(lines, audit, reform)
    given = dict[str, Given]()
    for name, parameter in (("substitution", substitution), ("supply", supply)):
        lines, given[name] = settled(lines, name, parameter, audit)
    demand = demand_by_line(lines, elasticities, audit)
    lines = with_numbers(lines, {"elasticity": demand.values})
    if (steps := demand.steps) is not None:
        lines = lines.assign(elasticity_source=steps)
    return Flows(lines, audit, Filling(demand.audit, demand.filled, demand.market), given)


def _with_new_tariff(lines: pd.DataFrame, audit: Audit, reform: Reform) -> pd.DataFrame:
    schedule = reform.applied(lines, schedules.schedule_after(lines, audit), audit)
    return with_numbers(lines, {"new_tariff": schedule.low})


def _with_free_domestic_sales(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    domestic = is_domestic(rows)
    audit.note(rows, domestic, "domestic sales, counted as one more supplier")
    if not (blank := domestic & rows["tariff"].isna().to_numpy()).any():
        return rows
    audit.note(rows, blank, "domestic sales without a tariff, which pay none")
    for name in rows.columns.intersection(["tariff", "new_tariff"]):
        rates = rows[name].to_numpy()
        rows = with_numbers(rows, {name: np.where(blank & np.isnan(rates), 0.0, rates)})
    return rows
