"""A spec in; Anderson's two-country model, solved under each way of aggregating tariffs, out."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import stacked
from elasticities.basics.wording import listing
from elasticities.errors import InputError, SolverError
from elasticities.files.folders import check_folder, tables_in, write_folder
from elasticities.files.paths import PathLike, Sources, as_path
from elasticities.files.specs import read_spec
from elasticities.models.common import schedules
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.draws import (
    DrawCounter,
    flag_stretched,
    in_a_draw,
    interval_columns,
)
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.provenance import AS_RUN, as_sensitivity
from elasticities.models.common.reforms import Reform
from elasticities.models.common.spec_tables import Finder
from elasticities.models.common.substitution import PLAUSIBLE, Parameter
from elasticities.models.two_country.inputs import read_countries_lines
from elasticities.models.two_country.maths.composite import HOME
from elasticities.models.two_country.maths.experiments import Experiments
from elasticities.models.two_country.parameters import Settled, settle
from elasticities.models.two_country.result import Equilibrium
from elasticities.models.two_country.spec import BENCHMARK, EXAMPLE, EquilibriumSpec, Scenario
from elasticities.models.two_country.study import Study
from elasticities.stored.run import Estimates

_FAR_FROM_DATA = 0.1


def solve_equilibrium(
    spec: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    elasticities: Estimates | None = None,
    substitution: Parameter = None,
    concordances: Sources | None = None,
    revision: str | int | None = None,
    source_revision: str | int | None = None,
) -> Equilibrium:
    """Solve a two-country model line by line, with consistent aggregators, and with one average.

    Args:
        spec: A TOML file that names the tariff lines, the accounts and the reforms; or a
            dictionary of the same shape, in which a table may be a DataFrame.
        out: A folder for the tables. Without one, nothing is written.
        elasticities: A fit, a run or a table, in place of the spec's `demand` and `production`.
        substitution: A number, a run, a backtest or a table, in place of the spec's.
        concordances: Tables that convert both countries' lines, in place of the spec's.
        revision: The revision to convert to. The default is the one that the tables lead to.
        source_revision: The revision of files that do not state theirs.
    """
    settings, path = read_spec(EquilibriumSpec, spec, EXAMPLE)
    settings = settings.overridden(
        {"demand": elasticities, "production": elasticities, "substitution": substitution},
        {"concordances": concordances, "revision": revision, "source_revision": source_revision},
    )
    if out is not None:
        check_folder(as_path(out), "equilibrium")
    find = Finder(path)
    lines, audit = read_countries_lines(settings, find)
    notes = Audit("scenarios")
    notes.record("read", "read", len(lines), lines["value"].sum())
    try:
        policies = dict(_policies(settings, lines, notes))
        settled = settle(settings, lines, find, notes)
        study = Study(settings, settled.values, lines, schedules.schedule_before(lines), policies)
        experiments = study.experiments()
        solved = study.solve(experiments)
        dispersion, sweep = _dispersion(experiments, settings.dispersion.steps), _sweep(study)
        results = stacked({name: table for name, (table, _) in solved.items()}, "scenario")
        results = _with_intervals(results, study, settled)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    outcomes = {name: outcome for name, (_, outcome) in solved.items()}
    flag_stretched(results, notes)
    _flag_terms_of_trade(results, notes)
    baseline = None
    if settings.transfer == "none":
        baseline = study.baseline(outcomes[BENCHMARK])
        _flag_missed_trade(baseline, notes)
    notes.close(lines).attrs.clear()
    audits = [audit, notes.to_frame().query("action == 'noted'"), *settled.audits]
    result = Equilibrium(
        results,
        stacked(
            {name: experiments.aggregators(each) for name, each in outcomes.items()}, "scenario"
        ),
        stacked({name: study.lines_of(each) for name, each in outcomes.items()}, "scenario"),
        dispersion,
        sweep,
        pd.concat(audits, ignore_index=True),
        settings.simulated,
        baseline,
        partial(_sensitivity, study, settled),
        list(settled.drawn),
    )
    if out is not None:
        write_folder(
            as_path(out), "equilibrium", tables_in(result), settings.model_dump(), find.files
        )
    return result


def _with_intervals(results: pd.DataFrame, study: Study, settled: Settled) -> pd.DataFrame:
    """Solve the line-level model again in each draw of the estimated elasticities."""
    if not settled.drawn:
        return results
    draws = list(zip(*settled.drawn.values(), strict=True))
    with in_a_draw("draws = 0 under [elasticities]"):
        drawn = [
            study.with_values(**dict(zip(settled.drawn, draw, strict=True))).gains()["gain"]
            for draw in DrawCounter(len(draws))(draws)
        ]
    own = study.gains()
    ends = interval_columns(
        "gain",
        np.stack(drawn, axis=1),
        own["gain"].to_numpy(),
        mirrored=list(settled.drawn) != ["substitution"],
    )
    return results.merge(own.drop(columns="gain").assign(method="lines", **ends), how="left")


def _sensitivity(study: Study, settled: Settled) -> pd.DataFrame:
    """Return the line-level gains at each end of what is plausible. Some may have no solution."""
    tried = dict(settled.other_values)
    if isinstance(study.spec.elasticities.substitution, float):
        tried["substitution"] = list(PLAUSIBLE["substitution"])
    tables = {(AS_RUN, np.nan): study.gains()}
    for name, values in tried.items():
        for value in values:
            try:
                tables[name, value] = study.with_values(**{name: value}).gains()
            except SolverError:
                tables[name, value] = next(iter(tables.values())).assign(gain=np.nan)
    return as_sensitivity(tables)


def _flag_terms_of_trade(results: pd.DataFrame, notes: Audit) -> None:
    home = results[(results["country"] == HOME) & (results["method"] == "lines")]
    gains = home[["gain", "efficiency_gain"]].round(9)
    if (turned := gains.prod(axis="columns") < 0).any():
        detail = (
            f"in {listing(home.loc[turned, 'scenario'])}, home's gain has the other sign at fixed "
            "world prices. Here even a small country sets the price of its export, as far as the "
            'upper-level elasticities let it. For one that cannot, set world_prices = "fixed"'
        )
        Caveat.TERMS_OF_TRADE.flag(notes, detail, int(turned.sum()), warn=False)


def _flag_missed_trade(baseline: pd.DataFrame, notes: Audit) -> None:
    times = baseline["imports"] / baseline["observed_imports"]
    if (far := (times - 1).abs() > _FAR_FROM_DATA).any():
        misses = [
            f"{country} imports {each:.2f} times what it does in the data"
            for country, each in zip(baseline.loc[far, "country"], times[far], strict=True)
        ]
        detail = (
            f"without a transfer trade must balance, so {' and '.join(misses)}. Gains are measured "
            'from there. With transfer = "fixed", the benchmark is the data'
        )
        Caveat.TRADE_MISSED.flag(notes, detail, int(far.sum()))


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


def _sweep(study: Study) -> pd.DataFrame | None:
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
