"""The flows that SMART and GSIM take, each with its new tariff and its three elasticities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Integers
from elasticities.basics.audit import Audit
from elasticities.basics.categories import with_columns
from elasticities.errors import InputError
from elasticities.models.common import schedules
from elasticities.models.common.line_demand import Demand, demand_by_line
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
    rows: pd.DataFrame
    """Every row that was read, in order."""
    usable: Flags
    lines: pd.DataFrame
    """The usable rows, with `new_tariff`, `elasticity`, `substitution` and `supply`."""
    audit: Audit
    demand: Demand
    given: Mapping[str, Given]
    """Substitution and supply."""

    @property
    def draws(self) -> dict[str, int]:
        return {"demand": self.demand.draws} | {n: each.draws for n, each in self.given.items()}

    @property
    def drawn_names(self) -> list[str]:
        return [name for name, draws in self.draws.items() if draws]

    def blocks(self, most_lines: int, most_goods: int) -> Iterator[Integers]:
        """Yield the positions of the lines, a few whole goods at a time."""
        codes = self.lines["good"].cat.codes.to_numpy()
        order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        ends = np.cumsum(sizes[sizes > 0])
        block = ends // most_lines + np.arange(len(ends)) // most_goods
        yield from np.split(order, ends[:-1][np.diff(block) > 0])


def trade_of(lines: pd.DataFrame, markets: Groups) -> Trade:
    names = ("value", "tariff", "new_tariff", "substitution", "supply")
    return Trade(markets, *(lines[name].to_numpy() for name in names))


def prepared(
    rows: pd.DataFrame,
    audit: Audit,
    reform: Reform,
    elasticities: Estimates | float | None,
    substitution: Parameter,
    supply: Parameter,
) -> Flows:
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
    usable = schedules.usable(rows, audit)
    lines = rows if usable.all() else rows[usable].reset_index(drop=True)
    new = reform.applied(lines, schedules.schedule_after(lines, audit), audit).low
    given = {
        name: settled(lines, name, each, audit)
        for name, each in (("substitution", substitution), ("supply", supply))
    }
    lines = with_columns(lines, {"new_tariff": new} | {n: each.values for n, each in given.items()})
    demand = demand_by_line(lines, elasticities, audit)
    lines = with_columns(lines, {"elasticity": demand.values})
    if demand.steps is not None:
        lines = lines.assign(elasticity_source=demand.steps)
    return Flows(rows, usable, lines, audit, demand, given)


def _with_free_domestic_sales(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    domestic = is_domestic(rows)
    audit.note(rows, domestic, "domestic sales, counted as one more supplier")
    if not (blank := domestic & rows["tariff"].isna().to_numpy()).any():
        return rows
    audit.note(rows, blank, "domestic sales without a tariff, which pay none")
    rates = rows.columns.intersection(["tariff", "new_tariff"])
    return rows.assign(**{name: rows[name].mask(blank & rows[name].isna(), 0.0) for name in rates})
