"""Tariff lines to sectors and blocs, from files or tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit, listing
from elasticities.basics.categories import as_text_columns
from elasticities.basics.summary import Summary
from elasticities.errors import InputError
from elasticities.estimation.formulas import Floats
from elasticities.files.paths import PathLike, Sources
from elasticities.models.aggregation import summary as aggregation_summary
from elasticities.models.common import schedules
from elasticities.models.common.groupings import (
    By,
    Labels,
    blocs_of,
    groups_exporters,
    sectors_of,
    with_groups,
)
from elasticities.models.common.lines import is_domestic, read_lines
from elasticities.models.common.maths import sectors as aggregated
from elasticities.models.common.maths.groups import Groups, ratio
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.sectors import State
from elasticities.models.common.parameters import check_number, shared_by
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.common.schedules import grouped
from elasticities.sources.countries.codes import standard_code
from elasticities.sources.goods.classes import read_sigmas

ALL = "all"


@dataclass(frozen=True)
class _Model:
    lines: pd.DataFrame
    nests: Nests
    states: dict[str, State]
    """By the prefix of their columns: "" before a reform, and "new_" after."""
    cells: Groups
    labels: pd.DataFrame
    origins: list[str]
    """The labels that split a sector by exporter."""
    elasticity: float

    @property
    def has_quotas(self) -> bool:
        return any(state.schedule.has_quotas for state in self.states.values())


@dataclass(frozen=True, eq=False)
class Aggregation:
    """What `aggregate` returns.

    Attributes:
        table: One row per group, with its aggregators. Those after a reform start with `new_`.
        audit: What was read, removed, noted and kept.
    """

    table: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    _model: _Model = field(repr=False)

    @cached_property
    def lines(self) -> pd.DataFrame:
        """One row per line, with its value, marginal rate, regime and rent, before and after."""
        model, columns = self._model, dict[str, object]()
        for prefix, state in model.states.items():
            own = {"value": state.value, "tariff": state.tariff, "revenue": state.revenue}
            if model.has_quotas:
                schedule = state.schedule
                own["fill"] = np.where(np.isinf(schedule.quota), np.nan, schedule.fill(state.value))
                own["rent_abroad"] = state.rent_abroad
                columns[prefix + "regime"] = schedule.regimes(state.value)
            columns |= {prefix + name: values for name, values in own.items()}
        labels = as_text_columns(model.lines.select_dtypes(exclude="float"))
        return labels.assign(**columns)  # type: ignore[arg-type]

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Each method's relative error against the line-level model, after any reform."""
        model = self._model
        state, cells = list(model.states.values())[-1], model.cells
        sectors = aggregated.parents(cells, model.nests.sectors)
        levels = [(Groups(np.arange(cells.count), cells.count), model.labels)]
        if origins := model.origins:
            totals = model.labels.groupby(sectors.number).head(1)
            totals = totals.iloc[np.argsort(sectors.number[totals.index])]
            levels.append((sectors, totals.assign(**dict.fromkeys(origins, ALL))))
        true = cells.sum(state.spending), cells.sum(state.revenue)
        outcomes = aggregated.aggregated_outcomes(model.nests, state, cells, model.elasticity)
        rows = [
            labels.assign(method=method, **_errors(groups, outcome, true))
            for method, outcome in outcomes.items()
            for groups, labels in levels
        ]
        return pd.concat(rows, ignore_index=True)

    def summary(self) -> Summary:
        """Show the aggregators in percent, and what trade weights alone would get wrong."""
        return aggregation_summary.of_aggregation(self.table, self.errors, self.audit)


