"""A spec in; Anderson's two-country model, solved under each way of aggregating tariffs, out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.basics.categories import as_text_columns, stacked
from elasticities.errors import InputError, SolverError
from elasticities.files.folders import check_folder, tables_in, write_folder
from elasticities.files.paths import PathLike
from elasticities.files.specs import read_spec
from elasticities.models.common import schedules
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.nests import Nests
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.maths.sectors import State
from elasticities.models.common.reforms import Reform
from elasticities.models.two_country.inputs import read_countries_lines
from elasticities.models.two_country.maths.composite import COUNTRIES, FINAL, HOME, USES, Key
from elasticities.models.two_country.maths.economy import Economy, Elasticities
from elasticities.models.two_country.maths.experiments import Experiments, Outcome, Policy
from elasticities.models.two_country.maths.illustration import Illustration
from elasticities.models.two_country.result import Equilibrium
from elasticities.models.two_country.spec import BENCHMARK, EXAMPLE, EquilibriumSpec, Scenario


def solve_equilibrium(spec: PathLike, out: PathLike | None = None) -> Equilibrium:
    """Solve a two-country model line by line, with consistent aggregators, and with one average.

    Args:
        spec: A TOML file that names the tariff lines, the accounts and the reforms.
        out: A folder for the tables. Without one, nothing is written.
    """
    settings, path = read_spec(EquilibriumSpec, Path(spec), EXAMPLE)
    if out is not None:
        check_folder(Path(out), "equilibrium")
    lines, audit, files = read_countries_lines(settings, path)
    notes = Audit("scenarios")
    notes.record("read", "read", len(lines), lines["value"].sum())
    study = _Study(settings, lines, schedules.schedule_before(lines), {})
    try:
        study = replace(study, policies=dict(_policies(settings, lines, notes)))
        experiments = study.experiments()
        solved = study.solve(experiments)
        dispersion, sweep = _dispersion(experiments, settings.dispersion.steps), _sweep(study)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes.close(lines).attrs.clear()
    outcomes = {name: outcome for name, (_, outcome) in solved.items()}
    result = Equilibrium(
        stacked({name: table for name, (table, _) in solved.items()}, "scenario"),
        stacked(
            {name: experiments.aggregators(each) for name, each in outcomes.items()}, "scenario"
        ),
        stacked({name: study.lines_of(each) for name, each in outcomes.items()}, "scenario"),
        dispersion,
        sweep,
        pd.concat([audit, notes.to_frame().query("action == 'noted'")], ignore_index=True),
        settings.simulated,
    )
    if out is not None:
        write_folder(Path(out), "equilibrium", tables_in(result), settings.model_dump(), files)
    return result


@dataclass(frozen=True)
class _Study:
    spec: EquilibriumSpec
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
            self.spec.model == "illustrative" or not self.spec.elasticities.substitution
        ):
            raise InputError(
                "The lines have quotas, which need the model of Appendix B and a substitution "
                "above 0. Set those, or remove the quota columns."
            )
        return {key: schedule[part] for key, part in self._parts().items()}

    def experiments(self) -> Experiments:
        spec, benchmark = self.spec, self._split(self.before)
        value, tariff = self.lines["value"].to_numpy(), self.lines["tariff"].to_numpy()
        sigma = np.array([spec.elasticities.substitution])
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
        upper = Elasticities(**spec.elasticities.model_dump(exclude={"substitution"}))
        return Experiments(Economy.calibrated(nests, states, gdp, upper), benchmark)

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

    def varied(self, parameter: str, value: float) -> "_Study":
        """Return the same study, calibrated again with one parameter changed."""
        if parameter in type(self.spec.elasticities).model_fields:
            elasticities = self.spec.elasticities.model_copy(update={parameter: value})
            return replace(self, spec=self.spec.model_copy(update={"elasticities": elasticities}))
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


def _policies(
    spec: EquilibriumSpec, lines: pd.DataFrame, notes: Audit
) -> Iterator[tuple[str, tuple[Scenario, Schedule]]]:
    for name, scenario in (spec.scenario or _papers_scenarios(lines)).items():
        if scenario.new_columns and not schedules.states_reform(lines):
            raise InputError(
                f"[scenario.{name}] asks for new_columns, and the lines have none. Add them."
            )
        only = (
            lines["country"].isin(scenario.countries) & lines["use"].isin(scenario.uses)
        ).to_numpy()
        start = schedules.schedule_before(lines)
        if scenario.new_columns:
            start = schedules.schedule_after(lines, notes).where(only, start)
        try:
            reform = Reform(Reform.of(scenario.rules).rules, spec.groups, f"{name}: ")
            yield name, (scenario, reform.applied(lines, start, notes, only))
        except InputError as error:
            raise InputError(f"[scenario.{name}]: {error}") from None


def _papers_scenarios(lines: pd.DataFrame) -> dict[str, Scenario]:
    """The experiments of Anderson's Table 3, after any reform that the lines themselves state."""
    free = ["set 0%"]
    scenarios = (
        {"new_columns": Scenario(new_columns=True, countries=["home", "foreign"])}
        if schedules.states_reform(lines)
        else {}
    )
    scenarios["unilateral"] = Scenario(rules=free)
    if lines.loc[lines["country"] == HOME, "use"].nunique() > 1:
        scenarios["final"] = Scenario(rules=free, uses=["final"])
        scenarios["intermediate"] = Scenario(rules=free, uses=["intermediate"])
    scenarios["unilateral_fixed_prices"] = Scenario(rules=free, world_prices="fixed")
    return scenarios | {"multilateral": Scenario(rules=free, countries=["home", "foreign"])}


def _dispersion(experiments: Experiments, steps: int) -> pd.DataFrame | None:
    tables = {}
    for contraction in np.arange(steps + 1) / steps if steps else []:
        table, outcome = experiments.compare(
            experiments.less_dispersed(contraction), fixed_prices=False
        )
        flat = {
            f"{row['use']}_{name}": wedge
            for row in experiments.aggregators(outcome).to_dict("records")
            for name, wedge in row.items()
            if row["country"] == HOME and "wedge" in str(name)
        }
        tables[contraction] = table[table["country"] == HOME].assign(**flat)
    return stacked(tables, "contraction") if tables else None


def _sweep(study: _Study) -> pd.DataFrame | None:
    tables = dict[tuple[str, float, str], pd.DataFrame]()
    for parameter, values in study.spec.sweep.model_dump().items():
        for value in values:
            variant = study.varied(parameter, value)
            try:
                solved = variant.solve(variant.experiments())
            except SolverError as error:
                raise SolverError(
                    f"With {parameter} = {value:g}. {error}", error.residual
                ) from None
            tables |= {(parameter, value, name): table for name, (table, _) in solved.items()}
    return stacked(tables, "parameter", "value", "scenario") if tables else None
