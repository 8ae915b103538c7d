"""The aggregators, the lines behind them, and each method's error."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import as_text_columns
from elasticities.basics.summary import Summary
from elasticities.errors import SolverError
from elasticities.models.aggregation import summary
from elasticities.models.aggregation.solving import Solved
from elasticities.models.common.caveats import WithCaveats
from elasticities.models.common.maths import sectors as aggregated
from elasticities.models.common.maths.groups import Groups, ratio
from elasticities.models.common.provenance import AS_RUN, as_sensitivity
from elasticities.models.common.substitution import PLAUSIBLE
from elasticities.sources.tariffs.equivalents import SPECIFIC

ALL = "all"
_VARIED = ("value", "true_tariff", "tri", "new_value", "new_revenue", "welfare")


@dataclass(frozen=True)
class Uncertainty:
    """What is not known about the elasticities."""

    sigma_is_assumed: bool
    demand_by_source: Mapping[float, Floats]
    drawn: list[str]
    """Those whose draws are in the intervals."""
    welfare_ends: Mapping[str, Floats]
    """By importer."""


@dataclass(frozen=True, eq=False)
class Aggregation(WithCaveats):
    """What `aggregate` returns.

    Attributes:
        table: One row per group, with its aggregators. Those after a reform start with `new_`.
        audit: What was read, removed, noted and kept.
    """

    table: pd.DataFrame = field(repr=False)
    audit: pd.DataFrame = field(repr=False)
    _model: Solved = field(repr=False)
    _uncertainty: Uncertainty = field(repr=False)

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
        labels = labels.join(model.lines.filter([SPECIFIC]))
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
        total = self.table.get(list(model.states)[-1] + "total_spending")
        rows = [
            labels.assign(method=method, **_errors(groups, outcome, true, total))
            for method, outcome in outcomes.items()
            for groups, labels in levels
        ]
        return pd.concat(rows, ignore_index=True)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The groups as run, and at each end of what is plausible for an assumed sigma."""
        model, doubts = self._model, self._uncertainty
        sigma, elasticity = model.nests.sigma, model.elasticity
        variants = {(AS_RUN, np.nan): model}
        for end in PLAUSIBLE["substitution"] * doubts.sigma_is_assumed:
            variants["sigma", end] = model.at(np.full(len(sigma), end), elasticity)
        for all_goods, moved in doubts.demand_by_source.items():
            variants["demand", all_goods] = model.at(sigma, moved)
        tables = {}
        for key, variant in variants.items():
            try:
                found = self.table if variant is model else pd.DataFrame(variant.columns())
            except SolverError:
                found = self.table[[]]
            tables[key] = model.labels.join(found.filter(_VARIED))
        return as_sensitivity(tables)

    def summary(self) -> Summary:
        """Show the aggregators, a reform's welfare, and what trade weights alone get wrong."""
        doubts = self._uncertainty
        return (
            summary.of_rates(self.table, self.caveats, doubts.drawn)
            + summary.of_welfare(self.table, doubts.welfare_ends)
            + summary.of_errors(self.table, self.errors)
            + summary.of_assumptions(self.audit, self.sensitivity)
        )


def _errors(
    groups: Groups,
    outcome: tuple[Floats, Floats],
    true: tuple[Floats, Floats],
    total_spending: pd.Series | None,
) -> dict[str, Floats]:
    def items(spending: Floats, revenue: Floats) -> dict[str, Floats]:
        parts = {"spending": spending, "revenue": revenue, "payments": spending - revenue}
        return {name: groups.sum(part) for name, part in parts.items()}

    found, right = items(*outcome), items(*true)
    errors = {f"{name}_error": ratio(found[name], right[name]) - 1 for name in found}
    if total_spending is not None:
        total = groups.pick(total_spending.to_numpy())
        errors["total_spending_error"] = (found["spending"] - right["spending"]) / total
    return found | errors
