"""The line-level model behind `aggregate`, and every column that it gives for each group."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError
from elasticities.models.common.draws import DrawCounter, in_a_draw, interval_columns
from elasticities.models.common.maths import sectors as aggregated
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.sectors import Columns, State
from elasticities.models.common.nest_means import ByNest

_MOVED_BY_SIGMA = ("true_tariff", "tri")
_MOVED_BY_REFORM = ("new_value", "new_revenue", "new_true_tariff", "new_tri", "welfare")


@dataclass(frozen=True)
class Solved:
    lines: pd.DataFrame
    nests: Nests
    elasticity: Floats
    """Of each sector's total."""
    before: Schedule
    after: Schedule | None
    cells: Groups
    labels: pd.DataFrame
    origins: list[str]
    """The labels that split a sector by exporter."""
    economies: Groups
    """The cells of each importer."""
    other_spending: Floats | None
    """What each importer spends outside the cells."""
    upper_sigma: float

    @cached_property
    def states(self) -> dict[str, State]:
        """By the prefix of their columns: "" before a reform, and "new_" after."""
        nests, after = self.nests, self.after
        states = {"": State(self.before, nests.value, nests.tariff)}
        if after is None:
            return states
        if (nests.sectors.spread(nests.sigma)[np.isfinite(after.quota)] == 0).any():
            raise InputError("At a sigma of 0 no price can ration a quota. Give one above 0.")
        return states | {"new_": State(after, *nests.respond(after, self.elasticity))}

    @property
    def has_quotas(self) -> bool:
        return any(state.schedule.has_quotas for state in self.states.values())

    def at(self, sigma: Floats, elasticity: Floats) -> "Solved":
        return replace(self, nests=replace(self.nests, sigma=sigma), elasticity=elasticity)

    def columns(self) -> Columns:
        cells, economies, other = self.cells, self.economies, self.other_spending
        columns = {"sigma": aggregated.parents(cells, self.nests.sectors).spread(self.nests.sigma)}
        for prefix, state in self.states.items():
            own = aggregated.aggregators(self.nests, state, cells, with_quotas=self.has_quotas)
            own |= aggregated.restrictiveness(own, economies, other, self.upper_sigma)
            own["balance_of_trade"] = own["spending"] - own["revenue"]
            if other is not None:
                own["total_spending"] = economies.spread(economies.sum(own["spending"]) + other)
            columns |= {prefix + name: values for name, values in own.items()}
        if self.after is None:
            return columns
        surplus = cells.sum(self.nests.surplus(self.states["new_"].tariff, self.elasticity))
        return columns | {
            "demand_elasticity": aggregated.parents(cells, self.nests.sectors).spread(
                self.elasticity
            ),
            "consumer_surplus": surplus,
            "welfare": surplus + columns["new_revenue"] - columns["revenue"],
        }

    def intervals(
        self, estimates: Columns, sigma: ByNest, demand: ByNest, draws: int
    ) -> tuple[Columns, Columns]:
        """Return the ends of each group's intervals, and of that of each importer's welfare."""
        names = _MOVED_BY_SIGMA * bool(sigma.draws) + _MOVED_BY_REFORM * (self.after is not None)
        if not draws or not names:
            return {}, {}
        elasticities = demand.drawn(draws)
        unbounded = np.isnan(elasticities.sum(axis=0))
        pairs = zip(
            sigma.drawn(draws), np.where(unbounded, self.elasticity, elasticities), strict=True
        )
        with in_a_draw():
            solved = [self.at(*pair).columns() for pair in DrawCounter(draws)(pairs)]
        unknown = unbounded[aggregated.parents(self.cells, self.nests.sectors).number]
        ends, totals = Columns(), Columns()
        for name in names:
            drawn = np.stack([each[name] for each in solved], axis=1)
            mirrored = bool(demand.draws) and name in _MOVED_BY_REFORM
            if name in _MOVED_BY_REFORM:
                drawn[unknown] = np.nan
            ends |= interval_columns(name, drawn, estimates[name], mirrored=mirrored)
            if name == "welfare":
                sums = np.stack([self.economies.sum(each) for each in drawn.T], axis=1)
                totals = interval_columns(
                    name, sums, self.economies.sum(estimates[name]), mirrored=mirrored
                )
        return ends, totals
