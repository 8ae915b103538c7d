"""Tariff lines to sectors and blocs, from files or tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from elasticities.basics.categories import as_text_columns
from elasticities.errors import InputError
from elasticities.files.paths import PathLike, Sources
from elasticities.models.aggregation.inputs import other_spending, sector_sigmas, with_keys
from elasticities.models.aggregation.result import Aggregation, Solved
from elasticities.models.aggregation.spec import DEMAND_ELASTICITY, UPPER_SIGMA
from elasticities.models.common import schedules
from elasticities.models.common.groupings import By, Labels
from elasticities.models.common.lines import is_domestic, read_lines
from elasticities.models.common.maths import sectors as aggregated
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.sectors import State
from elasticities.models.common.parameters import check_number
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.common.schedules import grouped


def aggregate(
    lines: Sources,
    sigma: float | Mapping[str, float] | Sources | None = None,
    *,
    by: By = None,
    sectors: Labels | None = None,
    blocs: Labels | None = None,
    rules: Rules = None,
    scenario: PathLike | None = None,
    demand_elasticity: float = DEMAND_ELASTICITY,
    spending: float | Mapping[str, float] | None = None,
    upper_sigma: float = UPPER_SIGMA,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Aggregation:
    """Collapse tariff lines into the few rates that keep the line-level answer.

    Args:
        lines: `good`, `value` and `tariff`, with any of `importer`, `exporter`, `new_tariff`, the
            quota columns and labels of your own; or a WITS query that has import values.
        sigma: The elasticity of substitution among a sector's lines: one number, or one per sector
            as a dict or a table. The default is the lines' own column `sigma`.
        by: Columns to group by, or "chapter" or "heading". "exporter" splits each sector, and its
            parts still compete with each other. Importers are always kept apart.
        sectors: Each good's sector, as a concordance or a dict. It adds `sector` to the groups.
        blocs: Each exporter's bloc, as a table or a dict. It adds `bloc` to the groups.
        rules: Tariff rules, such as "cut 50%" or "expand 20%", applied in order.
        scenario: A TOML file of rules, which apply before `rules`.
        demand_elasticity: How a sector's imports respond to their price in a reform. At 0, their
            utility is fixed.
        spending: All that the economy spends at domestic prices, for the TRI; a dict for several
            importers. Without it, each group is taken to be a negligible part of the economy.
        upper_sigma: For the TRI, the elasticity of substitution between a group and the rest.
        year: The year to use. The default is each importer's latest.
        columns: Headers for the table's columns, such as `{"good": "hs6"}`.
    """
    elasticity = -abs(check_number("demand_elasticity", demand_elasticity))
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
    if sigma is not None and "substitution" in table:
        audit.record(
            "the table's own sigma, replaced by that given", "noted", len(table), warn=True
        )
    value, tariff = table["value"].to_numpy(), table["tariff"].to_numpy()
    nests = Nests(nest, value, tariff, sector_sigmas(sigma, table, nest, sector_labels))
    states = {"": State(schedules.schedule_before(table), value, tariff)}
    if reform.rules or schedules.states_reform(table):
        after = reform.applied(table, schedules.schedule_after(table, audit), audit)
        if (nest.spread(nests.sigma)[np.isfinite(after.quota)] == 0).any():
            raise InputError("At a sigma of 0 no price can ration a quota. Give one above 0.")
        states["new_"] = State(after, *nests.respond(after, elasticity))

    model = Solved(table, nests, states, cells, as_text_columns(labels), origins, elasticity)
    result = _table(model, spending, upper_sigma)
    undefined = (result["tri"].isna() & (result["value"] > 0)).sum()
    if undefined:
        detail = "no uniform tariff costs as much as their lines do"
        audit.record("groups without a TRI", "noted", undefined, detail=detail)
    audit.close(table).attrs.clear()
    return Aggregation(result, audit.to_frame(), model)


def _table(
    model: Solved, spending: float | Mapping[str, float] | None, upper_sigma: float
) -> pd.DataFrame:
    cells, labels = model.cells, model.labels
    economies, importers = grouped(labels, ["importer"] if "importer" in labels else [])
    columns: dict[str, object] = {
        "lines": np.bincount(cells.number),
        "sigma": aggregated.parents(cells, model.nests.sectors).spread(model.nests.sigma),
    }
    other = None
    for prefix, state in model.states.items():
        own = aggregated.aggregators(model.nests, state, cells, with_quotas=model.has_quotas)
        if spending is not None and other is None:
            other = other_spending(spending, importers, economies.sum(own["spending"]))
        own |= aggregated.restrictiveness(own, economies, other, upper_sigma)
        columns |= {prefix + name: values for name, values in own.items()}
    if clash := labels.columns.intersection(list(columns)).tolist():
        raise InputError(
            f"Cannot group by '{clash[0]}': a result has that name. Rename the column."
        )
    return pd.concat([labels, pd.DataFrame(columns)], axis="columns")
