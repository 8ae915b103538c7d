"""Tariff lines to sectors and blocs, from files or tables."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from elasticities.basics.categories import as_text_columns
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.models.aggregation.doubts import flag_demand
from elasticities.models.aggregation.inputs import (
    Sigma,
    other_spending,
    sector_demand,
    sector_sigmas,
    with_keys,
)
from elasticities.models.aggregation.result import Aggregation, Uncertainty
from elasticities.models.aggregation.solving import Solved
from elasticities.models.aggregation.spec import DEMAND_ELASTICITY, UPPER_SIGMA
from elasticities.models.common import schedules
from elasticities.models.common.draws import draws_to_use, flag_stretched
from elasticities.models.common.groupings import By, Labels
from elasticities.models.common.lines import is_domestic, read_lines
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.parameters import check_number
from elasticities.models.common.reforms import Reform, Rules, Scenario
from elasticities.models.common.schedules import grouped
from elasticities.stored.run import Estimates


def aggregate(
    lines: Sources,
    sigma: Sigma = None,
    *,
    by: By = None,
    sectors: Labels | None = None,
    blocs: Labels | None = None,
    rules: Rules = None,
    scenario: Scenario = None,
    demand_elasticity: float = DEMAND_ELASTICITY,
    spending: float | Mapping[str, float] | None = None,
    upper_sigma: float = UPPER_SIGMA,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
    elasticities: Estimates | float | None = None,
    draws: int | None = None,
) -> Aggregation:
    """Collapse tariff lines into the few rates that keep the line-level answer.

    Args:
        lines: `good`, `value` and `tariff`, with any of `importer`, `exporter`, `new_tariff`, the
            quota columns and labels of your own; or a WITS query that has import values.
        sigma: The elasticity of substitution among a sector's lines: one number; one per sector
            as a dict or a table; or a run or a backtest, whose values are averaged by imports.
            The default is the lines' own column `sigma`.
        by: Columns to group by, or "chapter" or "heading". "exporter" splits each sector, and its
            parts still compete with each other. Importers are always kept apart.
        sectors: Each good's sector, as a concordance or a dict. It adds `sector` to the groups.
        blocs: Each exporter's bloc, as a table or a dict. It adds `bloc` to the groups.
        rules: Tariff rules, such as "cut 50%" or "expand 20%", applied in order.
        scenario: A TOML file or a dictionary of rules, which apply before `rules`.
        demand_elasticity: How a sector's imports respond to their price in a reform. At 0, their
            utility is fixed.
        spending: All that the economy spends at domestic prices, for the TRI; a dict for several
            importers. Without it, each group is taken to be a negligible part of the economy.
        upper_sigma: For the TRI, the elasticity of substitution between a group and the rest.
        year: The year to use. The default is each importer's latest.
        columns: Headers for the table's columns, such as `{"good": "hs6"}`.
        elasticities: In place of `demand_elasticity`: a fit, a run or a table. A sector takes the
            mean of its goods' elasticities, by imports.
        draws: How many of the estimates' draws to use for 95% intervals. The default is all.
    """
    upper_sigma = check_number("upper_sigma", upper_sigma, above=0)
    reform = Reform.of(rules, scenario)
    table, audit = read_lines(lines, year=year, columns=columns)
    table = audit.remove(table, is_domestic(table), "sales of a country to itself", warn=True)
    if not (kept := schedules.usable(table, audit)).all():
        table = table[kept]
    table, sector_keys, origins = with_keys(table.reset_index(drop=True), by, sectors, blocs, audit)

    cells, labels = grouped(table, [*sector_keys, *origins])
    of_cell, sector_labels = grouped(labels, sector_keys)
    nest = Groups(of_cell.number.take(cells.number), of_cell.count)
    sigmas = sector_sigmas(sigma, table, nest, sector_labels, audit)
    nests = Nests(nest, table["value"].to_numpy(), table["tariff"].to_numpy(), sigmas.values)
    schedules.flag_nearly_full(table, audit)
    after = None
    if reform.rules or schedules.states_reform(table):
        after = reform.applied(table, schedules.schedule_after(table, audit), audit)
    elif elasticities is not None:
        raise InputError(
            "Demand elasticities act only in a reform, and there is none. Give rules (--rule), or "
            "leave the elasticities out."
        )
    demand, filling = sector_demand(elasticities, demand_elasticity, table, nest, audit)

    economies, importers = grouped(labels, ["importer"] if "importer" in labels else [])
    other = None
    if spending is not None:
        on_imports = economies.sum(cells.sum(nests.value * (1 + nests.tariff)))
        other = other_spending(spending, importers, on_imports)
    model = Solved(
        lines=table,
        nests=nests,
        elasticity=demand.values,
        before=schedules.schedule_before(table),
        after=after,
        cells=cells,
        labels=as_text_columns(labels),
        origins=origins,
        economies=economies,
        other_spending=other,
        upper_sigma=upper_sigma,
    )
    found = model.columns()
    used = draws_to_use(draws, sigmas.draws, demand.draws)
    ends, total_ends = model.intervals(found, sigmas, demand, used)
    result = _table(model, {"lines": np.bincount(cells.number), **found, **ends})
    flag_stretched(result, audit)
    if after is not None:
        flag_stretched(
            pd.DataFrame({"welfare": economies.sum(found["welfare"]), **total_ends}), audit
        )
        flag_demand(model, audit, averaged=filling is not None)
    if undefined := (result["tri"].isna() & (result["value"] > 0)).sum():
        detail = "no uniform tariff costs as much as their lines do"
        audit.record("groups without a TRI", "noted", undefined, detail=detail)
    audit.close(table).attrs.clear()
    drawn = [name for name, each in (("demand", demand), ("substitution", sigmas)) if each.draws]
    doubts = Uncertainty(isinstance(sigma, Real), demand.by_source, drawn * bool(ends), total_ends)
    ledger = pd.concat([audit.to_frame(), filling], ignore_index=True)
    return Aggregation(result, ledger, model, doubts)


def _table(model: Solved, columns: Mapping[str, object]) -> pd.DataFrame:
    if clash := model.labels.columns.intersection(list(columns)).tolist():
        raise InputError(
            f"Cannot group by '{clash[0]}': a result has that name. Rename the column."
        )
    return pd.concat([model.labels, pd.DataFrame(columns)], axis="columns")
