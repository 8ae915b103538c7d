"""A policy solved line by line and under each way of aggregating it, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.sectors import State
from elasticities.models.two_country.maths import composite
from elasticities.models.two_country.maths.illustration import Illustration

Policy = Mapping[composite.Key, Schedule]

# The aggregator that sets the composite's price, and the one that sets its volume and revenue.
_METHODS = {
    "consistent": ("true_wedge", "weighted_wedge"),
    "weighted": ("weighted_wedge", "weighted_wedge"),
    "true_average": ("true_wedge", "true_wedge"),
}
_AGGREGATORS = ("value", "revenue", "rent_abroad", "weighted_wedge", "true_wedge", "wedge_cv")


@dataclass(frozen=True)
class Outcome:
    solutions: Mapping[str, composite.Solution]
    """By method."""
    states: Mapping[composite.Key, State]
    """The lines in the line-level solution."""


@dataclass(frozen=True)
class Experiments:
    model: composite.Model
    benchmark: Policy

    def solve(self, policy: Policy, *, fixed_prices: bool) -> Outcome:
        """Quotas enter the aggregated models at the shadow rates of the line-level one."""
        nests = self.model.nests
        lines = {key: composite.Lines(nests[key], policy[key]) for key in nests}
        solutions = {"lines": self.model.solve(lines, fixed_prices=fixed_prices)}
        states = {key: lines[key].state(*solutions["lines"].composites[key]) for key in nests}
        for method, wedges in _METHODS.items():
            imports = {key: composite.Wedges.of(nests[key], states[key], *wedges) for key in nests}
            solutions[method] = self.model.solve(imports, fixed_prices=fixed_prices)
        return Outcome(solutions, states)

    @cached_property
    def _before(self) -> dict[bool, Outcome]:
        return {fixed: self.solve(self.benchmark, fixed_prices=fixed) for fixed in (False, True)}

    def gains(self, policies: Sequence[tuple[Policy, bool]]) -> Floats:
        """Return (policies, countries) line-level gains. Each policy says if prices are fixed."""

        def incomes(policy: Policy, fixed_prices: bool) -> list[float]:
            lines = {
                key: composite.Lines(nests, policy[key]) for key, nests in self.model.nests.items()
            }
            solution = self.model.solve(lines, fixed_prices=fixed_prices)
            return [solution.real_income[country] for country in composite.COUNTRIES]

        after = np.array([incomes(*each) for each in policies])
        return np.asarray(after / incomes(self.benchmark, False) - 1)

    def compare(self, policy: Policy, *, fixed_prices: bool) -> tuple[pd.DataFrame, Outcome]:
        """Return real income by method and country. A gain is from the method's own benchmark."""
        after = {fixed: self.solve(policy, fixed_prices=fixed) for fixed in {fixed_prices, True}}

        def gain(fixed: bool, method: str, country: str) -> float:
            new, old = (each[fixed].solutions[method] for each in (after, self._before))
            return new.real_income[country] / old.real_income[country] - 1

        solutions = after[fixed_prices].solutions
        rows = [
            {
                "method": method,
                "country": country,
                "real_income": solution.real_income[country],
                "gain": gain(fixed_prices, method, country),
                "efficiency_gain": gain(True, method, country),
                "terms_of_trade_gain": gain(fixed_prices, method, country)
                - gain(True, method, country),
                "terms_of_trade": np.exp(
                    solution.log_terms_of_trade * (1 if country == composite.HOME else -1)
                ),
                "bias": solution.real_income[country] / solutions["lines"].real_income[country] - 1,
                "residual": solution.residual,
            }
            for country in composite.COUNTRIES
            for method, solution in solutions.items()
        ]
        return pd.DataFrame(rows), after[fixed_prices]

    def aggregators(self, outcome: Outcome) -> pd.DataFrame:
        """Return one row for each composite import that there is."""
        rows = []
        for (country, use), state in outcome.states.items():
            wedges = composite.wedges_of(self.model.nests[country, use], state)
            row = {"country": country, "use": use} | {name: wedges[name] for name in _AGGREGATORS}
            if isinstance(self.model, Illustration):
                row["tri_wedge"] = self.model.tri_wedge(
                    wedges["true_tariff"], wedges["weighted_wedge"]
                )
            rows += [row] if wedges["value"] else []
        return pd.DataFrame(rows)

    def less_dispersed(self, contraction: float) -> Policy:
        """Move home's wedges toward their simple mean, in each use. Quotas stay as they are."""
        policy = dict(self.benchmark)
        for key, schedule in self.benchmark.items():
            ordinary = np.isinf(schedule.quota)
            if key[0] == composite.HOME and ordinary.any():
                wedge = schedule.low / (1 + schedule.low)
                wedge += contraction * (wedge[ordinary].mean() - wedge)
                low, high = (
                    np.where(ordinary, wedge / (1 - wedge), rate)
                    for rate in (schedule.low, schedule.high)
                )
                policy[key] = replace(schedule, low=low, high=high)
        return policy
