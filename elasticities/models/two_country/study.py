"""One calibration of the two-country model, with the scenarios to solve in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.categories import as_text_columns
from elasticities.errors import InputError, SolverError
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.sectors import State
from elasticities.models.two_country.maths.composite import COUNTRIES, FINAL, USES, Key, Lines
from elasticities.models.two_country.maths.economy import Economy, Elasticities
from elasticities.models.two_country.maths.experiments import Experiments, Outcome, Policy
from elasticities.models.two_country.maths.illustration import Illustration
from elasticities.models.two_country.spec import BENCHMARK, EquilibriumSpec, Scenario


@dataclass(frozen=True)
class Study:
    spec: EquilibriumSpec
    elasticities: Mapping[str, float]
    lines: pd.DataFrame
    before: Schedule
    policies: dict[str, tuple[Scenario, Schedule]]

    def _parts(self) -> dict[Key, Flags]:
        uses = USES if self.spec.model == "appendix_b" else [FINAL]
        return {
            (country, use): (
                (self.lines["country"] == country) & (self.lines["use"] == use)
            ).to_numpy()
            for country in COUNTRIES
            for use in uses
        }

    def _split(self, schedule: Schedule) -> Policy:
        if schedule.has_quotas and (
            self.spec.model == "illustrative" or not self.elasticities["substitution"]
        ):
            raise InputError(
                "The lines have quotas, which need the model of Appendix B and a substitution "
                "above 0. Set those, or remove the quota columns."
            )
        return {key: schedule[part] for key, part in self._parts().items()}

    def experiments(self) -> Experiments:
        spec, benchmark = self.spec, self._split(self.before)
        value, tariff = self.lines["value"].to_numpy(), self.lines["tariff"].to_numpy()
        sigma = np.array([self.elasticities["substitution"]])
        nests = {
            key: Nests(Groups.single(int(part.sum())), value[part], tariff[part], sigma)
            for key, part in self._parts().items()
        }
        if spec.home.gdp is None or spec.foreign.gdp is None:
            return Experiments(Illustration(nests, **spec.illustrative.model_dump()), benchmark)
        states = {
            key: State(benchmark[key], each.value, each.tariff) for key, each in nests.items()
        }
        gdp = dict(zip(COUNTRIES, (spec.home.gdp, spec.foreign.gdp), strict=True))
        upper = {name: each for name, each in self.elasticities.items() if name != "substitution"}
        economy = Economy.calibrated(nests, states, gdp, Elasticities(**upper))
        if spec.transfer == "none":
            economy = economy.without_transfer(
                {key: Lines(nests[key], benchmark[key]) for key in nests}
            )
        return Experiments(economy, benchmark)

    def gains(self) -> pd.DataFrame:
        """Return each `scenario` and `country`'s `gain`, in the line-level model alone."""
        policies = [
            (self._split(schedule), scenario.world_prices == "fixed")
            for scenario, schedule in self.policies.values()
        ]
        rows = pd.MultiIndex.from_product([self.policies, COUNTRIES], names=["scenario", "country"])
        return rows.to_frame(index=False).assign(gain=self.experiments().gains(policies).ravel())

    def baseline(self, benchmark: Outcome) -> pd.DataFrame:
        """Set each country's imports in the benchmark beside the data's, at the data's prices."""
        solved = self.lines_of(benchmark).groupby("country")["value"].sum()
        observed = self.lines.groupby("country")["value"].sum()
        table = pd.DataFrame({"imports": solved, "observed_imports": observed})
        return table.loc[list(COUNTRIES)].rename_axis("country").reset_index()

    def solve(self, experiments: Experiments) -> dict[str, tuple[pd.DataFrame, Outcome]]:
        solved = {}
        for name, (scenario, schedule) in {
            BENCHMARK: (Scenario(), self.before),
            **self.policies,
        }.items():
            fixed = scenario.world_prices == "fixed"
            try:
                table, outcome = experiments.compare(self._split(schedule), fixed_prices=fixed)
            except SolverError as error:
                raise SolverError(f"Scenario '{name}': {error}", error.residual) from None
            table.insert(0, "world_prices", scenario.world_prices)
            solved[name] = table, outcome
        return solved

    def lines_of(self, outcome: Outcome) -> pd.DataFrame:
        labels = as_text_columns(self.lines.select_dtypes(exclude="float"))
        labels = labels[["country", *labels.columns.drop(["country", "importer"])]]
        pieces = [
            labels[part].assign(
                value=state.value,
                tariff=state.tariff,
                regime=state.schedule.regimes(state.value),
                revenue=state.revenue,
                rent_abroad=state.rent_abroad,
            )
            for key, part in self._parts().items()
            for state in [outcome.states[key]]
        ]
        return pd.concat(pieces).sort_index()

    def with_values(self, **elasticities: float) -> "Study":
        return replace(self, elasticities={**self.elasticities, **elasticities})

    def varied(self, parameter: str, value: float) -> "Study":
        """Return the same study, calibrated again with one parameter changed."""
        if parameter in self.elasticities:
            return self.with_values(**{parameter: value})
        if not any(
            each.has_quotas for each in (self.before, *(new for _, new in self.policies.values()))
        ):
            raise InputError(f"'sweep.{parameter}' concerns quotas, and there are none. Remove it.")
        column = {parameter: np.full(len(self.lines), value)}
        policies = {
            name: (scenario, replace(schedule, **column))
            for name, (scenario, schedule) in self.policies.items()
        }
        return replace(self, before=replace(self.before, **column), policies=policies)
