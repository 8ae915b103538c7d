"""The aggregators, the lines behind them, and each method's error."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.categories import as_text_columns
from elasticities.basics.summary import Summary
from elasticities.models.aggregation.summary import of_aggregation
from elasticities.models.common.maths import sectors as aggregated
from elasticities.models.common.maths.groups import Groups, ratio
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.sectors import State

ALL = "all"


@dataclass(frozen=True)
class Solved:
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
    _model: Solved = field(repr=False)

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
        return of_aggregation(self.table, self.errors, self.audit)


def _errors(
    groups: Groups, outcome: tuple[Floats, Floats], true: tuple[Floats, Floats]
) -> dict[str, Floats]:
    def items(spending: Floats, revenue: Floats) -> dict[str, Floats]:
        parts = {"spending": spending, "revenue": revenue, "payments": spending - revenue}
        return {name: groups.sum(part) for name, part in parts.items()}

    found, right = items(*outcome), items(*true)
    return found | {f"{name}_error": ratio(found[name], right[name]) - 1 for name in found}