def aggregate(
    lines: Sources,
    sigma: float | Mapping[str, float] | Sources | None = None,
    *,
    by: By = None,
    sectors: Labels | None = None,
    blocs: Labels | None = None,
    rules: Rules = None,
    scenario: PathLike | None = None,
    demand_elasticity: float = 0.0,
    spending: float | Mapping[str, float] | None = None,
    upper_sigma: float = 1.0,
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
    table, sector_keys, origins = _with_keys(
        table.reset_index(drop=True), by, sectors, blocs, audit
    )

    cells, labels = grouped(table, [*sector_keys, *origins])
    of_cell, sector_labels = grouped(labels, sector_keys)
    nest = Groups(of_cell.number.take(cells.number), of_cell.count)
    if sigma is not None and "substitution" in table:
        audit.record(
            "the table's own sigma, replaced by that given", "noted", len(table), warn=True
        )
    value, tariff = table["value"].to_numpy(), table["tariff"].to_numpy()
    nests = Nests(nest, value, tariff, _sigmas(sigma, table, nest, sector_labels))
    states = {"": State(schedules.schedule_before(table), value, tariff)}
    if reform.rules or schedules.states_reform(table):
        after = reform.applied(table, schedules.schedule_after(table, audit), audit)
        if (nest.spread(nests.sigma)[np.isfinite(after.quota)] == 0).any():
            raise InputError("At a sigma of 0 no price can ration a quota. Give one above 0.")
        states["new_"] = State(after, *nests.respond(after, elasticity))

    model = _Model(table, nests, states, cells, as_text_columns(labels), origins, elasticity)
    result = _table(model, spending, upper_sigma)
    undefined = (result["tri"].isna() & (result["value"] > 0)).sum()
    if undefined:
        detail = "no uniform tariff costs as much as their lines do"
        audit.record("groups without a TRI", "noted", undefined, detail=detail)
    audit.close(table).attrs.clear()
    return Aggregation(result, audit.to_frame(), model)


def _with_keys(
    table: pd.DataFrame, by: By, sectors: Labels | None, blocs: Labels | None, audit: Audit
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """Return the lines, the columns that make a sector, and those that split it."""
    added = {}
    if sectors is not None:
        added["sector"] = sectors_of(table, sectors, audit)
    if blocs is not None:
        added["bloc"] = blocs_of(table, "exporter", blocs, audit)
    table, asked = with_groups(table.assign(**added), by)
    always = [name for name in ("importer", "year") if name in table]
    keys = list(dict.fromkeys([*always, *asked, *added]))
    origins = [name for name in keys if name not in always and groups_exporters(table, name, audit)]
    return table, [name for name in keys if name not in origins], origins


def _table(
    model: _Model, spending: float | Mapping[str, float] | None, upper_sigma: float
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
            other = _other_spending(spending, importers, economies.sum(own["spending"]))
        own |= aggregated.restrictiveness(own, economies, other, upper_sigma)
        columns |= {prefix + name: values for name, values in own.items()}
    if clash := labels.columns.intersection(list(columns)).tolist():
        raise InputError(
            f"Cannot group by '{clash[0]}': a result has that name. Rename the column."
        )
    return pd.concat([labels, pd.DataFrame(columns)], axis="columns")


def _other_spending(
    spending: float | Mapping[str, float], importers: pd.DataFrame, on_imports: Floats
) -> Floats:
    names = importers["importer"].tolist() if "importer" in importers else [""]
    if isinstance(spending, Mapping):
        known = {standard_code(name): total for name, total in spending.items()}
    else:
        known = {names[0]: spending} if len(names) == 1 else {}
    if lacking := [name for name in names if name not in known]:
        raise InputError(
            f"spending has no total for {listing(lacking)}. Give one per importer, "
            "as a dict (--spending USA=2e13)."
        )
    totals = np.array([check_number("spending", known[name], above=0) for name in names])
    if (short := totals <= on_imports).any():
        raise InputError(
            f"spending is {totals[short][0]:,.6g}, but imports alone cost "
            f"{on_imports[short][0]:,.6g} at domestic prices. "
            "Give all that the economy spends, in the units of value."
        )
    return np.asarray(totals - on_imports)


def _sigmas(
    sigma: float | Mapping[str, float] | Sources | None,
    table: pd.DataFrame,
    nest: Groups,
    labels: pd.DataFrame,
) -> Floats:
    if isinstance(sigma, Real | float | int):
        return np.full(nest.count, check_number("sigma", sigma, at_least=0))
    if sigma is None:
        if "substitution" not in table or table["substitution"].isna().any():
            raise InputError(
                "Some lines have no elasticity of substitution. Give sigma (--sigma): one number, "
                "or a table with one per sector. Or fill a column 'sigma'."
            )
        return shared_by(nest, labels, table["substitution"].to_numpy(), "sigma", "sector")
    names = [str(name) for name in labels if name not in ("importer", "year")]
    if len(names) != 1:
        raise InputError(
            "A sigma per sector needs one grouping of goods. Give by (--by) or sectors "
            "(--sectors), or put a column 'sigma' in the lines."
        )
    given = sigma if isinstance(sigma, Mapping) else read_sigmas(sigma, names[0])
    # A spreadsheet turns chapter 01 into 1.
    known = {str(sector).lstrip("0"): number for sector, number in given.items()}
    sectors = labels[names[0]].tolist()
    if lacking := sorted({sector for sector in sectors if sector.lstrip("0") not in known}):
        raise InputError(f"There is no sigma for {names[0]} {listing(lacking)}. Add one for each.")
    return np.array(
        [check_number("sigma", known[each.lstrip("0")], at_least=0) for each in sectors]
    )


def _errors(
    groups: Groups, outcome: tuple[Floats, Floats], true: tuple[Floats, Floats]
) -> dict[str, Floats]:
    def items(spending: Floats, revenue: Floats) -> dict[str, Floats]:
        parts = {"spending": spending, "revenue": revenue, "payments": spending - revenue}
        return {name: groups.sum(part) for name, part in parts.items()}

    found, right = items(*outcome), items(*true)
    return found | {f"{name}_error": ratio(found[name], right[name]) - 1 for name in found}
